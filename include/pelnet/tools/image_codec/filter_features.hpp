// The inputs of the stripe filter (stripe_filter.hpp): 40 features for each pixel, from the 5x5
// pixels around it.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

/// The filter works on three colour axes: brightness and two colour differences. Each row has the
/// factors of R, G and B. The axes are orthogonal, so each can be fitted alone.
inline constexpr int filter_axes[3][3] = {{1, 1, 1}, {1, 0, -1}, {1, -2, 1}};

/// Computes features from a ring of five rows on each axis. While row y is visited, the ring holds
/// rows y - 2 to y + 2 as they were before any of them was visited. So a visitor may overwrite row
/// y of the picture.
class FilterFeatures {
 public:
  /// A tap is two pixels on opposite sides of the centre.
  static constexpr int taps = 6;
  /// Each axis has, in order: for each tap, the sum of its two differences from the centre; the
  /// same sums, of clipped differences; and the centre's value.
  static constexpr int per_axis = 2 * taps + 1;
  /// A constant follows the features of the three axes.
  static constexpr int count = 3 * per_axis + 1;
  /// A row is visited in segments of this many pixels.
  static constexpr int segment = 128;
  using Segment = std::int16_t[segment];

  FilterFeatures(int width, Arena& arena)
      : stride_(round_up(width, segment) + 2 * reach),
        ring_(arena.take<std::int16_t>(product(3 * ring_rows, stride_))) {}

  /// Calls `use(x, y, length, features)` for each segment, in raster order. `features[k][i]` is
  /// feature k of pixel (x + i, y), and is 0 from `length` on. `scale` is the quality's.
  template <class T, class Use>
  void visit(const Picture<T>& picture, int scale, const Use& use) const {
    PELNET_ASSERT(round_up(picture.width(), segment) + 2 * reach <= stride_);
    for (int y = -reach; y < reach; ++y) read_row(picture, y);
    for (int y = 0; y < picture.height(); ++y) {
      read_row(picture, y + reach);
      for (int x = 0; x < picture.width(); x += segment) {
        const int length = std::min(segment, picture.width() - x);
        Segment features[count];
        for (int axis = 0; axis < 3; ++axis)
          compute_axis(axis, x, y, scale, &features[product(axis, per_axis)]);
        std::fill_n(features[count - 1], segment, constant);
        if (length < segment) {
          for (Segment& feature : features)
            std::fill(feature + length, feature + segment, std::int16_t{0});
        }
        use(x, y, length, features);
      }
    }
  }

 private:
  static constexpr int reach = 2;
  static constexpr int ring_rows = 2 * reach + 1;
  /// The centre's value is shifted down by this, and the constant feature is this large. A step of
  /// their weights then has about as much effect as a step of a tap's weight.
  static constexpr int value_shift = 2;
  static constexpr std::int16_t constant = 32;

  /// Returns column 0 of a row in the ring. The row has `reach` samples of padding on either side.
  std::int16_t* ring_row(int axis, int y) const {
    PELNET_ASSERT(y >= -reach);
    const int slot = (y + ring_rows) % ring_rows;
    return ring_ + product(3 * slot + axis, stride_) + reach;
  }

  /// Projects a row of the picture on the axes. Outside the picture the nearest pixel repeats.
  template <class T>
  void read_row(const Picture<T>& picture, int y) const {
    const int width = picture.width();
    const int inside = std::clamp(y, 0, picture.height() - 1);
    const T* colours[3];
    for (int c = 0; c < 3; ++c) colours[c] = picture.planes[c % picture.plane_count()].row(inside);
    for (int axis = 0; axis < 3; ++axis) {
      std::int16_t* const to = ring_row(axis, y);
      const int* const factors = filter_axes[axis];
      for (int x = 0; x < width; ++x) {
        to[x] = static_cast<std::int16_t>(factors[0] * (colours[0][x] - mid_grey) +
                                          factors[1] * (colours[1][x] - mid_grey) +
                                          factors[2] * (colours[2][x] - mid_grey));
      }
      std::fill(to - reach, to, to[0]);
      std::fill(to + width, to + stride_ - reach, to[width - 1]);
    }
  }

  void compute_axis(int axis, int x, int y, int scale, Segment* features) const {
    constexpr int offsets[taps][2] = {{1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}};
    // Differences below this limit are mostly quantisation noise. Larger ones are mostly edges.
    const auto limit = static_cast<std::int16_t>(scale / 4);
    const auto clipped = [limit](std::int16_t value) {
      return std::max(std::min(value, limit), static_cast<std::int16_t>(-limit));
    };
    // Local copies show the compiler that nothing overlaps, so that it vectorises the loop.
    Segment centre;
    Segment ahead;
    Segment behind;
    std::copy_n(ring_row(axis, y) + x, segment, centre);
    for (int tap = 0; tap < taps; ++tap) {
      const int dx = offsets[tap][0];
      const int dy = offsets[tap][1];
      std::copy_n(ring_row(axis, y + dy) + x + dx, segment, ahead);
      std::copy_n(ring_row(axis, y - dy) + x - dx, segment, behind);
      for (int i = 0; i < segment; ++i) {
        const auto a = static_cast<std::int16_t>(ahead[i] - centre[i]);
        const auto b = static_cast<std::int16_t>(behind[i] - centre[i]);
        features[tap][i] = static_cast<std::int16_t>(a + b);
        features[taps + tap][i] = static_cast<std::int16_t>(clipped(a) + clipped(b));
      }
    }
    for (int i = 0; i < segment; ++i)
      features[per_axis - 1][i] = static_cast<std::int16_t>(centre[i] >> value_shift);
  }

  int stride_;
  std::int16_t* ring_;
};

}  // namespace pelnet::detail::image
