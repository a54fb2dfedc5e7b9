// Picks and loads the form of the depth predictor that a model has.
#pragma once

#include "pelnet/tools/depth_intra/extended.hpp"
#include "pelnet/tools/depth_intra/published.hpp"
#include "pelnet/tools/depth_intra/published_float.hpp"

namespace pelnet::detail::depth {

PELNET_COLD inline Result<std::shared_ptr<Network>> load_form(const ModelData& data) {
  PELNET_TRY(data.require_tool("depth_intra"));
  Shape shape;
  PELNET_TRY(data.attribute("block", 4, max_block, shape.block));
  PELNET_TRY(data.attribute("rows", 1, max_rows, shape.rows));
  shape.wide = data.attributes.count("candidates") != 0;
  int features = shape.wide ? 4 : 0;
  PELNET_TRY(data.attribute("features", 4, max_features, features));
  PELNET_TRY(data.attribute("candidates", 1, 8, shape.candidates));
  if (shape.block % 4 != 0 || features % 4 != 0 || (shape.wide && shape.rows % 2 != 0)) {
    return Status(
        Error::bad_model,
        "'block' and 'features' must be multiples of 4, and an extended model's 'rows' even");
  }
  shape.exact = shape.wide || data.attributes.count("score_shift") != 0;
  std::shared_ptr<Network> network;
  if (shape.wide) {  // NOLINT(bugprone-branch-clone): the types differ
    network.reset(new Extended(shape));
  } else if (shape.exact) {
    network.reset(new Published(shape, features));
  } else {
    network.reset(new PublishedFloat(shape, features));
  }
  PELNET_TRY(network->load(data));
  return network;
}

}  // namespace pelnet::detail::depth
