#include "codec/transform.hpp"

#include <algorithm>

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

/// The basis has this many fraction bits. HEVC's 7-bit basis is too coarse for 16-bit depth.
constexpr int basis_bits = 14;

/// Angles count in steps of pi / 128, which is the finest that a 64-point DCT needs.
constexpr int right_angle = 64;

/// Entry i is 2^14 sqrt(2) cos(i pi / 128).
constexpr int cosines[right_angle + 1] = {
    23170, 23163, 23143, 23108, 23059, 22996, 22920, 22829, 22725, 22607, 22476, 22331, 22173,
    22001, 21816, 21618, 21407, 21183, 20946, 20696, 20435, 20160, 19874, 19576, 19266, 18944,
    18611, 18266, 17911, 17545, 17168, 16781, 16384, 15977, 15560, 15134, 14699, 14255, 13803,
    13342, 12873, 12396, 11912, 11421, 10922, 10418, 9907,  9390,  8867,  8339,  7806,  7268,
    6726,  6180,  5630,  5077,  4520,  3961,  3400,  2836,  2271,  1705,  1137,  569,   0};

/// Extends `cosines` to any angle that is not negative.
constexpr int cosine(int angle) {
  constexpr int full_angle = 4 * right_angle;
  const int wrapped = angle % full_angle;
  const int mirrored = std::min(wrapped, full_angle - wrapped);
  return mirrored <= right_angle ? cosines[mirrored] : -cosines[2 * right_angle - mirrored];
}

/// The basis of the n-point DCT-II. It is the orthonormal basis times sqrt(n), so its two passes
/// together must be divided by n.
template <int n>
struct Basis {
  std::int32_t fixed[n * n] = {};  ///< [frequency][position], with `basis_bits` of fraction
  float vertical[n * n] = {};      ///< the same in floating point
  float horizontal[n * n] = {};    ///< `vertical` transposed, and divided by n

  constexpr Basis() {
    for (int frequency = 0; frequency < n; ++frequency) {
      for (int position = 0; position < n; ++position) {
        const int angle = (2 * position + 1) * frequency * (right_angle / n);
        const int value = frequency == 0 ? 1 << basis_bits : cosine(angle);
        const float real = static_cast<float>(value) / (1 << basis_bits);
        fixed[frequency * n + position] = value;
        vertical[frequency * n + position] = real;
        horizontal[position * n + frequency] = real / n;
      }
    }
  }
};
template <int n>
constexpr Basis<n> basis;

/// Multiplies two n x n matrices. It takes four rows of `b` at a time.
template <int n>
void multiply(const float* a, const float* b, float* product) {
  for (int y = 0; y < n; ++y) {
    float sums[n] = {};
    for (int i = 0; i < n; i += 4) {
      const float* const factors = a + y * n + i;
      const float* const rows = b + i * n;
      for (int x = 0; x < n; ++x) {
        sums[x] += factors[0] * rows[x] + factors[1] * rows[n + x] +
                   (factors[2] * rows[2 * n + x] + factors[3] * rows[3 * n + x]);
      }
    }
    std::copy_n(sums, n, product + y * n);
  }
}

/// Returns a coefficient with `step_bits` of fraction.
std::int32_t dequantise(std::int32_t level, int step) {
  // The limit is beyond any real residual. It keeps every later sum in range on a damaged stream.
  constexpr std::int64_t limit = 1 << 29;
  return static_cast<std::int32_t>(std::clamp(std::int64_t{level} * step, -limit, limit));
}

/// Runs the horizontal pass and then the vertical one. Both skip the rows that have no levels,
/// which are most of them.
template <int n>
void add_inverse_dct(const Levels& levels, int step, int peak, const View& block) {
  constexpr int first_shift = basis_bits + log2_of(n);
  constexpr int second_shift = basis_bits + step_bits;
  std::int32_t rows[n][n];  // the rows that have levels, after the horizontal pass
  int frequencies[n];       // their vertical frequencies
  int row_count = 0;
  for (int v = 0; v < n; ++v) {
    std::int32_t any_bits = 0;
    for (int u = 0; u < n; ++u) any_bits |= levels.at(u, v);
    if (any_bits == 0) continue;
    std::int64_t sums[n];
    std::fill_n(sums, n, std::int64_t{1} << (first_shift - 1));
    for (int u = 0; u < n; ++u) {
      if (levels.at(u, v) == 0) continue;
      const std::int32_t coefficient = dequantise(levels.at(u, v), step);
      for (int x = 0; x < n; ++x) sums[x] += std::int64_t{coefficient} * basis<n>.fixed[u * n + x];
    }
    for (int x = 0; x < n; ++x) {
      rows[row_count][x] = static_cast<std::int32_t>(sums[x] >> first_shift);
    }
    frequencies[row_count] = v;
    ++row_count;
  }
  for (int y = 0; y < n; ++y) {
    std::int64_t sums[n];
    std::fill_n(sums, n, std::int64_t{1} << (second_shift - 1));
    for (int i = 0; i < row_count; ++i) {
      const std::int32_t weight = basis<n>.fixed[frequencies[i] * n + y];
      for (int x = 0; x < n; ++x) sums[x] += std::int64_t{weight} * rows[i][x];
    }
    Sample* const row = block.row(y);
    for (int x = 0; x < n; ++x) {
      const int value = row[x] + static_cast<int>(sums[x] >> second_shift);
      row[x] = static_cast<Sample>(std::min(std::max(value, 0), peak));
    }
  }
}

void add_untransformed(const Levels& levels, int step, int peak, const View& block) {
  constexpr int rounding = 1 << (step_bits - 1);
  for (int y = 0; y < levels.size; ++y) {
    for (int x = 0; x < levels.size; ++x) {
      if (levels.at(x, y) == 0) continue;
      const int residual = (dequantise(levels.at(x, y), step) + rounding) >> step_bits;
      block.at(x, y) = static_cast<Sample>(std::clamp(block.at(x, y) + residual, 0, peak));
    }
  }
}

}  // namespace

PELNET_CODEC_HOT void forward_dct(const float* residual, int size, float* coefficients) {
  with_side(size, [&](auto n) {
    float intermediate[n * n];
    multiply<n>(basis<n>.vertical, residual, intermediate);
    multiply<n>(intermediate, basis<n>.horizontal, coefficients);
  });
}

PELNET_CODEC_HOT void add_residual(const Levels& levels, Transform transform, int qp, int bit_depth,
                                   const View& block) {
  const int step = step_of(qp);
  const int peak = peak_of(bit_depth);
  if (transform == Transform::dct) {
    with_side(levels.size, [&](auto n) { add_inverse_dct<n>(levels, step, peak, block); });
  } else if (transform == Transform::skip) {
    add_untransformed(levels, step, peak, block);
  }
}

}  // namespace pelnet::codec
