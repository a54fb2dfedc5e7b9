if(PELNET_TEST_TOOLCHAINS)
  set(quick messages web table-wasm table-riscv64 table-cortex-m55)
  # Each of these builds all of pelnet-check, or repeats the table with other flags.
  set(slow check-wasm check-riscv64 check-cortex-m55 check-riscv64-vectors check-power
           table-wasm-current table-wasm-plain table-xsimd-avx2 table-xsimd-neon)
  foreach(case IN LISTS quick slow)
    pelnet_add_toolchain_test(${case} ${CMAKE_CURRENT_SOURCE_DIR}/check ${case} ${PROJECT_BINARY_DIR})
  endforeach()
  set_property(TEST ${slow} APPEND PROPERTY LABELS slow)
endif()
