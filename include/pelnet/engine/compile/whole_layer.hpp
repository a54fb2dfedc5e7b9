// What an operator on whole tensors is given at load.
#pragma once

#include "pelnet/engine/compile/formula_parser.hpp"
#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/engine/run/stage.hpp"

namespace pelnet::detail {

struct WholeLayer : LayerReader {
  /// For each input, the stage of the whole-tensor layer that makes it. It is null for any other.
  std::vector<const Stage*> producers;

  /// Reads a key that holds `least` to `most` formulas.
  Result<std::vector<Formula>> formulas(const char* key, std::size_t least,
                                        std::size_t most) const {
    PELNET_TRY_VALUE(list, read_formulas(layer, key));
    if (list.size() >= least && list.size() <= most) return list;
    return layer.error("'", key, "' must be ", least, " to ", most, " numbers or formulas");
  }

  Result<std::vector<Formula>> shape() const { return formulas("shape", 0, TensorShape::max_rank); }

  Status read_axis(int& axis) const {
    axis = -1;  // The default is out of range, so the key is required.
    return layer.read("axis", 0, TensorShape::max_rank - 1, &axis);
  }
};

/// The program's builder is given this, so that it depends on no operator.
using MakeWholeStage = Result<std::shared_ptr<Stage>> (*)(const WholeLayer& layer);

}  // namespace pelnet::detail
