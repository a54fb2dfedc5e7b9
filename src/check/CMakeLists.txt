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
