// The keys that layers with a moving window share: kernel, stride, dilation, pads and pad_mode.
#pragma once

#include "pelnet/engine/lowering.hpp"

namespace pelnet::detail {

inline constexpr int max_kernel = 64;

/// Pairs are rows, then columns.
struct LayerWindow {
  int kernel[2] = {0, 0};
  int stride[2] = {1, 1};
  int dilation[2] = {1, 1};
  int pads[4] = {0, 0, 0, 0};  ///< top, left, bottom, right
  Reach reach;

  int area() const { return kernel[0] * kernel[1]; }
};

enum class WindowKind { plain, transposed };

inline Result<LayerWindow> read_window(const Layer& layer, WindowKind kind) {
  const bool transposed = kind == WindowKind::transposed;
  LayerWindow window;
  PELNET_TRY(layer.read("kernel", 1, max_kernel, window.kernel, 2));
  PELNET_TRY(layer.read("stride", 1, max_factor, window.stride, 2));
  PELNET_TRY(layer.read("dilation", 1, transposed ? 1 : max_kernel, window.dilation, 2));
  PELNET_TRY(layer.read("pads", transposed ? -max_factor : 0, 4 * max_kernel, window.pads, 4));
  const std::string mode = layer.text("pad_mode", "zero");
  const bool edge = window.reach.edge_padding = mode == "edge";
  if (mode != "zero" && !edge) return layer.error("pad mode '", mode, "' is not supported");
  for (int a = 0; a < 2; ++a) {
    const int before = window.pads[a], after = window.pads[a + 2], stride = window.stride[a];
    const int extent = (window.kernel[a] - 1) * window.dilation[a] + 1;
    if (before < 0) return layer.error("the top and left pads must not be negative");
    // A window wholly in the padding would have no edge sample among its rows to repeat.
    if (edge && (std::max(before, after) >= extent || extent < stride || after < 0))
      return layer.error("with edge padding, the kernel must exceed the pads and span the stride");
    window.reach.axes[a] = transposed ? Axis::transposed_window(extent, stride, before, after)
                                      : Axis::window(extent, stride, before, after);
  }
  return window;
}

}  // namespace pelnet::detail
