// Synthetic depth maps, for the depth codec's checks, pin and tests.
#pragma once

#include <algorithm>

#include "check/support/data.hpp"

namespace check {

enum class DepthKind { camera, drifting_steps, noisy, lidar, noise, extremes, flat, empty };
inline constexpr int depth_kinds = 8;

/// Returns a box before a slanted wall, with a shadow and a dark corner, as a sensor of this kind
/// sees it. The last four kinds are what their names say instead. No sample is above `peak`.
inline Buffer<std::uint16_t> depth_map(DepthKind kind, int width, int height, Random& random,
                                       int peak = UINT16_MAX) {
  Buffer<std::uint16_t> map(width, height);
  const int flat = extreme(random, 1, peak);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const int across = 16 * x / width + y / 9 % 2;
      const bool in_box = across > 5 && across < 10 && 3 * y > height;
      const bool missing = (across == 5 && 3 * y > height) || (across > 10 && 2 * y < height);
      const int depth =
          (in_box ? 900 + x % 512 : 2400 + 3 * (x % 512) - 2 * (y % 512)) + random.between(0, 9);
      const int ends[] = {0, 1, 2, peak / 2, peak - 1, peak};
      int sample = missing ? 0 : depth / 12 * 12;
      if (kind == DepthKind::drifting_steps && !missing) sample += (x + 2 * y) / 19 % 40;
      if (kind == DepthKind::noisy && !missing) sample = depth + random.between(0, 20);
      if (kind == DepthKind::lidar)
        sample = (y + x / 50) % 4 == 1 && random.between(0, 2) > 0 ? 7 * depth : 0;
      if (kind == DepthKind::noise) sample = random.between(0, peak);
      if (kind == DepthKind::extremes) sample = ends[random.between(0, 5)];
      if (kind == DepthKind::flat) sample = flat;
      if (kind == DepthKind::empty) sample = 0;
      map.view().at(x, y) = static_cast<std::uint16_t>(sample % (peak + 1));
    }
  }
  return map;
}

}  // namespace check
