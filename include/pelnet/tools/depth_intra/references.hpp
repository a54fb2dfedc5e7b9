// The decoded samples that a depth predictor sees, with substitutes for those that are unavailable.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/neighbours.hpp"

namespace pelnet::detail::depth {

inline constexpr int max_block = 64;
inline constexpr int max_lines = 8;
/// The networks see samples normalised by the references' range. That range becomes `unit`.
inline constexpr int unit_bits = 12;
inline constexpr int unit = 1 << unit_bits;

/// This says how far the reference lines above a block run.
enum class AboveSpan {
  block,     ///< They span the block's own columns.
  extended,  ///< They also span the corner, and one more block to the right.
};

/// `samples` holds `lines` rows from above the block, and then as many columns from its left, each
/// stored as a row. The last line of each side touches the block. With AboveSpan::extended:
///
///      corner     block    above-right
///     +-------+-----------+-----------+
///     |            above(0)           |
///     |            above(lines - 1)   |
///     +-------+-----------+-----------+
///     |       |           |
///     | left  | the block |
///     +-------+-----------+
struct References {
  int block;  ///< This is the block's side.
  int lines;
  int corner;        ///< A line above starts this many samples before the block's first column.
  int above_length;  ///< A line above has this many samples. One to the left has `block`.
  int peak;          ///< This is the largest sample of the bit depth.
  int low;           ///< This is the least reference, limited to the peak.
  int high;          ///< This is the greatest reference, limited to the peak.
  /// The extra room lets kernels read whole vectors.
  std::uint16_t samples[max_lines * (max_lines + 3 * max_block) + 2 * max_lanes];

  int count() const { return lines * (above_length + block); }
  int range() const { return high - low; }

  /// These two return where a line starts in `samples`.
  int above_index(int line) const { return line * above_length; }
  int left_index(int line) const { return lines * above_length + line * block; }

  const std::uint16_t* above(int line) const { return samples + above_index(line); }
  const std::uint16_t* left(int line) const { return samples + left_index(line); }

  /// Returns the scaling that takes `centre` to 0 and the range to `unit`.
  Scaling scaling(int centre) const {
    // This is the largest shift that keeps a scaled range within a word.
    constexpr int shift = 30 - unit_bits;
    PELNET_ASSERT(range() > 0);
    return {centre, ((unit << shift) + range() / 2) / range(), shift};
  }

  /// Reads the references of a square block. The caller has checked `area` and `neighbours`.
  template <class T>
  void gather(const Plane<const T>& picture, const Rect& area, const Neighbours& neighbours,
              int line_count, AboveSpan span, int bit_depth) {
    PELNET_ASSERT(area.width <= max_block && line_count <= max_lines);
    const bool extended = span == AboveSpan::extended;
    block = area.width;
    lines = line_count;
    corner = extended ? lines : 0;
    above_length = extended ? corner + 2 * block : block;
    peak = (1 << bit_depth) - 1;
    const std::uint16_t substitute = substitute_for_missing_side(picture, area, neighbours);
    if (neighbours.above) {
      gather_above(picture, area, neighbours);
    } else {
      std::fill_n(samples, lines * above_length, substitute);
    }
    if (neighbours.left) {
      gather_left(picture, area);
    } else {
      std::fill_n(samples + left_index(0), lines * block, substitute);
    }
    find_range();
  }

 private:
  /// A missing side repeats the nearest sample of the other side. Without either it is mid-grey.
  template <class T>
  std::uint16_t substitute_for_missing_side(const Plane<const T>& picture, const Rect& area,
                                            const Neighbours& neighbours) const {
    if (neighbours.above) return static_cast<std::uint16_t>(picture.at(area.x, area.y - 1));
    if (neighbours.left) return static_cast<std::uint16_t>(picture.at(area.x - 1, area.y));
    return static_cast<std::uint16_t>((peak + 1) / 2);
  }

  /// Whatever is unavailable or outside the picture repeats the nearest available sample.
  template <class T>
  void gather_above(const Plane<const T>& picture, const Rect& area, const Neighbours& neighbours) {
    const int wanted = above_length - corner;
    const int available = block + std::min(neighbours.above_right, wanted - block);
    const int available_to_left = neighbours.left ? area.x : 0;
    for (int line = 0; line < lines; ++line) {
      const T* const from = picture.row(std::max(area.y - lines + line, 0)) + area.x;
      std::uint16_t* const to = samples + above_index(line) + corner;
      for (int i = 1; i <= corner; ++i)
        to[-i] = static_cast<std::uint16_t>(from[-std::min(i, available_to_left)]);
      std::copy_n(from, available, to);
      std::fill(to + available, to + wanted, from[available - 1]);
    }
  }

  template <class T>
  void gather_left(const Plane<const T>& picture, const Rect& area) {
    const std::ptrdiff_t stride = picture.stride;
    for (int line = 0; line < lines; ++line) {
      const T* const column = &picture.at(std::max(area.x - lines + line, 0), area.y);
      std::uint16_t* const to = samples + left_index(line);
      for (int y = 0; y < area.height; ++y) to[y] = static_cast<std::uint16_t>(column[y * stride]);
    }
  }

  /// This works on whole groups of signed 16-bit numbers, which every compiler can vectorise.
  /// Flipping a sample's top bit subtracts `sign_bias`, and so makes it signed.
  void find_range() {
    constexpr int group = 8;
    constexpr int sign_bias = 0x8000;
    // The padding repeats a real sample, so it cannot change the range.
    std::fill_n(samples + count(), 2 * max_lanes, samples[0]);
    std::int16_t least[group];
    std::int16_t most[group];
    std::fill_n(least, group, INT16_MAX);
    std::fill_n(most, group, INT16_MIN);
    const int groups = ceil_div(count(), group);
    for (int g = 0; g < groups; ++g) {
      for (int i = 0; i < group; ++i) {
        const auto value = static_cast<std::int16_t>(samples[g * group + i] ^ sign_bias);
        least[i] = value < least[i] ? value : least[i];
        most[i] = value > most[i] ? value : most[i];
      }
    }
    low = std::min(*std::min_element(least, least + group) + sign_bias, peak);
    high = std::min(*std::max_element(most, most + group) + sign_bias, peak);
  }
};

}  // namespace pelnet::detail::depth
