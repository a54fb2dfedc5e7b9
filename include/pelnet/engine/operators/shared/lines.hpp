// The operations along one axis, which the operators on pictures and on whole tensors share.
//
// Each says whether it `reduces` a line to one sample, and has a `read` that takes its keys from a
// layer. A call works in place on `max_lanes` lines of `length` samples (kernels/lines.hpp).
#pragma once

#include "pelnet/engine/compile/layer_reader.hpp"
#include "pelnet/kernels/lines.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

struct SoftmaxOperation {
  static constexpr bool reduces = false;
  Knots exponential;  ///< A float layer has none.
  Rescale rescale;

  static Result<SoftmaxOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(knots, at.knots());
    PELNET_TRY_VALUE(rescale, at.rescale());
    if (std::any_of(knots.values.begin(), knots.values.end(), [](Word x) { return x < 0; }))
      return at.layer.error("its curve must not be negative");
    return SoftmaxOperation{knots, rescale};
  }

  void operator()(const LineKernels& kernels, LineRow* rows, int length) const {
    if (exponential.values.empty()) {
      kernels.softmax_floats(rows, length);
    } else {
      kernels.softmax_integers(exponential.curve(), rescale, rows, length);
    }
  }
};

struct LayerNormOperation {
  static constexpr bool reduces = false;
  bool is_float;
  Normalise settings;

  static Result<LayerNormOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(epsilon, at.tensor("epsilon", Dtype::i32, {1}));
    if (epsilon[0] < 0) return at.layer.error("its epsilon is negative");
    int centre = 1;
    int gain = 1 << gain_bits;
    PELNET_TRY(at.layer.read("centre", 0, 1, &centre));
    PELNET_TRY(at.layer.read("gain", 1, Normalise::max_gain, &gain));
    return LayerNormOperation{at.is_float(), {centre != 0, epsilon[0], gain}};
  }

  void operator()(const LineKernels& kernels, LineRow* rows, int length) const {
    const auto normalise = is_float ? kernels.normalise_floats : kernels.normalise_integers;
    normalise(settings, rows, length);
  }
};

struct ReduceOperation {
  static constexpr bool reduces = true;
  bool is_float;
  Reduction how;
  Rescale rescale;

  static Result<ReduceOperation> read(const LayerReader& at) {
    PELNET_TRY_VALUE(how, at.choice<Reduction>("how", reduction_names));
    PELNET_TRY_VALUE(rescale, at.rescale());
    return ReduceOperation{at.is_float(), how, rescale};
  }

  void operator()(const LineKernels& kernels, LineRow* rows, int length) const {
    if (is_float) {
      kernels.reduce_floats(how, rows, length);
    } else {
      kernels.reduce_integers(how, rescale, rows, length);
    }
  }
};

}  // namespace pelnet::detail
