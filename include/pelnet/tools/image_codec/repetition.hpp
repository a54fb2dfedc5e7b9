// Tells pictures whose error is a matter of luck.
#pragma once

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/image_codec/block_transform.hpp"

namespace pelnet::detail::image {

/// Over many different blocks, rounding errors average out and a finer step is closer. With few,
/// as in patterns, ramps and tiny pictures, a coarse step may happen to hit them.
template <class T>
bool is_repetitive(const Picture<const T>& picture) {
  constexpr int many = 256;
  constexpr std::uint32_t fnv_prime = 16777619;
  std::uint32_t seen[many];
  int count = 0;
  for (int top = 0; top < picture.height(); top += block_side) {
    for (int left = 0; left < picture.width(); left += block_side) {
      std::uint32_t hash = 0;
      for (int p = 0; p < picture.plane_count(); ++p) {
        const Plane<const T>& plane = picture.planes[p];
        const int first = plane.at(left, top);
        for (int y = top; y < std::min(top + block_side, plane.height); ++y) {
          for (int x = left; x < std::min(left + block_side, plane.width); ++x)
            hash = (hash ^ static_cast<std::uint32_t>(plane.at(x, y) - first)) * fnv_prime + 1;
        }
      }
      if (std::find(seen, seen + count, hash) != seen + count) continue;
      if (count == many) return false;
      seen[count++] = hash;
    }
  }
  return true;
}

}  // namespace pelnet::detail::image
