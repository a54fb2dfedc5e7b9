if(NOT TARGET pelnet_codec)
  return()
endif()
add_library(pelnet_fuzz_targets OBJECT targets.cpp depth_codec.cpp embed_loop.cpp)
target_include_directories(pelnet_fuzz_targets PUBLIC ..)
target_link_libraries(pelnet_fuzz_targets PUBLIC pelnet_codec pelnet_io)
target_compile_definitions(pelnet_fuzz_targets PRIVATE PELNET_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

add_executable(test-fuzz replay_test.cpp)
target_link_libraries(test-fuzz PRIVATE pelnet_test_support pelnet_fuzz_targets)
add_test(NAME fuzz COMMAND test-fuzz)

# For the preset `fuzz`.
add_executable(pelnet-fuzz EXCLUDE_FROM_ALL entry.cpp)
target_link_libraries(pelnet-fuzz PRIVATE pelnet_fuzz_targets)
target_link_options(pelnet-fuzz PRIVATE -fsanitize=fuzzer)
