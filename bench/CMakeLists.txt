add_library(pelnet_bench_inputs OBJECT inputs.cpp)
target_include_directories(pelnet_bench_inputs PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(pelnet_bench_inputs PUBLIC pelnet::dispatch)
target_compile_definitions(pelnet_bench_inputs PUBLIC PELNET_WEIGHTS_DIR="${PROJECT_SOURCE_DIR}/weights")

# `python bench instructions` builds this one, and runs it under qemu.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  file(GLOB sources CONFIGURE_DEPENDS count/*.cpp)
  add_executable(pelnet-count EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(pelnet-count PRIVATE pelnet_bench_inputs)
endif()

# A cross build seldom has Google Benchmark.
if(CMAKE_CROSSCOMPILING)
  find_package(benchmark QUIET)
else()
  find_package(benchmark REQUIRED)
endif()
if(benchmark_FOUND)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/inputs\\.cpp$")
  add_executable(pelnet-bench ${sources})
  target_link_libraries(pelnet-bench PRIVATE pelnet_bench_inputs benchmark::benchmark)
endif()
