// Pictures for the tools' tests, each plane with a stride and a guard band of its own.
#pragma once

#include <cmath>

#include "check/support/levels.hpp"
#include "support/support.hpp"

namespace test {

/// Returns a pattern of waves and discs, in 0..255. It uses only integers, so that every machine
/// makes the same picture.
inline int texture(int x, int y) {
  const auto wave = [](int phase, int period) {
    return std::abs((phase + 100 * period) % (2 * period) - period) * 50 / period;
  };
  const int u = (x + 480) % 48 - 24;
  const int v = (y + 400) % 40 - 20;
  return 30 + wave(2 * x + y, 37) + wave(x - 3 * y, 23) + wave(x * x / 64 + y, 11) / 2 +
         (u * u + v * v < 150 ? 70 : 0);
}

template <class T>
class Image {
 public:
  static constexpr T guard = 77;

  /// A negative `shift_x` gives luma alone.
  Image(int width, int height, int shift_x = 1, int shift_y = 1, int bit_depth = 8) {
    view.bit_depth = bit_depth;
    for (int p = 0; p < (shift_x < 0 ? 1 : 3); ++p) {
      const int w = p == 0 ? width : pelnet::detail::ceil_div(width, 1 << shift_x);
      const int h = p == 0 ? height : pelnet::detail::ceil_div(height, 1 << shift_y);
      // The last row ends with the allocation, where a sanitizer sees any further access.
      memory_[p] = Array<T>((w + 3) * (h - 1) + w, guard);
      view.planes[p] = {memory_[p].data(), w + 3, w, h};
    }
  }
  Image(const Image&) = delete;
  Image& operator=(const Image&) = delete;

  template <class Op>
  void each(const Op& op) const {
    for (int p = 0; p < view.plane_count(); ++p) {
      for (int y = 0; y < view.planes[p].height; ++y) {
        for (int x = 0; x < view.planes[p].width; ++x) op(p, x, y, view.planes[p].at(x, y));
      }
    }
  }

  /// Paints the texture, moved by (dx, dy) luma samples.
  void paint(int dx = 0, int dy = 0) const {
    each([&](int p, int x, int y, T& sample) {
      const int across =
          p == 0 ? 0 : pelnet::detail::subsampling(view.width(), view.planes[p].width);
      const int down =
          p == 0 ? 0 : pelnet::detail::subsampling(view.height(), view.planes[p].height);
      sample = static_cast<T>(texture((x << across) - dx + 9 * p, (y << down) - dy)
                              << (view.bit_depth - 8));
    });
  }

  /// Returns the MSE over all planes, on the scale of 8-bit samples.
  template <class U>
  double squared_error(const Image<U>& other) const {
    double sum = 0;
    double count = 0;
    each([&](int p, int x, int y, T sample) {
      sum += std::pow(std::ldexp(sample, 8 - view.bit_depth) -
                          std::ldexp(other.view.planes[p].at(x, y), 8 - other.view.bit_depth),
                      2);
      ++count;
    });
    return sum / count;
  }

  /// It covers the samples and the guard bands.
  std::uint32_t hash() const {
    std::uint32_t state = 0;
    for (const auto& plane : memory_) state = test::hash(plane, state);
    return state;
  }

  pelnet::Picture<T> view;

 private:
  Array<T> memory_[3];
};

}  // namespace test
