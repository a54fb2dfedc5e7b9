// A filter after the synthesis, whose weights each stripe carries. It learns what no trained
// network can know: this picture's grain and sharpness, and how its colours go together.
#pragma once

#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/image_codec/block_transform.hpp"
#include "pelnet/tools/image_codec/latents.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// Brightness and two colour differences. They are orthogonal, so each is fitted alone.
inline constexpr int filter_axes[3][3] = {{1, 1, 1}, {1, 0, -1}, {1, -2, 1}};

/// Gives what the filter weighs, for a stretch of a row. It reads each row of the picture two
/// rows early, so that the filter may write in place.
class FilterFeatures {
 public:
  static constexpr int taps = 6, reach = 2;
  /// For each axis: the taps' differences, the same limited, and the value. Then a constant.
  static constexpr int axis_features = 2 * taps + 1, count = 3 * axis_features + 1;
  static constexpr int stretch = 128;
  using Stretch = std::int16_t[stretch];

  FilterFeatures(int width, Arena& arena)
      : stride_(round_up(width, stretch) + 2 * reach),
        rows_(arena.take<std::int16_t>(product(3 * window, stride_))) {}

  /// Calls `use(x, y, length, features)` in raster order. Past `length` the features are 0.
  template <class T, class Use>
  void visit(const Picture<T>& picture, int level, const Use& use) const {
    for (int y = -reach; y < reach; ++y) read_row(picture, y);
    for (int y = 0; y < picture.height(); ++y) {
      read_row(picture, y + reach);
      for (int x = 0; x < picture.width(); x += stretch) {
        const int length = std::min(stretch, picture.width() - x);
        Stretch features[count];
        for (int axis = 0; axis < 3; ++axis)
          describe(axis, x, y, level, &features[product(axis, axis_features)]);
        std::fill_n(features[count - 1], stretch, constant);
        for (int k = 0; length < stretch && k < count; ++k)
          std::fill(features[k] + length, features[k] + stretch, std::int16_t{0});
        use(x, y, length, features);
      }
    }
  }

 private:
  static constexpr int window = 2 * reach + 1, grey = 128;
  /// These two make a step of each weight about as large as one of a tap's.
  static constexpr int value_shift = 2;
  static constexpr std::int16_t constant = 32;

  std::int16_t* row(int axis, int y) const {
    return rows_ + product(3 * ((y + window) % window) + axis, stride_) + reach;
  }

  /// Rows and columns outside repeat the nearest.
  template <class T>
  void read_row(const Picture<T>& picture, int y) const {
    const int width = picture.width(), inside = std::clamp(y, 0, picture.height() - 1);
    const T* colours[3];
    for (int c = 0; c < 3; ++c) colours[c] = picture.planes[c % picture.plane_count()].row(inside);
    for (int axis = 0; axis < 3; ++axis) {
      std::int16_t* const to = row(axis, y);
      const int* const a = filter_axes[axis];
      for (int x = 0; x < width; ++x) {
        to[x] = static_cast<std::int16_t>(a[0] * (colours[0][x] - grey) +
                                          a[1] * (colours[1][x] - grey) +
                                          a[2] * (colours[2][x] - grey));
      }
      std::fill(to - reach, to, to[0]);
      std::fill(to + width, to + stride_ - reach, to[width - 1]);
    }
  }

