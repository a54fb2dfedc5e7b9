// The decoded samples that a depth predictor sees, with stand-ins for those that are unavailable.
#pragma once

#include <algorithm>

#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/neighbours.hpp"

namespace pelnet::detail::depth {

inline constexpr int max_block = 64;
inline constexpr int max_rows = 8;
inline constexpr int unit_bits = 12, unit = 1 << unit_bits;  ///< 1.0 in normalised samples

inline int half(const Word* words, int index) {
  return static_cast<std::int16_t>(words[index / 2] >> (index % 2 * 16));
}

/// `rows` lines above the block, then as many to its left, transposed. The last line of each
/// touches the block. A wide set runs from the corner to the far end of above-right.
struct References {
  int block;
  int rows;
  int corner;  ///< samples before the block's first column
  int length;  ///< of a line above
  int peak;
  int low;
  int high;
  std::uint16_t samples[max_rows * (max_rows + 3 * max_block) + 2 * max_lanes];

  int count() const { return rows * (length + block); }
  int range() const { return high - low; }
  std::uint16_t* above(int line) { return samples + line * length; }
  std::uint16_t* left(int line) { return samples + rows * length + line * block; }

  /// Takes `centre` to 0 and the range to `unit`.
  Scaling scaling(int centre) const {
    constexpr int shift = 30 - unit_bits;  // the most that keeps a scaled range within a word
    return {centre, ((unit << shift) + range() / 2) / range(), shift};
  }

  template <class T>
  void gather(const Plane<const T>& picture, const Rect& at, const Neighbours& has, int lines,
              bool wide, int bit_depth) {
    const int m = block = at.width;
    rows = lines;
    corner = wide ? lines : 0;
    length = corner + (wide ? 2 * m : m);
    peak = (1 << bit_depth) - 1;
    // A missing side repeats the nearest sample of the other.
    const auto stand_in = static_cast<std::uint16_t>(has.above  ? picture.at(at.x, at.y - 1)
                                                     : has.left ? picture.at(at.x - 1, at.y)
                                                                : (peak + 1) / 2);
    const int known = wide ? m + std::min(has.above_right, m) : m;
    for (int line = 0; line < lines; ++line) {
      std::uint16_t* const top = above(line) + corner;
      std::uint16_t* const side = left(line);
      if (has.above) {
        const T* const from = picture.row(std::max(at.y - lines + line, 0)) + at.x;
        for (int i = 1; i <= corner; ++i)
          top[-i] = static_cast<std::uint16_t>(from[has.left ? -std::min(i, at.x) : 0]);
        std::copy_n(from, known, top);
        std::fill(top + known, top + length - corner, from[known - 1]);
      } else {
        std::fill_n(above(line), length, stand_in);
      }
      const T* const column =
          has.left ? &picture.at(std::max(at.x - lines + line, 0), at.y) : nullptr;
      for (int i = 0; i < m; ++i)
        side[i] =
            column != nullptr ? static_cast<std::uint16_t>(column[i * picture.stride]) : stand_in;
    }
    find_range();
  }

 private:
  void find_range() {
    // Whole groups of signed 16-bit numbers, which every compiler can vectorise.
    const int groups = ceil_div(count(), 8);
    std::fill_n(samples + count(), 2 * max_lanes, samples[0]);
    std::int16_t least[8], most[8];
    std::fill_n(least, 8, INT16_MAX);
    std::fill_n(most, 8, INT16_MIN);
    for (int g = 0; g < groups; ++g) {
      for (int i = 0; i < 8; ++i) {
        const auto value = static_cast<std::int16_t>(samples[g * 8 + i] ^ 0x8000);
        least[i] = value < least[i] ? value : least[i];
        most[i] = value > most[i] ? value : most[i];
      }
    }
    low = std::min(*std::min_element(least, least + 8) + 32768, peak);
    high = std::min(*std::max_element(most, most + 8) + 32768, peak);
  }
};

}  // namespace pelnet::detail::depth
