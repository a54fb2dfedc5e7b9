# A host that prints the table of hashes, with the headers alone and with one ISA level. That is the
# quickest build for another processor. MODELS is the folder of the compiled-in models' sources.
cmake_minimum_required(VERSION 3.21)
project(table CXX)
add_subdirectory(../../.. pelnet)
set(portability ${pelnet_SOURCE_DIR}/tests/portability)

file(GLOB models ${MODELS}/*.cpp)
add_library(models OBJECT ${models})
set_target_properties(models PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(models PUBLIC ${MODELS})
target_link_libraries(models PUBLIC pelnet::pelnet)

add_executable(hashes ${portability}/hashes.cpp ${pelnet_SOURCE_DIR}/src/check/pins/pins.cpp)
set_target_properties(hashes PROPERTIES UNITY_BUILD ON)
target_include_directories(hashes PRIVATE ${pelnet_SOURCE_DIR}/src)
target_link_libraries(hashes PRIVATE models)
target_compile_options(hashes PRIVATE -O1 -DPELNET_ONE_LEVEL=${LEVEL} -fno-exceptions -fno-rtti
                       -Wall -Wextra -Wconversion -Werror)

add_custom_target(compare ${portability}/compare ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:hashes>)
