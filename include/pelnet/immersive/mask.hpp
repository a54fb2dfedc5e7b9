// A mask says which samples of a picture are active. The others do not matter.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// A value other than 0 marks an active luma sample. A chroma sample is active if any of its luma
/// samples is. Where a mask is optional, an empty one means all samples.
using Mask = Plane<const std::uint8_t>;

namespace detail {

/// This is a mask as one plane of the picture sees it.
struct PlaneMask {
  Mask luma;
  // These are the log2 of the plane's subsampling.
  int shift_x = 0;
  int shift_y = 0;

  /// `width` and `height` are the plane's. The mask must have that size, or the size of its luma.
  static Result<PlaneMask> create(const Mask& mask, int width, int height) {
    if (mask.empty()) return PlaneMask{};
    const PlaneMask result{mask, subsampling(mask.width, width), subsampling(mask.height, height)};
    // If no subsampling fits, the check fails and names the plane's own size.
    const bool fits = result.shift_x >= 0 && result.shift_y >= 0;
    const Size expected = fits ? Size{mask.width, mask.height} : Size{width, height};
    PELNET_TRY(check_plane(mask, "the mask", expected.width, expected.height));
    return result;
  }

  /// Returns whether sample (x, y) of the plane is active.
  bool at(int x, int y) const {
    if (luma.empty()) return true;
    if (shift_x == 0 && shift_y == 0) return luma.at(x, y) != 0;
    for (int v = y << shift_y; v < std::min((y + 1) << shift_y, luma.height); ++v) {
      for (int u = x << shift_x; u < std::min((x + 1) << shift_x, luma.width); ++u) {
        if (luma.at(u, v) != 0) return true;
      }
    }
    return false;
  }
};

}  // namespace detail
}  // namespace pelnet
