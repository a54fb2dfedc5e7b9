// Moving one row of a view to another camera position.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

namespace pelnet::detail {

struct Texel {
  float colour[3] = {};
  /// The shift in samples between positions 0 and 1000; negative where there is nothing.
  float disparity = -1;

  bool present() const { return disparity >= 0; }
};

using TexelRow = std::vector<Texel>;

/// Disparities this close belong to one surface.
inline constexpr float same_surface = 1.5F;

/// Draws `source` as seen from `distance` baselines to its right. The nearest surface wins.
inline void warp_row(const TexelRow& source, float distance, TexelRow& target) {
  std::fill(target.begin(), target.end(), Texel());
  const auto joined = [&](std::size_t x) {
    return x + 1 < source.size() && source[x].present() && source[x + 1].present() &&
           std::abs(source[x].disparity - source[x + 1].disparity) <= same_surface;
  };
  const auto width = static_cast<float>(target.size());
  for (std::size_t x = 0; x < source.size(); ++x) {
    if (!source[x].present()) continue;
    const Texel &a = source[x], &b = source[joined(x) ? x + 1 : x];
    const float from = static_cast<float>(x) - distance * a.disparity;
    const float to = joined(x) ? static_cast<float>(x + 1) - distance * b.disparity : from + 0.5F;
    const float start = x > 0 && joined(x - 1) ? from : from - 0.5F;
    const auto end = static_cast<std::size_t>(std::clamp(std::ceil(to), 0.0F, width));
    for (auto at = static_cast<std::size_t>(std::clamp(std::ceil(start), 0.0F, width)); at < end;
         ++at) {
      const float t = to > from ? std::max(static_cast<float>(at) - from, 0.0F) / (to - from) : 0;
      const float disparity = a.disparity + t * (b.disparity - a.disparity);
      if (disparity <= target[at].disparity) continue;
      target[at].disparity = disparity;
      for (int c = 0; c < 3; ++c)
        target[at].colour[c] = a.colour[c] + t * (b.colour[c] - a.colour[c]);
    }
  }
}

/// Adds what a camera further from the viewpoint saw: where `row` has nothing, or lies behind it.
inline void merge_row(const TexelRow& further, TexelRow& row) {
  for (std::size_t x = 0; x < row.size(); ++x) {
    if (!row[x].present() || further[x].disparity > row[x].disparity + same_surface)
      row[x] = further[x];
  }
}

/// Calls `fill(x, from)` for each missing sample, with the end of its gap that lies further back.
template <class Disparity, class Fill>
void fill_from_background(int width, const Disparity& disparity, const Fill& fill) {
  for (int x = 0; x < width; ++x) {
    if (disparity(x) >= 0) continue;
    const int left = x - 1;
    int right = x;
    while (right < width && disparity(right) < 0) ++right;
    if (left < 0 && right == width) return;
    const bool from_left = right == width || (left >= 0 && disparity(left) <= disparity(right));
    for (; x < right; ++x) fill(x, from_left ? left : right);
  }
}

}  // namespace pelnet::detail
