add_test(NAME include-order COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/include
         -P ${CMAKE_CURRENT_SOURCE_DIR}/include_order.cmake)

if(PELNET_TEST_TOOLCHAINS)
  foreach(host windows qt xlib)
    pelnet_add_toolchain_test(host-${host} ${CMAKE_CURRENT_SOURCE_DIR}/check ${host})
  endforeach()
endif()
