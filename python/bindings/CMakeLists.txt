# The module pelnet._core. A wheel needs it; a checkout builds it where its Python has nanobind.
find_package(Python 3.10 COMPONENTS Interpreter Development.Module QUIET)
if(Python_FOUND)
  execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(nanobind CONFIG QUIET)
endif()
if(NOT nanobind_FOUND)
  if(SKBUILD)
    message(FATAL_ERROR "The Python package needs Python's headers (python3-dev) and nanobind")
  endif()
  return()
endif()

add_library(pelnet_python_headers INTERFACE)
target_include_directories(pelnet_python_headers SYSTEM INTERFACE ${NB_DIR}/include ${Python_INCLUDE_DIRS})
nanobind_add_module(pelnet-python NOMINSIZE depth_codec.cpp metrics.cpp module.cpp network.cpp thread_pool.cpp
                    tools.cpp training.cpp video.cpp video_host.cpp)
find_package(Threads REQUIRED)
target_link_libraries(pelnet-python PRIVATE pelnet::c pelnet::dispatch pelnet_python_headers Threads::Threads)
set_target_properties(pelnet-python PROPERTIES OUTPUT_NAME _core UNITY_BUILD ON
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python/pelnet)

if(SKBUILD)
  install(TARGETS pelnet-python LIBRARY DESTINATION pelnet)
  file(GLOB models ${PROJECT_SOURCE_DIR}/weights/*.safetensors)
  install(FILES ${models} ${PROJECT_SOURCE_DIR}/weights/defaults.txt ${PROJECT_SOURCE_DIR}/weights/README.md
          DESTINATION pelnet/weights)
endif()
