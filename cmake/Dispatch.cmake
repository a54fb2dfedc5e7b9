# pelnet::dispatch: the kernels of every level and the planner, compiled once and not in each file.
include(${CMAKE_CURRENT_LIST_DIR}/Levels.cmake)

set(PELNET_KERNEL_OPTIONS "" CACHE STRING "Further options for the hot code, such as -O0 to debug it")
set(PELNET_LEVEL_OPTIONS "" CACHE STRING "Further options for the SIMD kernels alone")

# Where the level xsimd is the only one with vectors, simd/xsimd/target.hpp builds it unasked.
set(xsimd_default OFF)
if(PROJECT_IS_TOP_LEVEL AND PELNET_XSIMD_INCLUDE_DIR AND NOT CMAKE_CROSSCOMPILING AND NOT SKBUILD)
  set(xsimd_default ON)
endif()
option(PELNET_XSIMD "Put the level xsimd into pelnet::dispatch on x86 and ARM too" ${xsimd_default})
if(PELNET_XSIMD)
  set(pelnet_flags_xsimd -DPELNET_XSIMD=1 ${pelnet_flags_neon})
endif()

# The libraries may end up in a shared one. Bare metal and WebAssembly are spared that code's cost.
get_property(pelnet_pic GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
if(NOT pelnet_pic AND CMAKE_POSITION_INDEPENDENT_CODE)
  set(pelnet_pic ON)
endif()

# pelnet's own Debug builds check its invariants (core/assert.hpp). A host's builds must opt in.
if(PROJECT_IS_TOP_LEVEL)
  add_compile_definitions($<$<CONFIG:Debug>:PELNET_ASSERTIONS>)
endif()

# Unoptimised kernels run 70 times slower, so they get -O2 unless the build names a level itself.
function(pelnet_optimise target)
  foreach(config IN LISTS CMAKE_CONFIGURATION_TYPES ITEMS "${CMAKE_BUILD_TYPE}")
    string(TOUPPER "${config}" upper)
    if(NOT " ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${upper}}" MATCHES " [-/]O")
      target_compile_options(${target} BEFORE PRIVATE $<$<CONFIG:${config}>:-O2>)
    endif()
  endforeach()
  target_compile_options(${target} PRIVATE ${PELNET_KERNEL_OPTIONS})
endfunction()

add_library(pelnet_dispatch STATIC EXCLUDE_FROM_ALL src/depth.cpp src/planner.cpp)
add_library(pelnet::dispatch ALIAS pelnet_dispatch)
target_link_libraries(pelnet_dispatch PUBLIC pelnet)
target_compile_definitions(pelnet_dispatch PUBLIC PELNET_DISPATCH)
set_target_properties(pelnet_dispatch PROPERTIES POSITION_INDEPENDENT_CODE "${pelnet_pic}")
pelnet_optimise(pelnet_dispatch)

foreach(level IN LISTS pelnet_levels)
  add_library(pelnet_${level} OBJECT EXCLUDE_FROM_ALL src/kernels.cpp)
  target_link_libraries(pelnet_${level} PRIVATE pelnet)
  target_compile_definitions(pelnet_${level} PRIVATE PELNET_DISPATCH PELNET_LIBRARY_LEVEL=${level})
  pelnet_optimise(pelnet_${level})
  target_compile_options(pelnet_${level} PRIVATE ${pelnet_flags_${level}} ${PELNET_LEVEL_OPTIONS})
  set_target_properties(pelnet_${level} PROPERTIES POSITION_INDEPENDENT_CODE "${pelnet_pic}")
  target_sources(pelnet_dispatch PRIVATE $<TARGET_OBJECTS:pelnet_${level}>)
endforeach()
