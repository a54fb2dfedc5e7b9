// Both pictures in 8 bits at several scales, and the SAD of a block along a motion vector.
#pragma once

#include <utility>

#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/interpolate/motion_field.hpp"

namespace pelnet::detail::interpolation {

/// Both pictures at one scale.
///
/// A block's SAD is taken over its match area: the 16x16 samples that have the 8x8 block at their
/// centre. Except in `sample`, (x, y) counts blocks.
struct PyramidLevel {
  Plane<std::uint8_t> planes[2];
  int margin = 0;  ///< The planes extend the window by this many samples on every side.
  const MatchKernels* kernels = nullptr;

  Size blocks() const {
    return {(planes[0].width - 2 * margin) / block, (planes[0].height - 2 * margin) / block};
  }
  std::ptrdiff_t stride() const { return planes[0].stride; }

  /// (x, y) counts samples from the window's corner, and may lie in the margin.
  const std::uint8_t* sample(int picture, int x, int y) const {
    PELNET_ASSERT(planes[picture].contains({x + margin, y + margin, 1, 1}));
    return &planes[picture].at(x + margin, y + margin);
  }

  /// The corner of a block's match area, moved by (dx, dy) samples.
  const std::uint8_t* match_corner(int picture, int x, int y, int dx, int dy) const {
    return sample(picture, x * block - block / 2 + dx, y * block - block / 2 + dy);
  }

  /// The SAD between the pictures along `v`, with bilinear interpolation.
  int sad(int x, int y, MotionVector v) const {
    const int dx = v.x >> vector_bits;
    const int dy = v.y >> vector_bits;
    const int fraction_x = v.x & (whole_sample - 1);
    const int fraction_y = v.y & (whole_sample - 1);
    const std::uint8_t* const first = match_corner(0, x, y, -dx, -dy);
    const std::uint8_t* const second = match_corner(1, x, y, dx, dy);
    if ((fraction_x | fraction_y) == 0) return kernels->sad(first, second, stride());
    return kernels->fractional_sad(first, second, stride(), fraction_x, fraction_y);
  }

  /// The match areas of both pictures at the whole-sample displacement that is nearest to `v`. The
  /// second picture takes the larger half of an odd displacement.
  std::pair<const std::uint8_t*, const std::uint8_t*> integer_areas(int x, int y,
                                                                    MotionVector v) const {
    const Point whole = v.displacement();
    const Point half{whole.x >> 1, whole.y >> 1};
    return {match_corner(0, x, y, -half.x, -half.y),
            match_corner(1, x, y, whole.x - half.x, whole.y - half.y)};
  }

  /// A cheaper estimate of `sad`, without interpolation.
  int integer_sad(int x, int y, MotionVector v) const {
    const auto [first, second] = integer_areas(x, y, v);
    return kernels->sad(first, second, stride());
  }

  /// The SAD of one picture against itself, moved both ways by (dx, dy) samples. It measures how
  /// much detail the block has.
  int self_sad(int picture, int x, int y, int dx, int dy) const {
    return kernels->sad(match_corner(picture, x, y, -dx, -dy), match_corner(picture, x, y, dx, dy),
                        stride());
  }
};

/// Level 0 has the full resolution, and each further level half that of the one before.
class Pyramids {
 public:
  static constexpr int levels = 4;

  /// Takes memory for windows up to this size, whose sides are whole blocks.
  Pyramids(Arena& arena, int width, int height) {
    for (int level = 0; level < levels; ++level) {
      // The margin holds the longest vector, the match area and the interpolation's taps.
      levels_[level].margin = (search_range >> level) + block;
      for (auto& plane : levels_[level].planes)
        plane = take_plane<std::uint8_t>(arena, side(width, level), side(height, level));
    }
  }

  /// `read_row(picture, x, y, count, to)` gives 8-bit luma anywhere in or around the window.
  template <class ReadRow>
  void build(int width, int height, const ReadRow& read_row, const Context& context) {
    PELNET_ASSERT(side(width, 0) <= levels_[0].stride());
    for (int level = 0; level < levels; ++level) {
      PyramidLevel& own = levels_[level];
      own.kernels = &table_at<MatchKernels>(resolve(context.isa));
      for (int picture = 0; picture < 2; ++picture) {
        Plane<std::uint8_t>& plane = own.planes[picture];
        plane.width = side(width, level);
        plane.height = side(height, level);
        parallel_for(context, plane.height, [&](int y, int /*worker*/) {
          if (level == 0) {
            read_row(picture, -own.margin, y - own.margin, plane.width, plane.row(y));
          } else {
            const PyramidLevel& finer = levels_[level - 1];
            const int offset = finer.margin - 2 * own.margin;
            halve_row(finer.planes[picture], offset, y, plane.width, plane.row(y));
          }
        });
      }
    }
  }

  const PyramidLevel& operator[](int level) const { return levels_[level]; }

 private:
  /// The side of a level's planes, with both margins.
  int side(int window_side, int level) const {
    return round_up(ceil_div(window_side, 1 << level), block) + 2 * levels_[level].margin;
  }

  /// Makes row `y` from means of 2x2 samples. The coarser plane's corner lies at (offset, offset)
  /// of the finer one.
  static void halve_row(const Plane<std::uint8_t>& from, int offset, int y, int count,
                        std::uint8_t* to) {
    const std::uint8_t* const upper = &nearest(from, 0, 2 * y + offset);
    const std::uint8_t* const lower = &nearest(from, 0, 2 * y + offset + 1);
    const int last = from.width - 2;
    for (int x = 0; x < count; ++x) {
      const int at = std::clamp(2 * x + offset, 0, last);
      const int sum = upper[at] + upper[at + 1] + lower[at] + lower[at + 1];
      to[x] = static_cast<std::uint8_t>((sum + 2) >> 2);
    }
  }

  PyramidLevel levels_[levels];
};

}  // namespace pelnet::detail::interpolation
