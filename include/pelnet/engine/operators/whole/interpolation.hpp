// Interpolation between samples, for resample and grid_sample. Positions and weights are
// fixed-point numbers in a float model too, so both kinds of model read the same samples.
#pragma once

#include "pelnet/engine/operators/whole/operator.hpp"

namespace pelnet::detail::whole {

/// Positions and weights have this many fractional bits, which is as fine as a float near 1.
inline constexpr int position_bits = 24;
inline constexpr std::int64_t one_sample = std::int64_t{1} << position_bits;

/// The consecutive samples that make one position along one axis. The weights sum to `one_sample`.
struct Taps {
  static constexpr int max_count = 4;

  std::int64_t first = 0;
  int count = 1;
  std::int64_t weights[max_count] = {one_sample};
};

class Interpolation {
 public:
  enum class Kind { nearest, linear, cubic };

  Status read(const WholeLayer& at) {
    static constexpr const char* names[] = {"nearest", "linear", "cubic"};
    PELNET_TRY_VALUE(named, at.choice<Kind>("mode", names));
    kind_ = named;
    return at.layer.read("sharpness", 0, 2 * sharpness_unit, &sharpness_);
  }

  Kind kind() const { return kind_; }

  /// `nearest` takes the sample at or before the position, so the caller adds the rounding.
  Taps at(std::int64_t position) const {
    const std::int64_t sample = position >> position_bits;
    const std::int64_t fraction = position & (one_sample - 1);
    if (kind_ == Kind::nearest) return {sample};
    if (kind_ == Kind::linear) return {sample, 2, {one_sample - fraction, fraction}};
    return cubic(sample, fraction);
  }

 private:
  static constexpr int sharpness_unit = 1024;

  static std::int64_t times(std::int64_t x, std::int64_t y) {
    return rounded_shift(x * y, position_bits);
  }

  /// This is Keys's cubic convolution. With s = 1 - t, its weights are
  ///
  ///     w0 = a t s^2,   w2 = t^2 (3 - 2 t) - w0,   w3 = a t^2 s,   w1 = 1 - w0 - w2 - w3.
  Taps cubic(std::int64_t sample, std::int64_t t) const {
    const std::int64_t s = one_sample - t;
    const std::int64_t a_t_s = -times(t, s) * sharpness_ / sharpness_unit;
    const std::int64_t w0 = times(a_t_s, s);
    const std::int64_t w3 = times(a_t_s, t);
    const std::int64_t w2 = times(times(t, t), 3 * one_sample - 2 * t) - w0;
    return {sample - 1, 4, {w0, one_sample - w0 - w2 - w3, w2, w3}};
  }

  Kind kind_ = Kind::nearest;
  int sharpness_ = 3 * sharpness_unit / 4;  ///< This is -a, so by default a is -0.75.
};

/// T is Word for the bits of floats, or std::int16_t. An integer result is rounded and saturated.
template <class T>
class WeightedSum {
 public:
  void add(T sample, std::int64_t weight) {
    if constexpr (is_float) {
      sum_ += as_float(sample) * (static_cast<float>(weight) / static_cast<float>(one_sample));
    } else {
      sum_ += sample * weight;
    }
  }

  T result() const {
    if constexpr (is_float) {
      return as_bits(sum_);
    } else {
      return static_cast<T>(saturate16(rounded_shift(sum_, position_bits)));
    }
  }

 private:
  static constexpr bool is_float = sizeof(T) == sizeof(float);
  std::conditional_t<is_float, float, std::int64_t> sum_ = 0;
};

}  // namespace pelnet::detail::whole
