// Detects pictures that consist of few different blocks, such as patterns, ramps and icons.
//
// Over many different blocks, rounding errors average out and a finer step gives less error. With
// few, a coarse step may happen to hit them better, so the encoder tries each step.
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/image_codec/block_transform.hpp"

namespace pelnet::detail::image {

/// Hashes a block less its first sample in each plane, so that the blocks of a ramp count as one.
template <class T>
std::uint32_t block_shape_hash(const Picture<const T>& picture, int left, int top) {
  constexpr std::uint32_t fnv_prime = 16777619;
  const int right = std::min(left + block_side, picture.width());
  const int bottom = std::min(top + block_side, picture.height());
  std::uint32_t hash = 0;
  for (int p = 0; p < picture.plane_count(); ++p) {
    const Plane<const T>& plane = picture.planes[p];
    const int first = plane.at(left, top);
    for (int y = top; y < bottom; ++y) {
      for (int x = left; x < right; ++x)
        hash = (hash ^ static_cast<std::uint32_t>(plane.at(x, y) - first)) * fnv_prime + 1;
    }
  }
  return hash;
}

template <class T>
bool is_repetitive(const Picture<const T>& picture) {
  constexpr int max_different_blocks = 256;
  std::uint32_t seen[max_different_blocks];
  int count = 0;
  for (int top = 0; top < picture.height(); top += block_side) {
    for (int left = 0; left < picture.width(); left += block_side) {
      const std::uint32_t hash = block_shape_hash(picture, left, top);
      if (std::find(seen, seen + count, hash) != seen + count) continue;
      if (count == max_different_blocks) return false;
      seen[count] = hash;
      ++count;
    }
  }
  return true;
}

}  // namespace pelnet::detail::image
