// The two surfaces that meet at a step of the border, each extrapolated across the whole block.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/border.hpp"

namespace pelnet::detail::geometric {

/// A predicted sample mixes the border sample above it and the one to its left. Their weights sum
/// to `full_weight`.
inline constexpr int weight_bits = 6;
inline constexpr int full_weight = 1 << weight_bits;

/// These are the weights of the sample above, when both samples weigh inversely to their distance.
struct AboveWeights {
  std::uint8_t at[max_size][max_size] = {};  ///< [y][x]

  constexpr AboveWeights() {
    for (int y = 0; y < max_size; ++y) {
      for (int x = 0; x < max_size; ++x)
        at[y][x] = static_cast<std::uint8_t>(full_weight * (x + 1) / (x + y + 2));
    }
  }
};
inline constexpr AboveWeights above_weights;

/// A Surface holds the border as it would be if one surface covered all of it. Where the surface is
/// visible, that is the border's own sample. Where it is hidden, its last visible depth repeats.
class Surface {
 public:
  /// Side 0 is the surface before `step` along the border, and side 1 the one after it.
  Surface(const Border& border, int size, int step, int side) {
    const int start = first_clean_sample(border, step, side);
    // The tolerance is under half the step, so that no sample can belong to both surfaces.
    const int tolerance = border.height(step) * 3 / 8;
    for (const int direction : {-1, 1}) {
      int depth = border.samples[start];
      for (int i = start; direction * (i - Border::corner) <= size; i += direction) {
        const bool visible =
            border.is_available(i) && std::abs(border.samples[i] - depth) <= tolerance;
        if (visible) depth = border.samples[i];
        visible_[i] = visible ? 1 : 0;
        depths_[i] = depth;
      }
    }
  }

  /// Writes the samples from `begin` up to `end` of row `y`.
  template <class T>
  void predict(int y, int begin, int end, T* row) const {
    const int left = depths_[Border::left_index(y)];
    const int left_visible = visible_[Border::left_index(y)];
    const int* const above = depths_ + Border::above_index(0);
    const int* const above_visible = visible_ + Border::above_index(0);
    // If only one of the two samples is visible, it gets most of the weight, however far it is.
    constexpr int hidden_weight = full_weight / 8;
    const int unequal_weight = left_visible != 0 ? hidden_weight : full_weight - hidden_weight;
    for (int x = begin; x < end; ++x) {
      const int weight = above_visible[x] == left_visible ? above_weights.at[y][x] : unequal_weight;
      row[x] =
          static_cast<T>(left + (((above[x] - left) * weight + full_weight / 2) >> weight_bits));
    }
  }

 private:
  /// Returns the sample beside the step on one side. If the edge is blurred, so that the depth goes
  /// on changing the same way, it returns the next sample out.
  static int first_clean_sample(const Border& border, int step, int side) {
    const int beside = step + side;
    const int outward = side == 0 ? -1 : 1;
    const int next = beside + outward;
    if (!border.is_available(next)) return beside;
    const int sign = border.rise(step) < 0 ? -outward : outward;
    const bool blurred = sign * (border.samples[next] - border.samples[beside]) > 0;
    return blurred ? next : beside;
  }

  int depths_[Border::length];
  int visible_[Border::length];
};

}  // namespace pelnet::detail::geometric
