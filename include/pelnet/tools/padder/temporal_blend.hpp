// Padding for an inter-predicted frame. It keeps the previous frame's padding, which then costs no
// residual, and takes the fresh fill only beside active samples that have changed.
#pragma once

#include <cstdlib>

#include "pelnet/tools/padder/canvas.hpp"

namespace pelnet::detail::padding {

/// Decisions are made for square cells of 4 or 8 samples a side.
class TemporalBlend {
 public:
  /// Takes memory for canvases up to this size.
  TemporalBlend(Arena& arena, int width, int height) {
    const std::size_t count = static_cast<std::size_t>(ceil_div(width, smallest_cell)) *
                              static_cast<std::size_t>(ceil_div(height, smallest_cell));
    changed_ = arena.take<std::uint8_t>(count);
    renewed_ = arena.take<std::uint8_t>(count);
  }

  /// The canvas must hold a fresh fill. A cell has changed if its active samples differ from
  /// `previous` by more than `tolerance` on average.
  template <class T>
  void run(const Canvas& canvas, const Plane<const T>& previous, int bit_depth, int cell,
           float tolerance) const {
    PELNET_ASSERT(cell >= smallest_cell);
    const int columns = ceil_div(previous.width, cell);
    const int rows = ceil_div(previous.height, cell);
    const Flags changed{changed_, columns, columns, rows};
    const Flags renewed{renewed_, columns, columns, rows};
    std::int64_t total_sad = 0;
    std::int64_t total_active = 0;
    for (int row = 0; row < rows; ++row) {
      for (int column = 0; column < columns; ++column) {
        const Change change = measure(canvas, previous, bit_depth, column * cell, row * cell, cell);
        changed.at(column, row) =
            static_cast<float>(change.sad) > tolerance * static_cast<float>(change.active);
        total_sad += change.sad;
        total_active += change.active;
      }
    }
    if (total_sad > total_active * cut_difference) return;
    dilate(changed, renewed);
    blend(canvas, previous, bit_depth, cell, renewed);
  }

 private:
  using Flags = Plane<std::uint8_t>;  ///< 0 or 1 for each cell

  static constexpr int smallest_cell = 4;
  /// A larger mean absolute difference of all active samples is a scene cut. After a cut the old
  /// padding is of no use, and the fresh fill stays everywhere.
  static constexpr int cut_difference = 24 * Canvas::unit;
  /// The padding is renewed up to this many cells from one that has changed.
  static constexpr int renewal_radius = 1;

  struct Change {
    int sad = 0;
    int active = 0;
  };

  /// Compares the active samples of the cell whose corner is (left, top).
  template <class T>
  static Change measure(const Canvas& canvas, const Plane<const T>& previous, int bit_depth,
                        int left, int top, int cell) {
    Change change;
    for (int y = top; y < std::min(top + cell, previous.height); ++y) {
      for (int x = left; x < std::min(left + cell, previous.width); ++x) {
        if (canvas.active.at(x, y) == 0) continue;
        const int old = Canvas::from_sample(previous.at(x, y), bit_depth);
        change.sad += std::abs(canvas.samples.at(x, y) - old);
        ++change.active;
      }
    }
    return change;
  }

  static void dilate(const Flags& in, const Flags& out) {
    for (int y = 0; y < in.height; ++y) {
      const int top = std::max(y - renewal_radius, 0);
      const int bottom = std::min(y + renewal_radius, in.height - 1);
      for (int x = 0; x < in.width; ++x) {
        const int left = std::max(x - renewal_radius, 0);
        const int right = std::min(x + renewal_radius, in.width - 1);
        std::uint8_t any = 0;
        for (int v = top; v <= bottom; ++v) {
          for (int u = left; u <= right; ++u) any |= in.at(u, v);
        }
        out.at(x, y) = any;
      }
    }
  }

  /// The fresh fill's share is bilinear between the cells' centres, so that old and new padding
  /// meet without an edge.
  template <class T>
  static void blend(const Canvas& canvas, const Plane<const T>& previous, int bit_depth, int cell,
                    const Flags& renewed) {
    // Positions count half samples from the centre of the first cell.
    const int pitch = 2 * cell;
    for (int y = 0; y < previous.height; ++y) {
      const int v = std::max(2 * y + 1 - cell, 0);
      const int lower_weight = v % pitch;
      const std::uint8_t* const upper = renewed.row(v / pitch);
      const std::uint8_t* const lower = renewed.row(std::min(v / pitch + 1, renewed.height - 1));
      const auto share_in_column = [&](int column) {
        return upper[column] * (pitch - lower_weight) + lower[column] * lower_weight;
      };
      for (int x = 0; x < previous.width; ++x) {
        if (canvas.active.at(x, y) != 0) continue;
        const int u = std::max(2 * x + 1 - cell, 0);
        const int right_weight = u % pitch;
        const int left = u / pitch;
        const int right = std::min(left + 1, renewed.width - 1);
        const int share =
            share_in_column(left) * (pitch - right_weight) + share_in_column(right) * right_weight;
        const int old = Canvas::from_sample(previous.at(x, y), bit_depth);
        std::int16_t& sample = canvas.samples.at(x, y);
        sample = static_cast<std::int16_t>(old + (sample - old) * share / (pitch * pitch));
      }
    }
  }

  std::uint8_t* changed_;
  std::uint8_t* renewed_;
};

}  // namespace pelnet::detail::padding
