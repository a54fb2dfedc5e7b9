# 64-bit RISC-V Linux with vectors of exactly 128 bits. Programs run under qemu. It takes Debian's
# clang-19 and the libraries of g++-riscv64-linux-gnu, whose GCC 12 has no such vectors.
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR riscv64)
set(CMAKE_C_COMPILER clang-19)
set(CMAKE_CXX_COMPILER clang++-19)
set(CMAKE_C_COMPILER_TARGET riscv64-linux-gnu)
set(CMAKE_CXX_COMPILER_TARGET riscv64-linux-gnu)
set(CMAKE_CXX_FLAGS_INIT "-march=rv64gcv_zvl128b -mrvv-vector-bits=zvl")
set(CMAKE_CROSSCOMPILING_EMULATOR
    qemu-riscv64 -cpu rv64,v=true,vlen=128,vext_spec=v1.0 -L /usr/riscv64-linux-gnu)
