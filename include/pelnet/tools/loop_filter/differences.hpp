// One run of a network that sees a depth map only as differences between neighbouring samples.
//
// The differences count in quantiser steps and are companded. So the network works at any distance
// and in any unit, and neither depth edges nor holes saturate its input.
//
// Each position is a block of 2x2 samples, numbered in raster order. Its 24 input channels are
// bytes, four to a word, and `byte_bias` stands for 0:
//
//   Words 0 to 3   For each sample, its differences to the left, right, upper and lower neighbour.
//   Word 4         For each sample, 1.0 if it is a hole.
//   Word 5         For each sample, 0.5 for each line of the 8x8 grid that it touches.
//
// The 4 output channels are the samples' corrections, in half steps. Training mirrors this file.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/tools/loop_filter/depth_map.hpp"
#include "pelnet/tools/loop_filter/sample_layouts.hpp"

namespace pelnet::detail::filter {

inline constexpr int difference_input_channels = 24;
inline constexpr int difference_output_channels = 4;

template <class T>
class DifferencePass {
 public:
  DifferencePass(const DepthMap<T>& map, const Rect& region, int output_unit)
      : map_(map), region_(region) {
    const std::int64_t step = quantiser_step(map.coding.qp);
    difference_to_index_ = (std::int64_t{indices_per_step} << (step_bits + fraction_bits)) / step;
    const std::int64_t outputs_per_step = std::int64_t{2} * output_unit;
    output_to_change_ = (step << fraction_bits) / (outputs_per_step << step_bits);
  }

  /// Fills one row of the network's input.
  void load(const WordRow& row) const {
    for (int i = 0; i < row.count; ++i) {
      const int left = 2 * (row.x + i);
      const int top = 2 * row.y;
      Window window;
      read_window(left - 1, top - 1, window);
      std::uint8_t words[input_words][4];
      for (int sample = 0; sample < 4; ++sample) {
        const int dx = sample % 2;
        const int dy = sample / 2;
        const int u = 1 + dx;
        const int v = 1 + dy;
        const int own = window[v][u];
        const int neighbours[4] = {window[v][u - 1], window[v][u + 1], window[v - 1][u],
                                   window[v + 1][u]};
        for (int k = 0; k < 4; ++k) words[sample][k] = difference_byte(own, neighbours[k]);
        words[hole_word][sample] = mark_byte(map_.is_hole(own) ? 2 : 0);
        words[grid_word][sample] = mark_byte(grid_lines(left + dx) + grid_lines(top + dy));
      }
      for (int w = 0; w < input_words; ++w) std::memcpy(row.plane(w) + i, words[w], sizeof(Word));
    }
  }

  /// Writes the samples of one row of the network's output. Word 0 of a position has the
  /// corrections of its upper two samples, and word 1 those of its lower two.
  void store(const WordRow& row) const {
    constexpr int half = 1 << (fraction_bits - 1);
    for (int pair = 0; pair < 2; ++pair) {
      const Rect part = block_row_in_region(pair, {row.x, row.y, row.count}, region_);
      for (int x = part.x; x < part.x + part.width; ++x) {
        const Word word = row.plane(pair)[x / 2 - row.x];
        const auto output = static_cast<std::int16_t>(word >> (16 * (x % 2)));
        const std::int64_t change = (output * output_to_change_ + half) >> fraction_bits;
        map_.put_changed(x, part.y, static_cast<int>(change));
      }
    }
  }

 private:
  static constexpr int input_words = difference_input_channels / 4;
  static constexpr int hole_word = 4;
  static constexpr int grid_word = 5;
  /// The two factors at the end of the class have this many fractional bits.
  static constexpr int fraction_bits = 16;
  /// The companding table is indexed by 64ths of a step, and ends at 32 steps.
  static constexpr int indices_per_step = 64;
  static constexpr int largest_index = 32 * indices_per_step;

  /// A difference d becomes 127 * d / (d + 2 steps), rounded. That resolves coding noise finely,
  /// and still tells a depth edge from a slope.
  static constexpr std::array<std::uint8_t, largest_index + 1> companded = [] {
    std::array<std::uint8_t, largest_index + 1> table{};
    for (std::size_t i = 0; i < table.size(); ++i) {
      const std::size_t divisor = i + std::size_t{2} * indices_per_step;
      table[i] = static_cast<std::uint8_t>((127 * i + divisor / 2) / divisor);
    }
    return table;
  }();

  /// A window holds a position's 2x2 samples and a border of one sample.
  using Window = int[4][4];

  void read_window(int left, int top, Window& window) const {
    const bool inside = map_.in.plane.contains({left, top, 4, 4});
    for (int v = 0; v < 4; ++v) {
      for (int u = 0; u < 4; ++u)
        window[v][u] = inside ? map_.at_inside(left + u, top + v) : map_.at(left + u, top + v);
    }
  }

  /// Returns 1 for the first and last row or column of a cell of the 8x8 grid, and otherwise 0.
  static int grid_lines(int coordinate) { return (coordinate + 1) % 8 < 2 ? 1 : 0; }

  /// Returns the byte that the network sees as `halves` / 2.
  static std::uint8_t mark_byte(int halves) {
    constexpr int one_half = 16;
    return static_cast<std::uint8_t>(byte_bias + one_half * halves);
  }

  /// The difference to or from a hole is 0.
  std::uint8_t difference_byte(int own, int neighbour) const {
    const int difference = map_.is_hole(own) || map_.is_hole(neighbour) ? 0 : neighbour - own;
    const std::int64_t index = (std::abs(difference) * difference_to_index_) >> fraction_bits;
    const int magnitude =
        companded[static_cast<std::size_t>(std::min<std::int64_t>(index, largest_index))];
    return static_cast<std::uint8_t>(byte_bias + (difference < 0 ? -magnitude : magnitude));
  }

  const DepthMap<T>& map_;
  Rect region_;
  std::int64_t difference_to_index_;
  std::int64_t output_to_change_;
};

}  // namespace pelnet::detail::filter
