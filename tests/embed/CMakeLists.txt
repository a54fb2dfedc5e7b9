if(TARGET embed-predict_block)
  add_test(NAME readme-embedding COMMAND embed-predict_block WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(readme-embedding PROPERTIES PASS_REGULAR_EXPRESSION "^1000\n")
endif()

# Plain inclusion, without pelnet::dispatch, under the flags that a strict host might use.
add_executable(test-headers headers.cpp)
target_link_libraries(test-headers PRIVATE pelnet::pelnet)
if(NOT MSVC)
  target_compile_options(test-headers PRIVATE -O0 -fno-exceptions -fno-rtti -Werror)
endif()
add_test(NAME headers COMMAND test-headers WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
