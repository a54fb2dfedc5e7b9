if(TARGET pelnet-cli)
  pelnet_add_tests(cli pelnet_io pelnet_default_models)
  add_dependencies(test-cli pelnet-cli)
  target_compile_definitions(test-cli PRIVATE PELNET_COMMAND="$<TARGET_FILE:pelnet-cli>")
  if(TARGET embed-loop)
    add_dependencies(test-cli embed-loop)
    target_compile_definitions(test-cli PRIVATE $<TARGET_PROPERTY:embed-loop,COMPILE_DEFINITIONS>)
  endif()
endif()

add_test(NAME public-only COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}
                                  -P ${CMAKE_CURRENT_SOURCE_DIR}/public_only.cmake)
