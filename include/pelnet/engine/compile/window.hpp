// The keys that layers with a moving window share: kernel, stride, dilation, pads and pad_mode.
#pragma once

#include "pelnet/engine/compile/lowering.hpp"

namespace pelnet::detail {

inline constexpr int max_kernel = 64;

/// Each pair is indexed by y_axis and x_axis.
struct LayerWindow {
  int kernel[2] = {0, 0};
  int stride[2] = {1, 1};
  int dilation[2] = {1, 1};
  int pads[4] = {0, 0, 0, 0};  ///< They are the top, left, bottom and right ones.
  Reach reach;

  int area() const { return kernel[y_axis] * kernel[x_axis]; }
  int pad_before(int axis) const { return pads[axis]; }
  int pad_after(int axis) const { return pads[axis + 2]; }
  /// Returns how far from the origin a row or column of the kernel reads.
  int offset(int axis, int index) const { return index * dilation[axis] - pad_before(axis); }
};

enum class WindowKind { plain, transposed };

inline Result<LayerWindow> read_window(const Layer& layer, WindowKind kind) {
  const bool transposed = kind == WindowKind::transposed;
  const int max_dilation = transposed ? 1 : max_kernel;
  const int least_pad = transposed ? -max_factor : 0;
  LayerWindow window;
  PELNET_TRY(layer.read("kernel", 1, max_kernel, window.kernel, 2));
  PELNET_TRY(layer.read("stride", 1, max_factor, window.stride, 2));
  PELNET_TRY(layer.read("dilation", 1, max_dilation, window.dilation, 2));
  PELNET_TRY(layer.read("pads", least_pad, 4 * max_kernel, window.pads, 4));
  const std::string mode = layer.text("pad_mode", "zero");
  if (mode != "zero" && mode != "edge")
    return layer.error("pad mode '", mode, "' is not supported");
  window.reach.padding = mode == "edge" ? Padding::edge : Padding::zero;

  for (const int axis : {y_axis, x_axis}) {
    const int before = window.pad_before(axis);
    const int after = window.pad_after(axis);
    const int stride = window.stride[axis];
    const int extent = (window.kernel[axis] - 1) * window.dilation[axis] + 1;
    if (before < 0) return layer.error("the top and left pads must not be negative");
    // A window that lay wholly in the padding would have no edge sample among its rows to repeat.
    const bool always_reads_picture =
        std::max(before, after) < extent && extent >= stride && after >= 0;
    if (window.reach.padding == Padding::edge && !always_reads_picture)
      return layer.error("with edge padding, the kernel must exceed the pads and span the stride");
    window.reach.axes[axis] = transposed ? Axis::transposed_window(extent, stride, before, after)
                                         : Axis::window(extent, stride, before, after);
  }
  return window;
}

}  // namespace pelnet::detail
