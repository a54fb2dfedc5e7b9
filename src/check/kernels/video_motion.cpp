// The video filter's motion kernels, against plain references on every ISA level.
#include <algorithm>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/tools/video_filter/kernels/motion.hpp"

namespace check::video_motion_checks {

using namespace pelnet::detail::video;
using pelnet::detail::q15_one;
using Values = Array<std::int16_t>;

constexpr int stride = 37;
/// Where a window starts, so that the taps around it lie inside the array.
constexpr int corner = 4 * stride + 8;

int saturate(int value) { return std::clamp(value, INT16_MIN, INT16_MAX); }
int multiply_q15(int a, int b) { return (a * b + (1 << 14)) >> 15; }

Values random_values(Random& random, int count, int least, int most) {
  Values values(count);
  for (std::int16_t& value : values)
    value = static_cast<std::int16_t>(extreme(random, least, most));
  return values;
}

Values random_plane(Random& random) {
  return random_values(random, 25 * stride, INT16_MIN, INT16_MAX);
}

/// The largest weights that the contract allows are all 2048.
Values random_weights(Random& random) {
  return random_values(random, window_area, random.between(0, 1) * 2048, 2048);
}

template <int taps>
int filter_at(const std::int16_t (*phases)[taps], int phase, const Values& values, int centre,
              int step) {
  int sum = 0;
  for (int k = 0; k < taps; ++k) {
    const int tap = phase <= 8 ? phases[phase][k] : phases[16 - phase][taps - 1 - k];
    sum += multiply_q15(values[centre + (k - taps / 2 + 1) * step], tap * 256);
  }
  return sum;
}

template <int taps>
bool predicts_right(MotionKernels::Predict predict, const std::int16_t (*phases)[taps], int step,
                    Random& random) {
  const Values plane = random_plane(random);
  const int phase_x = extreme(random, 0, 15);
  const int phase_y = extreme(random, 0, 15);
  const bool blends = random.between(0, 1) == 1;
  const Values blend = random_values(random, window_area, 0, INT16_MAX);
  Values out = random_plane(random);

  Values rows(25 * stride);
  for (int y = -3; y < window_side + 4; ++y) {
    for (int x = 0; x < window_side; ++x) {
      const int at = corner + y * stride + x;
      rows[at] = static_cast<std::int16_t>(filter_at(phases, phase_x, plane, at, step));
    }
  }
  Values expected = out;
  for (int y = 0; y < window_side / step; ++y) {
    for (int x = 0; x < window_side; ++x) {
      const int at = corner + y * stride + x;
      int value = filter_at(phases, phase_y, rows, at, stride);
      if (phase_x == 0 && phase_y == 0) value = multiply_q15(plane[at], q15_one / 4);
      if (blends) value = saturate(out[at] + multiply_q15(value, blend[y * window_side + x]));
      expected[at] = static_cast<std::int16_t>(value);
    }
  }
  predict({&plane[corner], stride, phase_x, phase_y}, blends ? blend.data() : nullptr, &out[corner],
          stride);
  return out == expected;
}

/// A window is interpolated and blended as the plain filter does it.
void check_predictions(const MotionKernels& kernels, Random& random) {
  expect(predicts_right(kernels.predict_luma, luma_filters, 1, random), "predict_luma");
  expect(predicts_right(kernels.predict_chroma, chroma_filters, 2, random), "predict_chroma");
}
const KernelCheck predictions_check("video_filter/prediction", /*rounds=*/60, check_predictions);

/// The match error is the weighted SSE, even between black and white.
void check_match_error(const MotionKernels& kernels, Random& random) {
  const bool opposite = random.between(0, 2) == 0;
  const Values a = opposite ? Values(25 * stride, INT16_MIN) : random_plane(random);
  const Values b = opposite ? Values(25 * stride, INT16_MAX) : random_plane(random);
  const Values weights = random_weights(random);
  std::int64_t expected = 0;
  for (int i = 0; i < window_area; ++i) {
    const int at = corner + i / window_side * stride + i % window_side;
    const std::int64_t weighted = multiply_q15(saturate(a[at] - b[at]), weights[i]);
    expected += weighted * weighted;
  }
  const int error = kernels.match_error(&a[corner], &b[corner], stride, weights.data());
  expect(error == expected, "match_error");
}
const KernelCheck match_error_check("video_filter/match_error", /*rounds=*/20, check_match_error);

/// The gradient sums are those of a Lucas-Kanade step.
void check_gradients(const MotionKernels& kernels, Random& random) {
  const Values current = random_plane(random);
  const Values prediction = random_values(random, window_area, INT16_MIN, INT16_MAX);
  const Values weights = random_weights(random);
  std::vector<std::int64_t> expected(6);
  for (int i = 0; i < window_area; ++i) {
    const int at = corner + i / window_side * stride + i % window_side;
    const auto weighted = [&](int value) -> std::int64_t {
      return multiply_q15(saturate(value), weights[i]);
    };
    const std::int64_t x = weighted(current[at + 1] - current[at - 1]);
    const std::int64_t y = weighted(current[at + stride] - current[at - stride]);
    const std::int64_t e = weighted(4 * (prediction[i] - multiply_q15(current[at], q15_one / 4)));
    const std::int64_t products[] = {x * x, x * y, y * y, x * e, y * e, e * e};
    for (std::size_t k = 0; k < expected.size(); ++k) expected[k] += products[k];
  }
  const GradientSums sums =
      kernels.gradient_sums(&current[corner], stride, prediction.data(), weights.data());
  const std::vector<std::int64_t> made{sums.xx, sums.xy, sums.yy, sums.xe, sums.ye, sums.ee};
  expect(made == expected, "gradient_sums");
}
const KernelCheck gradients_check("video_filter/gradients", /*rounds=*/20, check_gradients);

/// Halving gives the rounded mean of four samples.
void check_halving(const MotionKernels& kernels, Random& random) {
  const int count = 16 * random.between(1, 3);
  const Values upper = random_values(random, 2 * count, INT16_MIN, INT16_MAX);
  const Values lower = random_values(random, 2 * count, INT16_MIN, INT16_MAX);
  Values out(count);
  kernels.halve_rows(upper.data(), lower.data(), count, out.data());
  for (int x = 0; x < count; ++x) {
    const int sum = upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1];
    expect(out[x] == (sum + 2) >> 2, "halve_rows");
  }
}
const KernelCheck halving_check("video_filter/halving", /*rounds=*/6, check_halving);

}  // namespace check::video_motion_checks
