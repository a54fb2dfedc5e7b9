// Which input positions an output position reads, along x or y.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// From `first` up to, but without, `last`.
struct Span {
  int first = 0;
  int last = 0;

  bool empty() const { return last <= first; }
  int size() const { return last - first; }
  void include(const Span& other) {
    if (other.empty()) return;
    *this = empty() ? other : Span{std::min(first, other.first), std::max(last, other.last)};
  }
  Span within(int size) const { return {std::max(first, 0), std::min(last, size)}; }
};

/// Output i reads the inputs origin(i) + low..high. By default that is input i alone.
struct Axis {
  int up = 1;      ///< outputs for each origin; each of these phases may have its own weights
  int shift = 0;   ///< outputs cropped from the start
  int stride = 1;  ///< inputs from one origin to the next
  int low = 0;
  int high = 0;
  int growth = 0;  ///< size = (input size * up + growth) / stride

  /// A window of `extent` inputs that moves by `stride` over the padded input. It first lies
  /// `before` ahead of input 0, and fits (size + before + after - extent) / stride + 1 times.
  static Axis window(int extent, int stride = 1, int before = 0, int after = 0) {
    Axis axis;
    axis.stride = stride;
    axis.low = -before;
    axis.high = extent - 1 - before;
    axis.growth = before + after - extent + stride;
    return axis;
  }

  /// Input j adds to the `extent` outputs from j * stride on, and then the ends are cropped, which
  /// leaves (size - 1) * stride + extent - before - after. So an output hears from the last input
  /// that starts at or before it, and from up to (extent - 1) / stride earlier ones.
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

  /// `factor` outputs for each input, which read it and `reach` inputs on either side.
  static Axis upsampling(int factor, int reach = 0) {
    Axis axis;
    axis.up = factor;
    axis.low = -reach;
    axis.high = reach;
    return axis;
  }

  int extent() const { return high - low + 1; }
  int size(int input) const { return floor_div(input * up + growth, stride); }
  int origin(int i) const { return (up == 1 ? i + shift : floor_div(i + shift, up)) * stride; }
  int phase(int i) const { return i + shift - floor_div(i + shift, up) * up; }
  Span reads(const Span& span) const {
    return span.empty() ? Span{} : Span{origin(span.first) + low, origin(span.last - 1) + high + 1};
  }
};

/// Both axes of a node, and what it finds outside its inputs.
struct Reach {
  Axis axes[2];               ///< y, x
  bool edge_padding = false;  ///< the nearest sample; otherwise zero
};

}  // namespace pelnet::detail
