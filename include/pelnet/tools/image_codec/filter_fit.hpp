// The encoder's choice of a stripe's filter, by least squares with the weights' bits counted. It is
// all in integers, so that every processor writes the same stream.
#pragma once

#include <algorithm>

#include "pelnet/tools/image_codec/cost.hpp"
#include "pelnet/tools/image_codec/weight_solver.hpp"

namespace pelnet::detail::image {

class FilterFit {
 public:
  explicit FilterFit(Arena& arena) : gram_(arena.take<GramRow>(gram_size)) {}

  /// Returns the best filter that it finds, or an empty one if that is not worth its bits.
  template <class T>
  StripeFilter choose(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                      int scale, const FilterFeatures& features) const {
    accumulate_gram(source, decoded, scale, features);
    const int shift = normalise_gram();
    const std::int64_t bit_cost = cost_per_bit(scale) << (2 * StripeFilter::weight_bits);
    StripeFilter filter;
    std::uint64_t bits = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const std::int64_t lambda =
          (bit_cost / (cost_per_sse * squared_length_of_axis(axis))) >> shift;
      WeightSolver solver(gram_, axis, std::max<std::int64_t>(lambda, 1));
      bits += solver.solve(filter.weights[axis]);
    }
    if (filter.empty()) return filter;
    // The fit ignores the rounding and clamping of the samples, so the true gain is measured.
    const std::uint64_t cost_with =
        rd_cost(bits, filtered_sse(filter, source, decoded, scale, features), scale);
    const std::uint64_t cost_without = rd_cost(/*bits=*/0, picture_sse(source, decoded), scale);
    return cost_with < cost_without ? filter : StripeFilter{};
  }

 private:
  static constexpr int segment = FilterFeatures::segment;
  using Segment = FilterFeatures::Segment;

  /// Fills the lower triangle of the Gram matrix.
  template <class T>
  void accumulate_gram(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                       int scale, const FilterFeatures& features) const {
    for (int j = 0; j < gram_size; ++j) std::fill_n(gram_[j], gram_size, 0);
    // In a large stripe, every third row fits as well as all rows. Since 3 does not divide 8, those
    // rows still include each row of a block.
    constexpr int large_stripe_pixels = 1 << 18;
    const int row_step = decoded.width() * decoded.height() > large_stripe_pixels ? 3 : 1;
    features.visit(decoded, scale, [&](int x, int y, int length, const Segment* values) {
      if (y % row_step != 0) return;
      Segment errors[3] = {};
      add_axis_errors(source, decoded, x, y, length, errors);
      add_products(values, errors, row_step);
    });
  }

  template <class T>
  static void add_axis_errors(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                              int x, int y, int length, Segment (&errors)[3]) {
    for (int colour = 0; colour < 3; ++colour) {
      const int p = colour % source.plane_count();
      const T* const source_row = &source.planes[p].at(x, y);
      const std::uint8_t* const decoded_row = &decoded.planes[p].at(x, y);
      for (int i = 0; i < length; ++i) {
        const int error = clamp_sample(source_row[i]) - decoded_row[i];
        for (int axis = 0; axis < 3; ++axis) {
          errors[axis][i] =
              static_cast<std::int16_t>(errors[axis][i] + filter_axes[axis][colour] * error);
        }
      }
    }
  }

  /// Adds one segment to the Gram matrix, `weight` times.
  void add_products(const Segment* features, const Segment* errors, int weight) const {
    const auto signal_at = [&](int k) {
      return k < FilterFeatures::count ? features[k] : errors[k - FilterFeatures::count];
    };
    for (int j = 0; j < gram_size; ++j) {
      const std::int16_t* const a = signal_at(j);
      for (int k = 0; k <= j; ++k) {
        const std::int16_t* const b = signal_at(k);
        // No signal exceeds 2040, so a segment's sum fits an int.
        int sum = 0;
        for (int i = 0; i < segment; ++i) sum += a[i] * b[i];
        gram_[j][k] += std::int64_t{weight} * sum;
      }
    }
  }

  /// Shifts the Gram matrix down until sums of its entries times two weights fit in 64 bits, and
  /// fills its upper triangle. Returns the shift.
  int normalise_gram() const {
    constexpr int most_bits = 34;
    int shift = 0;
    // The largest entry of a Gram matrix is on its diagonal.
    for (int j = 0; j < gram_size; ++j) {
      while ((gram_[j][j] >> (most_bits + shift)) != 0) ++shift;
    }
    for (int j = 0; j < gram_size; ++j) {
      for (int k = 0; k <= j; ++k) {
        gram_[j][k] >>= shift;
        gram_[k][j] = gram_[j][k];
      }
    }
    return shift;
  }

  template <class T>
  static std::uint64_t filtered_sse(const StripeFilter& filter, const Picture<const T>& source,
                                    const Picture<std::uint8_t>& decoded, int scale,
                                    const FilterFeatures& features) {
    std::uint64_t sse = 0;
    filter.for_each_filtered(decoded, scale, features, [&](int p, int x, int y, int sample) {
      const std::int64_t difference = source.planes[p].at(x, y) - sample;
      sse += static_cast<std::uint64_t>(difference * difference);
    });
    return sse * colours_per_plane(source);
  }

  GramRow* gram_;
};

}  // namespace pelnet::detail::image
