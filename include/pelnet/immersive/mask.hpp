// Which samples of a picture matter.
#pragma once

#include <algorithm>
#include <cstdint>

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// Non-zero marks an active luma sample. A chroma sample is active if any of its luma samples is.
/// Where a mask is optional, an empty one means all samples.
using Mask = Plane<const std::uint8_t>;

namespace detail {

/// A mask as one plane of the picture sees it.
struct PlaneMask {
  Mask luma;
  int shift_x = 0;
  int shift_y = 0;

  static Result<PlaneMask> create(const Mask& mask, int width, int height) {
    if (mask.empty()) return PlaneMask{};
    const PlaneMask result{mask, subsampling(mask.width, width), subsampling(mask.height, height)};
    const bool fits = result.shift_x >= 0 && result.shift_y >= 0;
    PELNET_TRY(
        check_plane(mask, "the mask", fits ? mask.width : width, fits ? mask.height : height));
    return result;
  }

  bool at(int x, int y) const {
    if (luma.empty()) return true;
    if ((shift_x | shift_y) == 0) return luma.at(x, y) != 0;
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
