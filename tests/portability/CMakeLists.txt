add_executable(test-hashes hashes.cpp)
target_link_libraries(test-hashes PRIVATE pelnet_check_tools pelnet_shipped_models)

set(compare ${CMAKE_CURRENT_SOURCE_DIR}/compare)
add_test(NAME hashes COMMAND ${compare} ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:test-hashes>)

if(PELNET_TEST_TOOLCHAINS)
  foreach(case gcc-O0 gcc-fast-math clang-O0 clang-fast-math qemu64 Nehalem Haswell mixed-O0
               mixed-O2 aarch64 armv7 windows headers tsan)
    pelnet_add_toolchain_test(${case} ${CMAKE_CURRENT_SOURCE_DIR}/check ${case} ${PROJECT_BINARY_DIR})
  endforeach()
endif()
