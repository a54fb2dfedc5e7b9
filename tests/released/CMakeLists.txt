# One folder for each release. What is in it is never edited; see CONTRIBUTING.md.
enable_language(C)
file(GLOB releases CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.sha256)
list(TRANSFORM releases REPLACE "\\.sha256$" "")

function(pelnet_add_released_host release language library)
  set(name released-${release}-${language})
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/${release}/api.${language})
  add_executable(test-${name} ${source})
  set_target_properties(test-${name} PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF UNITY_BUILD OFF)
  target_link_libraries(test-${name} PRIVATE ${library})
  pelnet_embed_models(test-${name} depth_published_8)
  if(NOT MSVC)
    target_compile_options(test-${name} PRIVATE -O0)  # their time is in the library's kernels
  endif()
  add_test(NAME ${name} COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/compare ${source}.txt
                                ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:test-${name}>)
endfunction()

set(check_program "")
if(TARGET pelnet-check)
  set(check_program $<TARGET_FILE:pelnet-check>)
endif()

foreach(release IN LISTS releases)
  pelnet_add_released_host(${release} cpp pelnet::dispatch)
  pelnet_add_released_host(${release} c pelnet::c)
  if(TARGET pelnet-cli)
    add_test(NAME released-${release}-command COMMAND ${CMAKE_COMMAND}
             -DRELEASE=${CMAKE_CURRENT_SOURCE_DIR}/${release} -DPELNET=$<TARGET_FILE:pelnet-cli>
             -DPELNET_CHECK=${check_program}
             -DWORK=${CMAKE_CURRENT_BINARY_DIR}/${release}-work -P ${CMAKE_CURRENT_SOURCE_DIR}/check.cmake)
  endif()
endforeach()
