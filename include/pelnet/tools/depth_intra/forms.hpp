// Finds out which form of the depth predictor a model has, and loads it.
#pragma once

#include <memory>

#include "pelnet/tools/depth_intra/extended.hpp"
#include "pelnet/tools/depth_intra/published.hpp"
#include "pelnet/tools/depth_intra/published_float.hpp"

namespace pelnet::detail::depth {

inline constexpr int max_features = 64;
inline constexpr int max_candidates = 8;

/// A weights file does not name its form. It shows in which attributes the file has.
inline Form form_of(const ModelData& model) {
  if (model.attributes.count("candidates") != 0) return Form::extended;
  if (model.attributes.count("score_shift") != 0) return Form::published;
  return Form::published_float;
}

PELNET_COLD inline Result<Shape> read_shape(const ModelData& model) {
  constexpr int least_features = 4;
  Shape shape;
  shape.form = form_of(model);
  const bool extended = shape.form == Form::extended;
  PELNET_TRY(model.attribute("block", 4, max_block, shape.block));
  PELNET_TRY(model.attribute("rows", 1, max_lines, shape.lines));
  // The extended form has no use for `features`, so only there may it be absent.
  if (extended) shape.features = least_features;
  PELNET_TRY(model.attribute("features", least_features, max_features, shape.features));
  PELNET_TRY(model.attribute("candidates", 1, max_candidates, shape.candidates));
  if (shape.block % 4 != 0 || shape.features % 4 != 0 || (extended && shape.lines % 2 != 0)) {
    return Status(
        Error::bad_model,
        "'block' and 'features' must be multiples of 4, and an extended model's 'rows' even");
  }
  return shape;
}

PELNET_COLD inline Network* new_network(const Shape& shape) {
  if (shape.form == Form::extended) return new Extended(shape);
  if (shape.form == Form::published) return new Published(shape);
  return new PublishedFloat(shape);
}

PELNET_COLD inline Result<std::shared_ptr<Network>> load_form(const ModelData& model) {
  PELNET_TRY(model.require_tool("depth_intra"));
  PELNET_TRY_VALUE(shape, read_shape(model));
  std::shared_ptr<Network> network(new_network(shape));
  PELNET_TRY(network->load(model));
  return network;
}

}  // namespace pelnet::detail::depth
