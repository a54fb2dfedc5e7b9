#include "check/tools/workload.hpp"

namespace check {

std::vector<Tool> tools() {
  using Byte = std::uint8_t;
  using Deep = std::uint16_t;
  constexpr int parallel = Tool::levels | Tool::threads;
  constexpr int learned = Tool::model | parallel;
  // A named table has a section of its own, so a program of one tool can drop it and all others.
  static constexpr Tool table[] = {
      {"atlas_filter", learned, 8, create_atlas_filter<Byte>, create_atlas_filter<Deep>},
      {"contexts", Tool::model | Tool::levels, 8, create_perceptron, create_perceptron},
      {"depth_codec", learned, 16, create_depth_codec, create_depth_codec},
      {"depth_intra", learned | Tool::block, 16, create_depth_intra<Byte>,
       create_depth_intra<Deep>},
      {"geometric_partition", Tool::block, 8, create_geometric_partition<Byte>,
       create_geometric_partition<Deep>},
      {"image_codec", learned, 8, create_image_codec, create_image_codec},
      {"interpolate", learned, 8, create_interpolator<Byte>, create_interpolator<Deep>},
      {"loop_filter", learned | Tool::block, 8, create_loop_filter<Byte>, create_loop_filter<Deep>},
      {"network", learned | Tool::block, 8, create_network, create_network},
      {"pad_policy", learned, 8, create_padder<Byte>, create_padder<Deep>},
      {"padder", parallel, 8, create_padder<Byte>, create_padder<Deep>},
      {"video_filter", learned, 8, create_video_filter<Byte>, create_video_filter<Deep>},
      {"vvc_intra", Tool::block, 8, create_vvc_intra<Byte>, create_vvc_intra<Deep>},
  };
  return {std::begin(table), std::end(table)};
}

}  // namespace check