  void describe(int axis, int x, int y, int level, Stretch* features) const {
    constexpr int offsets[taps][2] = {{1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}};
    // Differences under this are mostly the quantiser's noise, and larger ones the picture's edges.
    const auto limit = static_cast<std::int16_t>(level / 4);
    const auto limited = [limit](std::int16_t value) {
      return std::max(std::min(value, limit), static_cast<std::int16_t>(-limit));
    };
    // Copies show the compiler that nothing overlaps, so that it uses vectors.
    Stretch centre, one, other;
    std::copy_n(row(axis, y) + x, stretch, centre);
    for (int tap = 0; tap < taps; ++tap) {
      const int dx = offsets[tap][0], dy = offsets[tap][1];
      std::copy_n(row(axis, y + dy) + x + dx, stretch, one);
      std::copy_n(row(axis, y - dy) + x - dx, stretch, other);
      for (int i = 0; i < stretch; ++i) {
        const auto a = static_cast<std::int16_t>(one[i] - centre[i]);
        const auto b = static_cast<std::int16_t>(other[i] - centre[i]);
        features[tap][i] = static_cast<std::int16_t>(a + b);
        features[taps + tap][i] = static_cast<std::int16_t>(limited(a) + limited(b));
      }
    }
    for (int i = 0; i < stretch; ++i)
      features[axis_features - 1][i] = static_cast<std::int16_t>(centre[i] >> value_shift);
  }

  int stride_;
  std::int16_t* rows_;
};

struct StripeFilter {
  static constexpr int fraction_bits = 8, largest_weight = 511;
  /// For each weight two adaptive bits of under 16, an Exp-Golomb code and a sign; and some flags.
  static constexpr std::size_t most_bytes = 8 * 3 * (FilterFeatures::count + 1);

  std::int16_t weights[3][FilterFeatures::count] = {};

  bool changes(int axis) const {
    return std::any_of(std::begin(weights[axis]), std::end(weights[axis]),
                       [](int weight) { return weight != 0; });
  }
  bool empty() const { return !changes(0) && !changes(1) && !changes(2); }

  /// For a BitWriter or a BitReader. A reader's weights start as zeros.
  template <class Bits>
  void code(const Bits& bits) {
    constexpr int low_bits = 1;  // of a magnitude, which are about even
    BitModel nonzero;
    for (int axis = 0; axis < 3; ++axis) {
      if (!bits.bypass(changes(axis))) continue;
      for (std::int16_t& weight : weights[axis]) {
        if (!bits.bit(nonzero, weight != 0)) continue;
        const int rest = std::abs(weight) - 1, high = bits.exp_golomb(rest >> low_bits);
        const int size = 1 + (high << low_bits) + (bits.bypass((rest & 1) != 0) ? 1 : 0);
        const int limited = std::min(size, largest_weight);
        weight = static_cast<std::int16_t>(bits.bypass(weight < 0) ? -limited : limited);
      }
    }
  }

  /// Calls `take(plane, x, y, sample)` with each filtered sample of a picture that it only reads.
  template <class T, class Take>
  void run(const Picture<T>& picture, int level, const FilterFeatures& source,
           const Take& take) const {
    constexpr int stretch = FilterFeatures::stretch;
    source.visit(picture, level, [&](int x, int y, int length, const auto& features) {
      int sums[3][stretch] = {};
      for (int axis = 0; axis < 3; ++axis) {
        for (int k = 0; k < FilterFeatures::count; ++k) {
          const std::int16_t weight = weights[axis][k];
          if (weight == 0) continue;
          for (int i = 0; i < stretch; ++i) sums[axis][i] += weight * features[k][i];
        }
      }
      for (int p = 0; p < picture.plane_count(); ++p) {
        const T* const before = &picture.planes[p].at(x, y);
        for (int i = 0; i < length; ++i) {
          const int sum = filter_axes[0][p] * sums[0][i] + filter_axes[1][p] * sums[1][i] +
                          filter_axes[2][p] * sums[2][i];
          take(p, x + i, y, std::clamp(before[i] + shifted(sum, fraction_bits), 0, 255));
        }
      }
    });
  }

  template <class T>
  void apply(const Picture<T>& picture, int level, const FilterFeatures& source) const {
    if (empty()) return;
    run(picture, level, source, [&](int p, int x, int y, int sample) {
      picture.planes[p].at(x, y) = static_cast<T>(sample);
    });
  }
};

}  // namespace pelnet::detail::image
