// The operations on each sample alone, which the operators on pictures and on whole tensors share.
//
// Each has the number of its `inputs`, and a `read` that takes its keys from a layer. A call takes
// `count` words of two inputs. An operation with one input ignores the second.
#pragma once

#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/kernels/pointwise.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

struct CombineOperation {
  static constexpr std::size_t inputs = 2;
  static constexpr bool saturates = true;
  bool is_float;
  Combine settings;

  static Result<CombineOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(how, at.choice<Combination>("how", combination_names));
    PELNET_TRY_VALUE(rescale, at.rescale());
    const Word one = at.fraction(1, 1);
    Combine settings{how, {one, one}, rescale};
    if (at.model.has(at.layer, "weight")) {
      PELNET_TRY_VALUE(weights, at.tensor("weight", Dtype::i16, {2}));
      settings.weights[0] = weights[0];
      settings.weights[1] = weights[1];
    }
    for (const Word weight : settings.weights) {
      if (!at.is_float() && std::abs(weight) > max_combine_weight)
        return at.layer.error("its weights must lie within ±", max_combine_weight);
    }
    return CombineOperation{at.is_float(), settings};
  }

  void operator()(const PointwiseKernels& kernels, const Word* a, const Word* b, int count,
                  Word* out) const {
    const auto combine = is_float ? kernels.combine_floats : kernels.combine_integers;
    combine(settings, a, b, count, out);
  }
};

struct ClipOperation {
  static constexpr std::size_t inputs = 1;
  static constexpr bool saturates = false;
  Sample type;
  Word low;   ///< Every sample of this word is the lower bound.
  Word high;  ///< Every sample of this word is the upper bound.

  static Result<ClipOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(bounds, at.tensor("bounds", Dtype::i16, {2}));
    const auto repeated = [&](Word bound) { return at.is_float() ? bound : word_of(bound, bound); };
    return ClipOperation{at.format.type, repeated(bounds[0]), repeated(bounds[1])};
  }

  void operator()(const PointwiseKernels& kernels, const Word* in, const Word* /*second*/,
                  int count, Word* out) const {
    kernels.clip(type, in, low, high, count, out);
  }
};

/// A float layer evaluates its function. An integer layer interpolates in the function's table.
struct FunctionOperation {
  static constexpr std::size_t inputs = 1;
  static constexpr bool saturates = true;
  Function function;
  float parameter;
  Knots knots;

  static Result<FunctionOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(function, at.choice<Function>("function", function_names));
    PELNET_TRY_VALUE(knots, at.knots());
    if (!at.is_float() || !takes_parameter(function)) return FunctionOperation{function, 0, knots};
    PELNET_TRY_VALUE(parameter, at.tensor("parameter", Dtype::f32, {1}));
    return FunctionOperation{function, as_float(parameter[0]), knots};
  }

  void operator()(const PointwiseKernels& kernels, const Word* in, const Word* /*second*/,
                  int count, Word* out) const {
    if (knots.values.empty()) {
      kernels.function(function, parameter, in, count, out);
    } else {
      kernels.curve(knots.curve(), in, count, out);
    }
  }
};

}  // namespace pelnet::detail
