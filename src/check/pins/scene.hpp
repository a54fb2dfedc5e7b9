// A small test picture, which the pins share.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "check/support/data.hpp"

namespace check::pins {

using Hash = pelnet::Result<std::uint32_t>;
using Bytes = std::vector<std::uint8_t>;

/// A picture of slopes, an edge and noise, with a few black and white samples. `motion` moves it to
/// the left by that many luma samples.
struct Scene {
  std::vector<std::uint16_t> samples;
  pelnet::Picture<std::uint16_t> view;

  Scene(int width, int height, int bit_depth, int chroma_shift = 1, int motion = 0)
      : samples(static_cast<std::size_t>(3 * width * height)) {
    constexpr int peak = 16383;  // values have 14 bits until they are stored
    view.bit_depth = bit_depth;
    std::uint32_t noise = 1;
    for (int p = 0; p < 3; ++p) {
      const int step = p > 0 ? 1 << chroma_shift : 1;
      const pelnet::Plane<std::uint16_t> plane{samples.data() + p * width * height, width,
                                               (width + step - 1) / step,
                                               (height + step - 1) / step};
      for (int i = 0; i < plane.width * plane.height; ++i) {
        const int x = i % plane.width * step + motion;
        const int y = i / plane.width * step;
        noise = noise * 1664525 + 1013904223;
        const int stripe = (3 * x + 2 * y) % 67 < 30 ? 70 : 0;
        int value = 64 * (30 + 20 * p + x + y / 2 + stripe) + static_cast<int>(noise >> 24);
        if (noise % 997 < 4) value = noise % 2 == 0 ? 0 : peak;
        plane.at(i % plane.width, i / plane.width) =
            static_cast<std::uint16_t>(std::min(value, peak) * 4 >> (16 - bit_depth));
      }
      view.planes[p] = plane;
    }
  }
};

}  // namespace check::pins
