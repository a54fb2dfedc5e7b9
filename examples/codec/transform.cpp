#include "codec/transform.hpp"

#include <algorithm>

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

// 2^14 sqrt(2) cos(i pi / 128). HEVC's 7-bit basis is too coarse for 16-bit depth.
constexpr int precision = 14;
constexpr int cosines[65] = {
    23170, 23163, 23143, 23108, 23059, 22996, 22920, 22829, 22725, 22607, 22476, 22331, 22173,
    22001, 21816, 21618, 21407, 21183, 20946, 20696, 20435, 20160, 19874, 19576, 19266, 18944,
    18611, 18266, 17911, 17545, 17168, 16781, 16384, 15977, 15560, 15134, 14699, 14255, 13803,
    13342, 12873, 12396, 11912, 11421, 10922, 10418, 9907,  9390,  8867,  8339,  7806,  7268,
    6726,  6180,  5630,  5077,  4520,  3961,  3400,  2836,  2271,  1705,  1137,  569,   0};

/// The orthonormal basis times 2^precision sqrt(n).
template <int n>
struct Basis {
  std::int32_t exact[n * n] = {};  // [frequency][position]
  float rows[n * n] = {};
  float columns[n * n] = {};

  constexpr Basis() {
    for (int k = 0; k < n; ++k) {
      for (int i = 0; i < n; ++i) {
        const int turn = (2 * i + 1) * k * (64 / n) % 256, angle = std::min(turn, 256 - turn);
        const int value = k == 0        ? 1 << precision
                          : angle <= 64 ? cosines[angle]
                                        : -cosines[128 - angle];
        exact[k * n + i] = value;
        rows[k * n + i] = static_cast<float>(value) / (1 << precision);
        columns[i * n + k] = rows[k * n + i] / n;
      }
    }
  }
};
template <int n>
constexpr Basis<n> basis;

template <int n>
void multiply(const float* a, const float* b, float* product) {
  for (int y = 0; y < n; ++y) {
    float sums[n] = {};
    for (int i = 0; i < n; i += 4) {
      const float *p = a + y * n + i, *q = b + i * n;
      for (int x = 0; x < n; ++x) {
        sums[x] += p[0] * q[x] + p[1] * q[n + x] + (p[2] * q[2 * n + x] + p[3] * q[3 * n + x]);
      }
    }
    std::copy_n(sums, n, product + y * n);
  }
}

/// With `step_bits` of fraction. The limit is beyond any real residual, and keeps every later sum
/// in range.
std::int32_t dequantise(std::int32_t level, int step) {
  constexpr std::int64_t limit = 1 << 29;
  return static_cast<std::int32_t>(std::clamp(std::int64_t{level} * step, -limit, limit));
}

/// Rows without levels, which are most, cost nothing.
template <int n>
void add_inverse_dct(const Levels& levels, int step, int peak, const View& block) {
  constexpr int first_shift = precision + log2_of(n), second_shift = precision + step_bits;
  std::int32_t rows[n][n];
  int frequencies[n], count = 0;
  for (int v = 0; v < n; ++v) {
    std::int32_t any = 0;
    for (int u = 0; u < n; ++u) any |= levels.at(u, v);
    if (any == 0) continue;
    std::int64_t sums[n];
    std::fill_n(sums, n, std::int64_t{1} << (first_shift - 1));
    for (int u = 0; u < n; ++u) {
      if (levels.at(u, v) == 0) continue;
      const std::int32_t value = dequantise(levels.at(u, v), step);
      for (int x = 0; x < n; ++x) sums[x] += std::int64_t{value} * basis<n>.exact[u * n + x];
    }
    for (int x = 0; x < n; ++x) rows[count][x] = static_cast<std::int32_t>(sums[x] >> first_shift);
    frequencies[count++] = v;
  }
  for (int y = 0; y < n; ++y) {
    std::int64_t sums[n];
    std::fill_n(sums, n, std::int64_t{1} << (second_shift - 1));
    for (int i = 0; i < count; ++i) {
      const std::int32_t weight = basis<n>.exact[frequencies[i] * n + y];
      for (int x = 0; x < n; ++x) sums[x] += std::int64_t{weight} * rows[i][x];
    }
    Sample* const row = block.row(y);
    for (int x = 0; x < n; ++x) {
      const int value = row[x] + static_cast<int>(sums[x] >> second_shift);
      row[x] = static_cast<Sample>(std::min(std::max(value, 0), peak));
    }
  }
}

}  // namespace

PELNET_CODEC_HOT void forward_dct(const float* residual, int size, float* coefficients) {
  with_side(size, [&](auto n) {
    float half[n * n];
    multiply<n>(basis<n>.rows, residual, half);
    multiply<n>(half, basis<n>.columns, coefficients);
  });
}

PELNET_CODEC_HOT void add_residual(const Levels& levels, Transform transform, int qp, int bit_depth,
                                   const View& block) {
  const int step = step_of(qp), peak = (1 << bit_depth) - 1;
  if (transform == Transform::dct) {
    with_side(levels.size, [&](auto n) { add_inverse_dct<n>(levels, step, peak, block); });
  }
  for (int y = 0; transform == Transform::skip && y < levels.size; ++y) {
    for (int x = 0; x < levels.size; ++x) {
      if (levels.at(x, y) == 0) continue;
      const int value = block.at(x, y) +
                        ((dequantise(levels.at(x, y), step) + (1 << (step_bits - 1))) >> step_bits);
      block.at(x, y) = static_cast<Sample>(std::clamp(value, 0, peak));
    }
  }
}

}  // namespace pelnet::codec
