# Prints the command with which the toolchain file TOOLCHAIN runs a program, as a CMake list.
include(${TOOLCHAIN})
execute_process(COMMAND ${CMAKE_COMMAND} -E echo "${CMAKE_CROSSCOMPILING_EMULATOR}")
