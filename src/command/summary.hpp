// What a model costs in the tool that it is made for.
#pragma once

#include <string>
#include <vector>

#include "pelnet/core/context.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

struct LayerSummary {
  std::string name, op, type;
  int channels = 0;
  std::size_t parameters = 0;
  /// For each luma sample of a 4:2:0 picture, chroma included; for each sample of a depth map.
  double macs = 0;
};

struct Summary {
  std::vector<LayerSummary> layers;
  std::size_t scratch_bytes = 0;
};

/// Fails if the tool would refuse the model.
Result<Summary> summarise(const Model& model, const Context& context);

}  // namespace pelnet::cli
