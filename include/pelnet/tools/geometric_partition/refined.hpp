// The refined geometric partition. Each of the highest steps of the border gives a line through
// that step, which an encoder may turn and shift.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/hough.hpp"
#include "pelnet/tools/geometric_partition/sides.hpp"

namespace pelnet::detail::geometric {

/// A half turn has 4 * size different angles. This returns the difference between two.
constexpr int angle_unit(int size) { return half_turn / (4 * size); }

/// Returns the angle, in the coordinates of the Neighbour, at which the edge that causes `step`
/// meets the border.
template <class T>
int find_angle(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
               const Border& border, int step) {
  // Edges bend, so only points within this many samples of the step vote.
  constexpr int reach = 8;
  const int size = block.width;
  // The neighbour's column u = 0 holds the sample before the step. The search starts as all that is
  // available of the neighbour.
  Neighbour<T> neighbour{};
  EdgeSearch search{};
  if (step >= Border::corner) {
    const int x = step - Border::above_index(0);
    neighbour = {&picture.at(block.x + x, block.y), 1, picture.stride};
    search.first_u = -x - (neighbours.left ? block.x : 0);
    search.last_u = size + neighbours.above_right - 1 - x;
    search.depth = block.y;
  } else {
    // On the left the border runs upwards, and so does u.
    const int y = Border::left_index(0) - step;
    neighbour = {&picture.at(block.x, block.y + y), -picture.stride, 1};
    search.first_u = y + 1 - size - neighbours.below_left;
    search.last_u = y + (neighbours.above ? block.y : 0);
    search.depth = block.x;
  }
  search.first_u = std::max(search.first_u, 1 - reach);
  search.last_u = std::min(search.last_u, reach);
  search.depth = std::min(search.depth, reach);
  // Only edges of the step's sign and nearly its height vote, so that no other edge takes the line.
  search.threshold = border.height(step) * 3 / 4;
  search.polarity = border.rise(step) < 0 ? -1 : 1;
  EdgePoints points;
  find_edge_points(neighbour, search, points);
  return strongest_angle(points, angle_unit(size));
}

/// Returns the line through a step, in the block's coordinates. `angle` is as find_angle() gives
/// it. `shift` moves the line along the border, and is -1, 0 or 1.
inline Line line_through(int step, int angle, int shift) {
  // A shift is this many eighths of a sample, so that it nearly reaches a sample beside the step.
  constexpr int shift_eighths = 3;
  // Without a shift the line passes midway between the step's two samples.
  const int from_corner = eighths * (step - Border::corner) + eighths / 2 + shift_eighths * shift;
  // The border, and so the corner, lies one sample outside the block.
  constexpr int outside = -eighths;
  if (from_corner >= 0) return {outside + from_corner, outside, angle};
  return {outside, outside - from_corner, angle - quarter_turn};
}

/// Predicts each side of a line from the surface on that side of `step`.
template <class T>
void predict_two_surfaces(const Border& border, int step, const Line& line, const Plane<T>& out) {
  const int size = out.width;
  const Surface left(border, size, step, line.left_side());
  const Surface right(border, size, step, 1 - line.left_side());
  for (int y = 0; y < size; ++y) {
    const int cut = line.cut(y, size);
    left.predict(y, 0, cut, out.row(y));
    right.predict(y, cut, size, out.row(y));
  }
}

/// Gives the SSE of predict_two_surfaces() for any line through one step. It keeps prefix sums
/// along each row, so a line costs one look-up a row.
class PartitionSse {
 public:
  template <class T>
  PartitionSse(const Border& border, int step, const Plane<T>& source) : size_(source.width) {
    const int size = size_;
    const Surface surfaces[2] = {{border, size, step, 0}, {border, size, step, 1}};
    std::int64_t sse0 = 0;
    std::int64_t sse1 = 0;
    for (int y = 0; y < size; ++y) {
      int rows[2][max_size];
      for (const int side : {0, 1}) surfaces[side].predict(y, 0, size, rows[side]);
      std::int64_t excess = 0;
      excess_[y][0] = 0;
      for (int x = 0; x < size; ++x) {
        const std::int64_t error0 = source.at(x, y) - rows[0][x];
        const std::int64_t error1 = source.at(x, y) - rows[1][x];
        sse0 += error0 * error0;
        sse1 += error1 * error1;
        excess += error0 * error0 - error1 * error1;
        excess_[y][x + 1] = excess;
      }
    }
    whole_block_[0] = sse0;
    whole_block_[1] = sse1;
  }

  std::int64_t with(const Line& line) const {
    std::int64_t left_excess = 0;
    for (int y = 0; y < size_; ++y) left_excess += excess_[y][line.cut(y, size_)];
    // This is the right surface's SSE over the whole block, corrected left of the line.
    if (line.left_side() == 0) return whole_block_[1] + left_excess;
    return whole_block_[0] - left_excess;
  }

 private:
  int size_;
  std::int64_t whole_block_[2];  ///< This is the SSE if one surface covered the whole block.
  /// Entry [y][x] is the SSE of surface 0 less that of surface 1, over the first x samples of row
  /// y.
  std::int64_t excess_[max_size][max_size + 1];
};

}  // namespace pelnet::detail::geometric
