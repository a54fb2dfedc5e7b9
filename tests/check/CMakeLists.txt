pelnet_add_tests(check pelnet_check_program pelnet_check_kernels pelnet_shipped_models)

# kernel_tables.hpp names each table that src/kernels.cpp compiles, so that no list is kept twice.
set(kernels_file ${PROJECT_SOURCE_DIR}/src/kernels.cpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${kernels_file})
file(READ ${kernels_file} text)
string(REGEX MATCHALL "#include \"[^\"]*\"\n" includes "${text}")
string(REGEX MATCHALL "\nPELNET_COMPILE\\([^)]*\\)" tables "${text}")
list(TRANSFORM tables REPLACE "\nPELNET_COMPILE" " X")
string(CONCAT header ${includes} "#define PELNET_EACH_TABLE(X)" ${tables} "\n")
file(CONFIGURE OUTPUT kernel_tables.hpp CONTENT "${header}")
target_include_directories(test-check PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

add_test(NAME check-program COMMAND pelnet-check)
if(PELNET_TEST_TOOLCHAINS)
  pelnet_add_toolchain_test(check-cross ${CMAKE_CURRENT_SOURCE_DIR}/cross)
endif()
