// What the motion search reads and writes: pyramids of luma, and fields of motion vectors.
#pragma once

#include <array>

#include "pelnet/tools/video_filter/frames.hpp"
#include "pelnet/tools/video_filter/kernels/motion.hpp"

namespace pelnet::detail::video {

/// Luma at its own size, which is pyramid level 0, and halved again and again.
struct Pyramid {
  /// Cuts are found at pyramid level 2. Pyramid level 4 follows motion of over 100 samples a frame.
  static constexpr int least_levels = 3;
  static constexpr int most_levels = 5;

  Plane<Stored> levels[most_levels];
  int count = 0;

  /// The size of the next level, in whole windows.
  static Size halved(Size size) {
    return {round_up(size.width / 2, window_side), round_up(size.height / 2, window_side)};
  }

  static Pyramid take(Arena& arena, const Plane<Stored>& luma) {
    Pyramid pyramid;
    pyramid.levels[0] = luma;
    pyramid.count = 1;
    Size size{luma.width, luma.height};
    while (pyramid.count < most_levels) {
      size = halved(size);
      // A level that is one window high or wide would be mostly margin.
      const bool too_small = std::min(size.width, size.height) <= window_side;
      if (too_small && pyramid.count >= least_levels) break;
      pyramid.levels[pyramid.count] = take_padded_plane(arena, size, margin);
      ++pyramid.count;
    }
    return pyramid;
  }

  /// Computes the other levels from level 0, whose margins must be filled.
  void build(const MotionKernels& kernels, const Context& context) const {
    for (int level = 1; level < count; ++level) {
      const Plane<Stored>& from = levels[level - 1];
      const Plane<Stored>& to = levels[level];
      for_each_row(context, to.height, [&](int y) {
        kernels.halve_rows(from.row(2 * y), from.row(2 * y + 1), to.width, to.row(y));
        extend_row<1>(to.row(y), to.width, to.width);
      });
      extend_columns(to, to.height, margin);
    }
  }
};

/// The displacement from a place in the current frame to its match, in sixteenths of a sample.
struct MotionVector {
  int x = 0;
  int y = 0;

  bool operator==(const MotionVector& other) const { return x == other.x && y == other.y; }
  MotionVector operator+(const MotionVector& other) const { return {x + other.x, y + other.y}; }
};

struct Match {
  MotionVector vector;
  int error = 0;  ///< The weighted MSE, as `match_error` gives it.
};

/// One match for each square cell of a plane. A cell is matched by the 16x16 window around it, so
/// the windows of 8x8 cells overlap by half, and those of 16x16 cells do not overlap.
struct MotionField {
  Plane<Match> cells;
  int cell_side = window_side;

  static MotionField take(Arena& arena, const Plane<Stored>& plane, int cell_side) {
    return {take_map<Match>(arena, {plane.width / cell_side, plane.height / cell_side}), cell_side};
  }

  bool overlaps() const { return cell_side < window_side; }

  /// The first column or row of the window of a cell in this column or row.
  int window_start(int cell) const { return cell * cell_side - (window_side - cell_side) / 2; }

  /// The nearest cell, for one that may be outside the field.
  const Match& nearest(int x, int y) const {
    return cells.at(std::clamp(x, 0, cells.width - 1), std::clamp(y, 0, cells.height - 1));
  }
};

/// How far a window may start before a plane, or end after it. With the filter's taps, and with the
/// sample that the search looks further, it stays within the margin.
inline constexpr int window_overhang = margin - luma_taps;

/// Returns the window of `plane` that starts at this place, which counts sixteenths of a sample. A
/// window that is too far outside is moved to the margin, which holds the same repeated samples.
/// `step` is 2 where Cb and Cr alternate.
template <int step>
SubsampleWindow window_at(const Plane<Stored>& plane, int x, int y) {
  constexpr int overhang = window_overhang / step;
  constexpr int side = window_side / step;
  const int column =
      std::clamp(x >> vector_fraction_bits, -overhang, plane.width / step + overhang - side);
  const int row = std::clamp(y >> vector_fraction_bits, -overhang, plane.height + overhang - side);
  return {&plane.at(column * step, row), plane.stride, x & (vector_unit - 1),
          y & (vector_unit - 1)};
}

using WindowWeights = std::array<std::int16_t, window_area>;

/// Returns a window's weights as products of a symmetric profile, of which `half` is the first
/// half. A profile of 8 values gives a window of chroma, in which Cb and Cr alternate.
template <std::size_t count>
constexpr WindowWeights separable_window(const int (&half)[count], int factor) {
  constexpr std::size_t side = 2 * count;
  constexpr std::size_t step = window_side / side;
  WindowWeights weights{};
  for (std::size_t y = 0; y < side; ++y) {
    for (std::size_t value = 0; value < window_side; ++value) {
      const std::size_t x = value / step;
      const int product = half[std::min(x, side - 1 - x)] * half[std::min(y, side - 1 - y)];
      weights[y * window_side + value] = static_cast<std::int16_t>(product * factor);
    }
  }
  return weights;
}

}  // namespace pelnet::detail::video
