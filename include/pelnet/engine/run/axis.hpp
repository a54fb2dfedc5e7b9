// The geometry of a node: which input positions each output position reads, along y or x.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// These index every array that has an entry for each axis of a picture.
inline constexpr int y_axis = 0;
inline constexpr int x_axis = 1;

/// The half-open range of positions [first, last).
struct Span {
  int first = 0;
  int last = 0;

  bool empty() const { return last <= first; }
  int size() const { return last - first; }

  /// Grows this span until it also covers `other`.
  void include(const Span& other) {
    if (other.empty()) return;
    *this = empty() ? other : Span{std::min(first, other.first), std::max(last, other.last)};
  }

  /// Returns the part that lies in [0, size).
  Span within(int size) const { return {std::max(first, 0), std::min(last, size)}; }
};

/// Output i reads the inputs from origin(i) + low to origin(i) + high, both included. By default it
/// reads input i alone.
struct Axis {
  int up = 1;      ///< This many outputs share an origin. Each is a phase, with its own weights.
  int shift = 0;   ///< This many outputs are cropped from the start.
  int stride = 1;  ///< The distance from one origin to the next, in inputs.
  int low = 0;
  int high = 0;
  int growth = 0;  ///< The output's size is (the input's size * up + growth) / stride.

  /// A window of `extent` inputs moves by `stride` over an input that has `before` and `after`
  /// samples of padding. It fits (size + before + after - extent) / stride + 1 times.
  static Axis window(int extent, int stride = 1, int before = 0, int after = 0) {
    Axis axis;
    axis.stride = stride;
    axis.low = -before;
    axis.high = extent - 1 - before;
    axis.growth = before + after - extent + stride;
    return axis;
  }

  /// In a transposed convolution, input j adds to the `extent` outputs from j * stride on. Cropping
  /// the ends leaves (size - 1) * stride + extent - before - after outputs. So an output reads the
  /// last input that starts at or before it, and up to (extent - 1) / stride earlier ones.
  static Axis transposed_window(int extent, int stride, int before, int after) {
    // With one phase this is a plain window, padded by what is not cropped.
    if (stride == 1) return window(extent, 1, extent - 1 - before, extent - 1 - after);
    Axis axis;
    axis.up = stride;
    axis.shift = before;
    axis.low = -((extent - 1) / stride);
    axis.growth = extent - stride - before - after;
    return axis;
  }

  /// Each input gives `factor` outputs, which read it and `radius` inputs on either side.
  static Axis upsampling(int factor, int radius = 0) {
    Axis axis;
    axis.up = factor;
    axis.low = -radius;
    axis.high = radius;
    return axis;
  }

  /// Returns whether output i reads input i alone, and the size stays the same.
  bool is_identity() const {
    return up == 1 && stride == 1 && low == 0 && high == 0 && growth == 0;
  }
  int extent() const { return high - low + 1; }
  int output_size(int input_size) const { return floor_div(input_size * up + growth, stride); }
  /// The test for `up == 1` only spares a division.
  int origin(int i) const { return (up == 1 ? i + shift : floor_div(i + shift, up)) * stride; }
  int phase(int i) const { return i + shift - floor_div(i + shift, up) * up; }

  /// Returns the inputs that these outputs read, padding included.
  Span reads(const Span& outputs) const {
    if (outputs.empty()) return {};
    return {origin(outputs.first) + low, origin(outputs.last - 1) + high + 1};
  }
};

/// What a reader finds outside the picture.
enum class Padding : bool {
  zero,  ///< It finds the zero point.
  edge,  ///< It finds the nearest sample.
};

/// All that the executor knows about which samples a node reads.
struct Reach {
  Axis axes[2];
  Padding padding = Padding::zero;
};

}  // namespace pelnet::detail
