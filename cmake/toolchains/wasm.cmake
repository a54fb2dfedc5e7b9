# WebAssembly with SIMD, by the Emscripten whose em++ is on the PATH. Programs run in node.
find_program(PELNET_EMXX em++ REQUIRED)
file(REAL_PATH ${PELNET_EMXX} emscripten)
get_filename_component(emscripten ${emscripten} DIRECTORY)
find_file(PELNET_EMSCRIPTEN_TOOLCHAIN Emscripten.cmake REQUIRED NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH
          PATHS ${emscripten} /usr/share/emscripten PATH_SUFFIXES cmake/Modules/Platform)
include(${PELNET_EMSCRIPTEN_TOOLCHAIN})
set(CMAKE_CROSSCOMPILING_EMULATOR node)

set(CMAKE_CXX_FLAGS_INIT -msimd128)
# Emscripten 3.1.6 would load the module with fetch(), which reads no files in node 18 and later.
set(CMAKE_EXE_LINKER_FLAGS_INIT
    "-sWASM_ASYNC_COMPILATION=0 -sNODERAWFS -sEXIT_RUNTIME -sINITIAL_MEMORY=64MB -sALLOW_MEMORY_GROWTH")
