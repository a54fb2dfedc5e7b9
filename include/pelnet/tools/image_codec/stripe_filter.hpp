// A Wiener filter after the synthesis, much like VVC's adaptive loop filter. Each stripe carries
// its own weights. They capture what no trained network can know: this picture's grain and
// sharpness, and how its colours go together.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <iterator>

#include "pelnet/tools/image_codec/filter_features.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

struct StripeFilter {
  /// Weights have this many fractional bits.
  static constexpr int weight_bits = 8;
  static constexpr int largest_weight = 511;
  /// This bounds the size of the filter's syntax. Eight bytes hold any one weight, and each axis
  /// gets eight more for its flag.
  static constexpr std::size_t most_bytes = std::size_t{8} * 3 * (FilterFeatures::count + 1);

  /// Each axis changes by the sum of its weights times the features.
  std::int16_t weights[3][FilterFeatures::count] = {};

  bool changes(int axis) const {
    return std::any_of(std::begin(weights[axis]), std::end(weights[axis]),
                       [](int weight) { return weight != 0; });
  }
  bool empty() const { return !changes(0) && !changes(1) && !changes(2); }

  /// Writes the weights with a BitWriter, or reads them into an empty filter with a BitReader.
  template <class Bits>
  void code(const Bits& bits) {
    BitModel nonzero;
    for (int axis = 0; axis < 3; ++axis) {
      if (!bits.bypass(changes(axis))) continue;
      for (std::int16_t& weight : weights[axis]) {
        if (bits.bit(nonzero, weight != 0)) weight = code_nonzero_weight(bits, weight);
      }
    }
  }

  /// Calls `take(plane, x, y, sample)` with each filtered sample. This itself only reads the
  /// picture, but `take` may write the sample that it is given.
  template <class T, class Take>
  void for_each_filtered(const Picture<T>& picture, int scale, const FilterFeatures& source,
                         const Take& take) const {
    constexpr int segment = FilterFeatures::segment;
    source.visit(picture, scale, [&](int x, int y, int length, const auto& features) {
      int sums[3][segment] = {};
      for (int axis = 0; axis < 3; ++axis) {
        for (int k = 0; k < FilterFeatures::count; ++k) {
          const std::int16_t weight = weights[axis][k];
          if (weight == 0) continue;
          for (int i = 0; i < segment; ++i) sums[axis][i] += weight * features[k][i];
        }
      }
      for (int p = 0; p < picture.plane_count(); ++p) {
        const T* const before = &picture.planes[p].at(x, y);
        for (int i = 0; i < length; ++i) {
          const int change = filter_axes[0][p] * sums[0][i] + filter_axes[1][p] * sums[1][i] +
                             filter_axes[2][p] * sums[2][i];
          take(p, x + i, y, clamp_sample(before[i] + rounded_shift(change, weight_bits)));
        }
      }
    });
  }

  /// Filters a picture in place.
  template <class T>
  void apply(const Picture<T>& picture, int scale, const FilterFeatures& source) const {
    if (empty()) return;
    for_each_filtered(picture, scale, source, [&](int p, int x, int y, int sample) {
      picture.planes[p].at(x, y) = static_cast<T>(sample);
    });
  }

 private:
  /// The magnitude less 1 is an Exp-Golomb code of order 1, since its lowest bit is about even. The
  /// sign follows.
  template <class Bits>
  static std::int16_t code_nonzero_weight(const Bits& bits, int weight) {
    const int excess = std::abs(weight) - 1;
    const int high_bits = bits.exp_golomb(excess >> 1);
    const int low_bit = bits.bypass((excess & 1) != 0) ? 1 : 0;
    const bool negative = bits.bypass(weight < 0);
    const int magnitude = std::min(1 + 2 * high_bits + low_bit, largest_weight);
    return static_cast<std::int16_t>(negative ? -magnitude : magnitude);
  }
};

}  // namespace pelnet::detail::image
