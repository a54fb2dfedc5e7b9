# `python bench footprint` builds these. Each holds one tool and one model, so its size is the tool's.
add_library(pelnet_footprint OBJECT EXCLUDE_FROM_ALL probe.cpp)
target_link_libraries(pelnet_footprint PUBLIC pelnet_check_tools pelnet_check_support)

# `create` is a function of src/check/tools/workload.hpp. A further argument names the model.
function(pelnet_footprint name create bit_depth)
  set(target footprint-${name})
  set(include "")
  set(model nullptr)
  if(ARGN)
    set(include "#include <pelnet/models/${ARGN}.h>")
    set(model &pelnet_model_${ARGN})
  endif()
  file(CONFIGURE OUTPUT ${target}.cpp CONTENT "#include \"probe.hpp\"\n${include}
const footprint::Subject footprint::subject{${create}, ${model}, ${bit_depth}};\n")
  add_executable(${target} ${CMAKE_CURRENT_BINARY_DIR}/${target}.cpp)
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
                        UNITY_BUILD OFF)  # the model's object is measured by itself
  target_include_directories(${target} PRIVATE .)
  target_link_libraries(${target} PRIVATE pelnet_footprint)
  target_link_options(${target} PRIVATE -static -Wl,--gc-sections)
  pelnet_embed_models(${target} ${ARGN})
endfunction()

# This one has no tool. Its size is that of the probe and the C++ library.
pelnet_footprint(nothing nullptr 8)

pelnet_footprint(vvc_intra "check::create_vvc_intra<std::uint8_t>" 8)
pelnet_footprint(geometric_partition "check::create_geometric_partition<std::uint8_t>" 8)
foreach(row
    "atlas_filter create_atlas_filter<std::uint8_t> 8"
    "depth_codec create_depth_codec 16"
    "depth_contexts create_perceptron 8"
    "depth_extended_4 create_depth_intra<std::uint16_t> 16"
    "depth_extended_16 create_depth_intra<std::uint16_t> 16"
    "depth_published_16 create_depth_intra<std::uint16_t> 16"
    "image_codec create_image_codec 8"
    "interpolate create_interpolator<std::uint8_t> 8"
    "loop_filter create_loop_filter<std::uint8_t> 8"
    "loop_filter_depth create_loop_filter<std::uint16_t> 16"
    "loop_filter_fast create_loop_filter<std::uint8_t> 8"
    "pad_policy create_padder<std::uint8_t> 8"
    "video_filter create_video_filter<std::uint8_t> 8"
    "video_filter_fast create_video_filter<std::uint8_t> 8")
  separate_arguments(row)
  list(POP_FRONT row family create bit_depth)
  set(model ${pelnet_default_${family}})
  pelnet_footprint(${model} check::${create} ${bit_depth} ${model})
endforeach()
pelnet_footprint(network check::create_network 8 ${pelnet_default_loop_filter_fast})
