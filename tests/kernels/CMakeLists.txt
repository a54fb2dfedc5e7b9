pelnet_add_tests(kernels pelnet_check_kernels)

foreach(level IN LISTS pelnet_levels)
  if(NOT level STREQUAL "portable")
    list(APPEND objects $<TARGET_OBJECTS:pelnet_${level}>)
  endif()
endforeach()
if(objects AND CMAKE_NM)
  list(JOIN objects $<SEMICOLON> objects)
  add_test(NAME kernel-symbols COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} -DOBJECTS=${objects}
           -P ${CMAKE_CURRENT_SOURCE_DIR}/symbols.cmake)
endif()
