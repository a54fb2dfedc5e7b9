// The operators on each sample alone, as both pictures and whole tensors use them.
#pragma once

#include "pelnet/engine/layer_reader.hpp"
#include "pelnet/kernels/pointwise.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

// Each has the number of its `inputs`, a `read`, and a call that takes some words of each input.

struct Combining {
  static constexpr std::size_t inputs = 2;
  static constexpr bool saturates = true;
  bool real;
  Combine combine;

  static Result<Combining> read(const LayerReader& at) {
    PELNET_TRY_VALUE(how, at.choice<Combination>("how", combination_names));
    PELNET_TRY_VALUE(rescale, at.rescale());
    Combine combine{how, {at.fraction(1, 1), at.fraction(1, 1)}, rescale};
    if (at.model.has(at.layer, "weight")) {
      PELNET_TRY_VALUE(weights, at.tensor("weight", Dtype::i16, {2}));
      std::copy_n(weights, 2, combine.weights);
    }
    for (const Word weight : combine.weights) {
      if (!at.real() && std::abs(weight) > max_combine_weight)
        return at.layer.error("its weights must lie within ±", max_combine_weight);
    }
    return Combining{at.real(), combine};
  }

  void operator()(const PointwiseKernels& k, const Word* a, const Word* b, int count,
                  Word* out) const {
    (real ? k.combine_floats : k.combine_integers)(combine, a, b, count, out);
  }
};

struct Clipping {
  static constexpr std::size_t inputs = 1;
  static constexpr bool saturates = false;
  Sample type;
  Word low, high;

  static Result<Clipping> read(const LayerReader& at) {
    PELNET_TRY_VALUE(bounds, at.tensor("bounds", Dtype::i16, {2}));
    const auto word = [&](Word x) { return at.real() ? x : word_of(x, x); };
    return Clipping{at.format.type, word(bounds[0]), word(bounds[1])};
  }

  void operator()(const PointwiseKernels& k, const Word* in, const Word* /*again*/, int count,
                  Word* out) const {
    k.clip(type, in, low, high, count, out);
  }
};

struct Mapping {
  static constexpr std::size_t inputs = 1;
  static constexpr bool saturates = true;
  Function function;
  float parameter;
  Knots knots;

  static Result<Mapping> read(const LayerReader& at) {
    PELNET_TRY_VALUE(function, at.choice<Function>("function", function_names));
    PELNET_TRY_VALUE(knots, at.knots());
    if (!at.real() || function < Function::elu) return Mapping{function, 0, knots};
    PELNET_TRY_VALUE(parameter, at.tensor("parameter", Dtype::f32, {1}));
    return Mapping{function, as_float(*parameter), knots};
  }

  void operator()(const PointwiseKernels& k, const Word* in, const Word* /*again*/, int count,
                  Word* out) const {
    knots.values.empty() ? k.function(function, parameter, in, count, out)
                         : k.curve(knots.curve(), in, count, out);
  }
};

}  // namespace pelnet::detail
