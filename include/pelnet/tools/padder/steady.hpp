// Padding for a predicted frame: the last frame's, renewed only beside active samples that changed.
#pragma once

#include <cstdlib>

#include "pelnet/tools/padder/canvas.hpp"

namespace pelnet::detail {

class SteadyBlend {
 public:
  /// For canvases up to this size.
  SteadyBlend(Arena& arena, int width, int height) {
    const std::size_t count = static_cast<std::size_t>(ceil_div(width, 4)) *
                              static_cast<std::size_t>(ceil_div(height, 4));
    changed_ = arena.take<std::uint8_t>(count);
    renewed_ = arena.take<std::uint8_t>(count);
  }

  /// The canvas holds a fresh fill. A `cell`, of 4 or 8 samples a side, has changed if its active
  /// samples differ from `previous` by more than `tolerance` on average.
  template <class T>
  void run(const Canvas& canvas, const Plane<const T>& previous, int bit_depth, int cell,
           float tolerance) const {
    const int columns = ceil_div(previous.width, cell), rows = ceil_div(previous.height, cell);
    const Plane<std::uint8_t> changed{changed_, columns, columns, rows},
        renewed{renewed_, columns, columns, rows};
    const auto old = [&](int x, int y) {
      return Canvas::from_sample(previous.at(x, y), bit_depth);
    };
    std::int64_t all_change = 0, all_count = 0;
    for (int j = 0; j < rows; ++j) {
      for (int i = 0; i < columns; ++i) {
        int change = 0, count = 0;
        for (int y = j * cell; y < std::min((j + 1) * cell, previous.height); ++y) {
          for (int x = i * cell; x < std::min((i + 1) * cell, previous.width); ++x) {
            if (canvas.active.at(x, y) == 0) continue;
            change += std::abs(canvas.samples.at(x, y) - old(x, y));
            ++count;
          }
        }
        changed.at(i, j) = static_cast<float>(change) > tolerance * static_cast<float>(count);
        all_change += change;
        all_count += count;
      }
    }
    // After a cut the old padding is of no use.
    if (all_change > all_count * 24 * Canvas::unit) return;

    constexpr int reach = 1;
    for (int j = 0; j < rows; ++j) {
      for (int i = 0; i < columns; ++i) {
        std::uint8_t any = 0;
        for (int v = std::max(j - reach, 0); v <= std::min(j + reach, rows - 1); ++v) {
          for (int u = std::max(i - reach, 0); u <= std::min(i + reach, columns - 1); ++u)
            any |= changed.at(u, v);
        }
        renewed.at(i, j) = any;
      }
    }
    // Bilinear between cells, so that old and new meet without an edge.
    const int span = 2 * cell;
    for (int y = 0; y < previous.height; ++y) {
      const int v = std::max(2 * y + 1 - cell, 0), down = v % span;
      const std::uint8_t *upper = renewed.row(v / span),
                         *lower = renewed.row(std::min(v / span + 1, rows - 1));
      for (int x = 0; x < previous.width; ++x) {
        if (canvas.active.at(x, y) != 0) continue;
        const int u = std::max(2 * x + 1 - cell, 0), across = u % span;
        const auto column = [&](int i) { return upper[i] * (span - down) + lower[i] * down; };
        const int share = column(u / span) * (span - across) +
                          column(std::min(u / span + 1, columns - 1)) * across;
        std::int16_t& sample = canvas.samples.at(x, y);
        sample =
            static_cast<std::int16_t>(old(x, y) + (sample - old(x, y)) * share / (span * span));
      }
    }
  }

 private:
  std::uint8_t* changed_;
  std::uint8_t* renewed_;
};

}  // namespace pelnet::detail
