// The operators along one axis, as both pictures and whole tensors use them.
#pragma once

#include "pelnet/engine/layer_reader.hpp"
#include "pelnet/kernels/lines.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

// Each says whether it `reduces` a line to one sample, and has a `read` and a call on some lines.

struct Softmaxing {
  static constexpr bool reduces = false;
  Knots falling;
  Rescale rescale;

  static Result<Softmaxing> read(const LayerReader& at) {
    PELNET_TRY_VALUE(knots, at.knots());
    PELNET_TRY_VALUE(rescale, at.rescale());
    if (std::any_of(knots.values.begin(), knots.values.end(), [](Word x) { return x < 0; }))
      return at.layer.error("its curve must not be negative");
    return Softmaxing{knots, rescale};
  }

  void operator()(const LineKernels& k, LineRow* rows, int count) const {
    falling.values.empty() ? k.softmax_floats(rows, count)
                           : k.softmax_integers(falling.curve(), rescale, rows, count);
  }
};

struct Normalising {
  static constexpr bool reduces = false;
  bool real;
  Normalise how;

  static Result<Normalising> read(const LayerReader& at) {
    constexpr int most_gain = (1 << 28) - 1;
    PELNET_TRY_VALUE(epsilon, at.tensor("epsilon", Dtype::i32, {1}));
    if (*epsilon < 0) return at.layer.error("its epsilon is negative");
    int centre = 1, gain = 1 << gain_bits;
    PELNET_TRY(at.layer.read("centre", 0, 1, &centre));
    PELNET_TRY(at.layer.read("gain", 1, most_gain, &gain));
    return Normalising{at.real(), {centre != 0, *epsilon, gain}};
  }

  void operator()(const LineKernels& k, LineRow* rows, int count) const {
    (real ? k.normalise_floats : k.normalise_integers)(how, rows, count);
  }
};

struct Reducing {
  static constexpr bool reduces = true;
  bool real;
  Reduction how;
  Rescale rescale;

  static Result<Reducing> read(const LayerReader& at) {
    PELNET_TRY_VALUE(how, at.choice<Reduction>("how", reduction_names));
    PELNET_TRY_VALUE(rescale, at.rescale());
    return Reducing{at.real(), how, rescale};
  }

  void operator()(const LineKernels& k, LineRow* rows, int count) const {
    real ? k.reduce_floats(how, rows, count) : k.reduce_integers(how, rescale, rows, count);
  }
};

}  // namespace pelnet::detail
