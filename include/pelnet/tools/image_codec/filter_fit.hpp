// The encoder's choice of a stripe's filter: least squares, with each weight's bits counted. It is
// in integers, so that every processor writes the same stream.
#pragma once

#include "pelnet/tools/image_codec/cost.hpp"
#include "pelnet/tools/image_codec/stripe_filter.hpp"

namespace pelnet::detail::image {

class FilterFit {
 public:
  explicit FilterFit(Arena& arena) : products_(arena.take<Row>(terms)) {}

  /// Empty, unless the filter is worth its bits.
  template <class T>
  StripeFilter choose(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                      int level, const FilterFeatures& features) const {
    gather(source, decoded, level, features);
    const int shift = scale_down();
    const std::int64_t error_of_bit = bit_price(level) << 2 * StripeFilter::fraction_bits;
    StripeFilter filter;
    std::uint64_t bits = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const std::int64_t price = error_of_bit / (error_price * squared_length(axis)) >> shift;
      bits += solve(axis, std::max<std::int64_t>(price, 1), filter.weights[axis]);
    }
    if (filter.empty()) return filter;
    // The fit knows nothing of rounding, or of the samples' limits.
    std::uint64_t after = 0;
    filter.run(decoded, level, features, [&](int p, int x, int y, int sample) {
      const std::int64_t error = source.planes[p].at(x, y) - sample;
      after += static_cast<std::uint64_t>(error * error);
    });
    after *= copies_of_planes(source);
    const bool gains =
        cost_of(bits, after, level) < cost_of(0, squared_error(source, decoded), level);
    return gains ? filter : StripeFilter{};
  }

 private:
  static constexpr int count = FilterFeatures::count, terms = count + 3;
  static constexpr int fine_bits = 6;  ///< after the point, while a weight is still free
  using Row = std::int64_t[terms];

  static int squared_length(int axis) {
    const int* const a = filter_axes[axis];
    return a[0] * a[0] + a[1] * a[1] + a[2] * a[2];
  }

  /// About what StripeFilter::code spends.
  static int bits_of(std::int64_t weight) {
    return weight == 0 ? 1 : 4 + 2 * floor_log2(static_cast<int>(std::abs(weight) + 1) / 2);
  }

  /// Sums the products of all features and the three axes' errors.
  template <class T>
  void gather(const Picture<const T>& source, const Picture<std::uint8_t>& decoded, int level,
              const FilterFeatures& all) const {
    constexpr int stretch = FilterFeatures::stretch;
    for (int j = 0; j < terms; ++j) std::fill_n(products_[j], terms, 0);
    // A third of a large stripe's rows fit as well as all, and still meet each row of a block.
    constexpr int large_stripe = 1 << 18;
    const int row_step = decoded.width() * decoded.height() > large_stripe ? 3 : 1;
    all.visit(decoded, level, [&](int x, int y, int length, const auto& features) {
      if (y % row_step != 0) return;
      FilterFeatures::Stretch errors[3] = {};
      for (int colour = 0; colour < 3; ++colour) {
        const int p = colour % source.plane_count();
        const T* const wanted = &source.planes[p].at(x, y);
        const std::uint8_t* const made = &decoded.planes[p].at(x, y);
        for (int i = 0; i < length; ++i) {
          const int error = std::clamp<int>(wanted[i], 0, 255) - made[i];
          for (int axis = 0; axis < 3; ++axis) {
            errors[axis][i] =
                static_cast<std::int16_t>(errors[axis][i] + filter_axes[axis][colour] * error);
          }
        }
      }
      const auto term = [&](int k) { return k < count ? features[k] : errors[k - count]; };
      for (int j = 0; j < terms; ++j) {
        for (int k = 0; k <= j; ++k) {
          const std::int16_t *const a = term(j), *const b = term(k);
          int sum = 0;  // no term is above 2040, so this has room
          for (int i = 0; i < stretch; ++i) sum += a[i] * b[i];
          products_[j][k] += std::int64_t{row_step} * sum;
        }
      }
    });
  }

  /// Mirrors the products, and leaves room in 64 bits for sums of them times two weights.
  int scale_down() const {
    constexpr int most_bits = 34;
    int shift = 0;
    for (int j = 0; j < terms; ++j) {
      while (products_[j][j] >> (most_bits + shift) != 0) ++shift;
    }
    for (int j = 0; j < terms; ++j) {
      for (int k = 0; k <= j; ++k) products_[k][j] = products_[j][k] >>= shift;
    }
    return shift;
  }

  /// Makes the weights whole one by one, and lets the others make up for each, since features are
  /// much alike. Returns their bits. `price` is a bit's, in the products' unit.
  std::uint64_t solve(int axis, std::int64_t price, std::int16_t (&whole)[count]) const {
    constexpr std::int64_t one = 1 << fine_bits, most = one * StripeFilter::largest_weight;
    constexpr int first_sweeps = 64, later_sweeps = 4, last_sweeps = 4;
    std::int64_t weights[count] = {}, slope[count], start[count];
    for (int k = 0; k < count; ++k) {
      slope[k] = start[k] =
          products_[count + axis][k] * (one << StripeFilter::fraction_bits) / squared_length(axis);
    }
    const auto set = [&](int j, std::int64_t value) {
      const std::int64_t change = value - std::exchange(weights[j], value);
      for (int k = 0; change != 0 && k < count; ++k) slope[k] -= products_[j][k] * change;
    };
    const auto relax = [&](int first, int sweeps) {
      const std::int64_t ridge = price / 32 + 1;  // stands for the bits of a larger weight
      for (int sweep = 0; sweep < sweeps; ++sweep) {
        for (int j = first; j < count; ++j) {
          const std::int64_t step = (slope[j] - ridge * weights[j]) / (products_[j][j] + ridge);
          set(j, std::clamp(weights[j] + step, -most, most));
        }
      }
    };
    const auto settle = [&](int j) {
      const auto cost = [&](std::int64_t value) {
        const std::int64_t change = value * one - weights[j];
        return (change * products_[j][j] - 2 * slope[j]) / one * change / one +
               price * bits_of(value);
      };
      const std::int64_t wanted = weights[j] + slope[j] / (products_[j][j] + 1);
      const std::int64_t below = std::clamp(wanted, -most, most - one) >> fine_bits;
      std::int64_t best = 0;
      for (const std::int64_t value : {below, below + 1}) {
        if (cost(value) < cost(best)) best = value;
      }
      set(j, best * one);
    };
    relax(0, first_sweeps);
    for (int j = 0; j < count; ++j) {
      settle(j);
      relax(j + 1, later_sweeps);
    }
    for (int j = 0; j < last_sweeps * count; ++j) settle(j % count);
    std::int64_t saved = 0, bits = 0;
    for (int j = 0; j < count; ++j) {
      saved += (start[j] + slope[j]) / one * (weights[j] / one);
      bits += bits_of(weights[j] / one);
    }
    if (saved <= price * bits) return 0;
    for (int j = 0; j < count; ++j) whole[j] = static_cast<std::int16_t>(weights[j] / one);
    return static_cast<std::uint64_t>(bits);
  }

  Row* products_;
};

}  // namespace pelnet::detail::image
