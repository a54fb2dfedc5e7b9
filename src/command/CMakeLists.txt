add_subdirectory(io)

file(GLOB sources CONFIGURE_DEPENDS *.cpp demo/*.cpp)
# The library has the target name `pelnet`; the file is called that too.
add_executable(pelnet-cli ${sources})
set_target_properties(pelnet-cli PROPERTIES OUTPUT_NAME pelnet)
target_link_libraries(pelnet-cli PRIVATE pelnet::dispatch pelnet_io pelnet_codec pelnet_default_models)
if(MINGW)
  enable_language(RC)
  target_sources(pelnet-cli PRIVATE windows.rc)
endif()
target_compile_definitions(pelnet-cli PRIVATE PELNET_WEIGHTS_DIR="${PROJECT_SOURCE_DIR}/weights")

find_path(PELNET_CLI11_INCLUDE_DIR CLI/CLI.hpp REQUIRED)
target_include_directories(pelnet-cli SYSTEM PRIVATE ${PELNET_CLI11_INCLUDE_DIR})
if(NOT MSVC)
  # Optimising CLI11 triples its compile time and gains nothing.
  set_source_files_properties(parser.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()

add_subdirectory(movies)
