// A port is an input or an output of a model.
#pragma once

#include <string>

#include "pelnet/engine/run/buffer.hpp"
#include "pelnet/engine/run/format.hpp"
#include "pelnet/engine/run/formula.hpp"

namespace pelnet::detail {

/// A formula of the input's size must lie between two numbers.
struct SizeLimit {
  std::string text;  ///< The formula, as the file states it.
  Formula value;
  int least = 0;
  int most = 0;
};

struct Port {
  std::string name;
  int buffer = 0;  ///< The index of the program's buffer that views the host's tensor.
  Format format;
  int unit = 1;      ///< The integer that stands for 1.0.
  int channels = 0;  ///< It is 0 for a whole tensor.
  /// The sides that an input must have. It is empty for a picture that may have any size.
  std::vector<Formula> shape;
  /// Beyond these, a sum over the input's area would leave the range of its integers.
  std::vector<SizeLimit> limits;
  /// The host's axis `a` is the model's axis `model_axis[a]`. It is empty if the orders agree.
  std::vector<int> model_axis;
  std::vector<int> host_axis;  ///< The inverse of `model_axis`.

  bool is_picture() const { return channels > 0; }
  RawView in_host_order(const RawView& view) const { return permuted(view, model_axis); }
  RawView in_model_order(const RawView& view) const { return permuted(view, host_axis); }
};

}  // namespace pelnet::detail
