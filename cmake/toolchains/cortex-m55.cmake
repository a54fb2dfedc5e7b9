# A Cortex-M55 without an operating system, with arm-none-eabi-g++ and newlib.
#
# The libraries suit any board. Programs are linked for Arm's MPS3 AN547, which qemu emulates, and
# reach the host's console and files by semihosting. For another board, set CMAKE_EXE_LINKER_FLAGS
# to name its start-up code and linker script.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_CXX_COMPILER arm-none-eabi-g++)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)

set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m55 -mfloat-abi=hard -ffunction-sections -fdata-sections")
# -Wno-psabi silences notes about a change of the calling convention in GCC 7.1.
set(CMAKE_CXX_FLAGS_INIT "${CMAKE_C_FLAGS_INIT} -Wno-psabi")

# The board has its vector table at 0, and 2 GB of DDR memory at 0x60000000.
string(JOIN " " CMAKE_EXE_LINKER_FLAGS_INIT
  "\"${CMAKE_CURRENT_LIST_DIR}/mps3-an547/start.s\"" --specs=rdimon.specs
  -Wl,--section-start=.vectors=0,-Ttext-segment=0x60000000,--entry=reset,--gc-sections)
set(CMAKE_CROSSCOMPILING_EMULATOR ${CMAKE_CURRENT_LIST_DIR}/mps3-an547/run)
