# A host in C alone, with no build type, whose program is not below the folder that adds pelnet.
cmake_minimum_required(VERSION 3.21)
project(host C)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_subdirectory(third_party)
add_subdirectory(app)
