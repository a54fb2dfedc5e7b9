# A web page that filters a picture. From the top of the checkout, build it with
#
#     emcmake cmake -S examples/embed/web -B build/web && cmake --build build/web
#
# and open build/web/index.html. It needs no server.
cmake_minimum_required(VERSION 3.21)
project(pelnet_web CXX)
if(NOT EMSCRIPTEN)
  message(FATAL_ERROR "This example needs Emscripten: configure it with `emcmake cmake`")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_subdirectory(../../.. pelnet)

add_executable(filter filter.cpp)
target_link_libraries(filter PRIVATE pelnet::pelnet)
pelnet_embed_models(filter loop_filter_fast_v2)
# A browser cannot choose between levels, since it refuses a whole module if it lacks SIMD.
target_compile_options(filter PRIVATE -msimd128 -DPELNET_ONE_LEVEL=xsimd -fno-exceptions)
# filter.js defines loadFilter(). The module is inside it, since a page from a file cannot fetch one.
target_link_options(filter PRIVATE --no-entry -sSINGLE_FILE -sMODULARIZE -sEXPORT_NAME=loadFilter
  -sENVIRONMENT=web -sALLOW_MEMORY_GROWTH -sEXPORTED_FUNCTIONS=_filter_rgba,_malloc,_free
  -sEXPORTED_RUNTIME_METHODS=UTF8ToString,HEAPU8)

configure_file(index.html index.html COPYONLY)
configure_file(page.js page.js COPYONLY)
