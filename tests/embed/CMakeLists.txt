if(NOT TARGET embed-predict_block)
  return()
endif()

# The README's own text, as a reader would paste it.
set(readme ${PROJECT_SOURCE_DIR}/README.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${readme})
file(READ ${readme} text)
string(REGEX MATCH "```cpp\n([^`]+)```" text "${text}")
file(CONFIGURE OUTPUT readme.cpp CONTENT "@CMAKE_MATCH_1@" @ONLY)
add_executable(test-readme ${CMAKE_CURRENT_BINARY_DIR}/readme.cpp)
set_target_properties(test-readme PROPERTIES UNITY_BUILD OFF)
target_link_libraries(test-readme PRIVATE pelnet::dispatch)
if(NOT MSVC)
  target_compile_options(test-readme PRIVATE -O0 -Werror)
endif()
foreach(program test-readme embed-predict_block)
  add_test(NAME ${program} COMMAND ${program} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${program} PROPERTIES PASS_REGULAR_EXPRESSION "^box 1003, wall 2996\n$")
endforeach()

add_test(NAME thread-pool COMMAND embed-thread_pool)
set_tests_properties(thread-pool PROPERTIES PASS_REGULAR_EXPRESSION "^results agree; 0 further threads\n$")

add_test(NAME depth-pipe COMMAND sh -c "'$<TARGET_FILE:embed-depth_sender>' | '$<TARGET_FILE:embed-depth_receiver>'")
string(REPEAT "320x240, 1000 mm in the middle\n" 4 four_frames)
set_tests_properties(depth-pipe PROPERTIES PASS_REGULAR_EXPRESSION "^320x240, 1000 mm in the middle\n${four_frames}$")
# The receiver joins in the middle of the first frame.
add_test(NAME depth-pipe-late
         COMMAND sh -c "'$<TARGET_FILE:embed-depth_sender>' | tail -c +50 | '$<TARGET_FILE:embed-depth_receiver>'")
set_tests_properties(depth-pipe-late PROPERTIES PASS_REGULAR_EXPRESSION "^not a compressed pelnet depth map\n${four_frames}$")

if(TARGET embed-libavcodec)
  add_test(NAME libavcodec COMMAND embed-libavcodec)
  # x265 3.5 leaks a block for each encoder.
  set_tests_properties(libavcodec PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
else()
  add_test(NAME libavcodec COMMAND ${CMAKE_COMMAND} -E echo "skipped: the libavcodec example (needs libavcodec-dev)")
  set_tests_properties(libavcodec PROPERTIES SKIP_REGULAR_EXPRESSION skipped)
endif()
