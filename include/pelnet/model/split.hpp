// Takes apart a weights file that holds two networks, one after the other.
#pragma once

#include <algorithm>
#include <utility>

#include "pelnet/model/model_data.hpp"

namespace pelnet::detail {

inline bool is_input(const Layer& layer) { return layer.text("op") == "input"; }

/// Returns the layers before the model's second input, and those from it on, each as a model of its
/// own. The second has no layers if there is no such input.
inline std::pair<ModelData, ModelData> split_at_second_input(const ModelData& model) {
  const auto& layers = model.layers;
  const auto after_first = layers.empty() ? layers.end() : layers.begin() + 1;
  const auto second_input = std::find_if(after_first, layers.end(), is_input);
  std::pair<ModelData, ModelData> parts{model, model};
  parts.first.layers.assign(layers.begin(), second_input);
  parts.second.layers.assign(second_input, layers.end());
  return parts;
}

}  // namespace pelnet::detail
