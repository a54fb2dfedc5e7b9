# The parts of pelnet-check are libraries, so that the tests use the very same objects.

# pelnet_check_part(NAME KIND FOLDER...) makes pelnet_check_NAME of the folders' sources.
function(pelnet_check_part name kind)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_library(pelnet_check_${name} ${kind} EXCLUDE_FROM_ALL ${sources})
  target_include_directories(pelnet_check_${name} PUBLIC ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(pelnet_check_${name} PUBLIC pelnet::dispatch)
endfunction()

pelnet_check_part(support STATIC support)
set_source_files_properties(support/heap.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Nothing refers to a check by name, so a static library would lose them.
pelnet_check_part(kernels OBJECT kernels)
target_link_libraries(pelnet_check_kernels PUBLIC pelnet_check_support)

# The pins and the timed calls use the same tools, so they are one translation unit.
pelnet_check_part(tools STATIC pins tools)

# The pinned files go into the models' folder, so that a test script finds all sources in one place.
include(${PROJECT_SOURCE_DIR}/cmake/EmbedPinned.cmake)
function(pelnet_check_models target)
  set(pinned ${CMAKE_CURRENT_BINARY_DIR}/${target}_models/pinned.cpp)
  pelnet_write_pinned(${pinned})
  add_library(${target} OBJECT EXCLUDE_FROM_ALL ${pinned})
  set_source_files_properties(${pinned} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  target_link_libraries(${target} PUBLIC pelnet::pelnet)
  pelnet_embed_list(${target} compiled_models ${ARGN})
endfunction()
pelnet_check_models(pelnet_shipped_models ${pelnet_shipped})

pelnet_check_part(program STATIC program)
target_link_libraries(pelnet_check_program PUBLIC pelnet_check_tools pelnet_check_support)
if(NOT PELNET_JSON_INCLUDE_DIR)
  target_compile_definitions(pelnet_check_program PRIVATE PELNET_NO_JSON)
endif()

# Bare metal has no std::thread, and WebAssembly has it only with flags for the whole build.
include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_QUIET ON)
set(CMAKE_REQUIRED_LINK_OPTIONS "")
if(NOT MSVC AND NOT ANDROID)
  set(CMAKE_REQUIRED_LINK_OPTIONS -pthread)
endif()
if(NOT EMSCRIPTEN AND NOT CMAKE_SYSTEM_NAME STREQUAL "Generic")
  check_cxx_source_compiles("#include <thread>\nint main() { std::thread([] {}).join(); }" PELNET_HAS_THREADS)
endif()
if(PELNET_HAS_THREADS)
  target_compile_definitions(pelnet_check_program PRIVATE PELNET_CHECK_THREADS)
  target_link_options(pelnet_check_program PUBLIC ${CMAKE_REQUIRED_LINK_OPTIONS})
endif()

set(PELNET_CHECK_MODELS all CACHE STRING "The models in pelnet-check: all, or a list of names and files")
set(models pelnet_shipped_models)
if(NOT PELNET_CHECK_MODELS STREQUAL "all")
  set(models pelnet_chosen_models)
  pelnet_check_models(${models} ${PELNET_CHECK_MODELS})
endif()

add_executable(pelnet-check main.cpp)
target_link_libraries(pelnet-check PRIVATE pelnet_check_program pelnet_check_kernels ${models})
if(NOT PELNET_BUILD_CHECK)
  set_target_properties(pelnet-check PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

# It is static wherever that links, which it does not with sanitizers or on macOS.
if(NOT MSVC AND NOT CMAKE_CXX_FLAGS_DEBUG MATCHES "-fsanitize")
  list(APPEND CMAKE_REQUIRED_LINK_OPTIONS -static)
  check_cxx_source_compiles("#include <string>\nint main() { return std::stoi(\"0\"); }" PELNET_LINKS_STATIC)
endif()
if(PELNET_LINKS_STATIC)
  target_link_options(pelnet-check PRIVATE -static)
  # Before glibc 2.34, a static program lacks the thread functions that std::thread names weakly.
  if(PELNET_HAS_THREADS AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_libraries(pelnet-check PRIVATE -Wl,--whole-archive -lpthread -Wl,--no-whole-archive)
  endif()
endif()
