// The geometric partition as Kang, Lee and Ho (2009) published it. It has at most one line, and no
// side information.
#pragma once

#include <algorithm>
#include <optional>

#include "pelnet/tools/geometric_partition/border.hpp"
#include "pelnet/tools/geometric_partition/hough.hpp"

namespace pelnet::detail::geometric {

/// These are the paper's T1, T2 and T3. Each must be exceeded.
struct Thresholds {
  int step = 0;   ///< This is for the height of a step of the border.
  int edge = 0;   ///< This is for the Roberts magnitude of an edge point.
  int votes = 0;  ///< This is for the number of edge points on the line.
};

class PublishedLine {
 public:
  /// Looks for a line in the neighbour whose border has the higher step, and returns whether there
  /// is one. A line must cross the border between the block's first and last sample.
  template <class T>
  bool find(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
            const Border& border, const Thresholds& thresholds) {
    const std::optional<int> left = border.highest_step(0, Border::left_index(0), thresholds.step);
    const std::optional<int> above =
        border.highest_step(Border::above_index(0), Border::length - 1, thresholds.step);
    if (!left && !above) return false;
    from_left_ = !above || (left && border.height(*left) > border.height(*above));
    PELNET_ASSERT(from_left_ ? neighbours.left : neighbours.above);

    const int size = block.width;
    const T* const origin = &picture.at(block.x, block.y);
    const Neighbour<T> neighbour = from_left_ ? Neighbour<T>{origin, picture.stride, 1}
                                              : Neighbour<T>{origin, 1, picture.stride};
    const int depth = std::min(size, from_left_ ? block.x : block.y);
    EdgePoints points;
    find_edge_points(neighbour, {0, size - 1, depth, thresholds.edge}, points);
    line_ = strongest_line(points, size);
    const bool crosses_border = side_at_border(0) != side_at_border(size - 1);
    return line_.votes > thresholds.votes && crosses_border;
  }

  /// A sample takes the border sample in line with it, if both are on one side of the line.
  /// Otherwise it takes the mean of the border on its own side. find() must have succeeded.
  template <class T>
  void predict(const Border& border, const Plane<T>& out) const {
    const int size = out.width;
    const auto border_sample = [&](int u) { return from_left_ ? border.left(u) : border.above(u); };
    int sums[2] = {};
    int counts[2] = {};
    for (int u = 0; u < size; ++u) {
      const int side = side_at_border(u);
      sums[side] += border_sample(u);
      ++counts[side];
    }
    PELNET_ASSERT(counts[0] > 0 && counts[1] > 0);
    const int means[2] = {(sums[0] + counts[0] / 2) / counts[0],
                          (sums[1] + counts[1] / 2) / counts[1]};
    const std::ptrdiff_t u_stride = from_left_ ? out.stride : 1;
    const std::ptrdiff_t v_stride = from_left_ ? 1 : out.stride;
    for (int u = 0; u < size; ++u) {
      const int border_side = side_at_border(u);
      const int in_line = border_sample(u);
      for (int v = 0; v < size; ++v) {
        const int side = line_.side_of(u, v);
        out.data[u * u_stride + v * v_stride] =
            static_cast<T>(side == border_side ? in_line : means[side]);
      }
    }
  }

 private:
  int side_at_border(int u) const { return line_.side_of(u, -1); }

  HoughLine line_;  ///< This is in the coordinates of the Neighbour.
  bool from_left_ = false;
};

}  // namespace pelnet::detail::geometric
