// Block transforms, orthonormal, and a model of what their coefficients cost.
#pragma once

#include <cmath>

#include "pelnet/tools/padder/canvas.hpp"
#include "pelnet/tools/padder/kernels/pursuit.hpp"

namespace pelnet::detail {

/// A quantiser, and the exchange of distortion for bits that encoders use with it.
struct Quantiser {
  explicit Quantiser(int qp)
      : step(Canvas::unit * std::exp2(static_cast<float>(qp - 4) / 6)),
        bits_per_error(1 / (0.1F * step * step)) {}

  static int chroma_qp(int qp) {
    static constexpr int from_30[] = {29, 30, 31, 32, 33, 33, 34, 34, 35, 35, 36, 36, 37, 37};
    return qp < 30 ? qp : qp < 44 ? from_30[qp - 30] : qp - 6;
  }

  float step;
  float bits_per_error;
};

/// Of a 32x32 block it keeps the lowest 16x16 frequencies; detail beyond them favours a split.
template <int n>
class BlockTransform {
 public:
  static constexpr int kept = std::min(n, 16), count = kept * kept;

  void set_up(bool sine) {
    const double pi = std::acos(-1.0);
    for (int k = 0; k < kept; ++k) {
      for (int i = 0; i < n; ++i) {
        basis_[k][i] = static_cast<float>(
            sine ? std::sqrt(4.0 / (2 * n + 1)) * std::sin(pi * (2 * k + 1) * (i + 1) / (2 * n + 1))
                 : std::sqrt((k > 0 ? 2.0 : 1.0) / n) * std::cos(pi * k * (2 * i + 1) / (2 * n)));
      }
    }
    for (int k = 0; k < count; ++k) {
      const int distance = k / kept + k % kept;
      entry[k] = static_cast<Word>(16 * (2.5F + std::log2(1 + static_cast<float>(distance))));
    }
    constexpr int outputs = n < 16 ? count : kept;
    for (int i = 0; i < table_size; ++i) {
      const int k = i % outputs, first = i / outputs * 2;
      const auto value = [&](int at) {
        return n < 16 ? basis_[k / kept][at / n] * basis_[k % kept][at % n]
                      : basis_[k % kept][at % n];
      };
      const auto word = [](float low, float high) {
        constexpr float one = n < 16 ? 16384 : 4096;
        return static_cast<Word>((std::lround(low * one) & 0xffff) +
                                 std::lround(high * one) * 65536);
      };
      const float a = value(first), b = value(first + 1);
      table_[i] = word(a, b);
      squared_[i] = word(a * a, b * b);
    }
  }

  void forward(const PursuitKernels& kernels, const std::int16_t* block, Word* out) const {
    (n < 16 ? kernels.flat : kernels.separable)(block, n < 16 ? count : n, table_, out);
  }

  /// The energy of each basis function under `weights`.
  void energies(const PursuitKernels& kernels, const std::int16_t* weights, Word* out) const {
    (n < 16 ? kernels.flat : kernels.separable)(weights, n < 16 ? count : n, squared_, out);
  }

  /// Basis function `k`, times `weights` and `gain`.
  void weighted_function(int k, const float* weights, float gain, std::int16_t* out) const {
    const float* const across = basis_[k % kept];
    for (int y = 0; y < n; ++y) {
      const float down = gain * basis_[k / kept][y];
      for (int x = 0; x < n; ++x) {
        out[y * n + x] =
            static_cast<std::int16_t>(static_cast<int>(down * across[x] * weights[y * n + x]));
      }
    }
  }

  /// Adds the dequantised levels to a prediction.
  void reconstruct(const Word* levels, float step, std::int16_t* block) const {
    float sum[n * n];
    for (int i = 0; i < n * n; ++i) sum[i] = static_cast<float>(block[i]) + 0.5F;
    for (int k = 0; k < kept; ++k) {
      float row[n] = {};
      bool any = false;
      for (int l = 0; l < kept; ++l) {
        if (levels[k * kept + l] == 0) continue;
        any = true;
        const float value = step * static_cast<float>(levels[k * kept + l]);
        for (int x = 0; x < n; ++x) row[x] += value * basis_[l][x];
      }
      for (int y = 0; any && y < n; ++y) {
        const float down = basis_[k][y];
        for (int x = 0; x < n; ++x) sum[y * n + x] += down * row[x];
      }
    }
    for (int i = 0; i < n * n; ++i) {
      const float above = sum[i] > 0 ? sum[i] : 0;
      block[i] =
          static_cast<std::int16_t>(static_cast<int>(above < Canvas::peak ? above : Canvas::peak));
    }
  }

  float bits(const Word* levels) const {
    Word sum = 0;
    for (int k = 0; k < count; ++k) {
      if (levels[k] == 0) continue;
      const auto size = static_cast<float>(std::abs(levels[k]));
      Word pattern;
      std::memcpy(&pattern, &size, sizeof pattern);
      sum += entry[k] + ((pattern - (127 << 23)) >> 19) * doubling / 16;
    }
    return sum > 0 ? static_cast<float>(sum) / 16 + 1 : 0;
  }

  /// In sixteenths of a bit: a level of 1 at each frequency, and each doubling of it.
  Word entry[count];
  static constexpr int doubling = 32;

 private:
  static constexpr int table_size = n < 16 ? count * count / 2 : kept * n / 2;

  float basis_[kept][n];
  Word table_[table_size], squared_[table_size];
};

struct BlockTransforms {
  void set_up(int largest_sine) {
    chroma_four.set_up(false);
    four.set_up(largest_sine >= 4);
    eight.set_up(largest_sine >= 8);
    sixteen.set_up(largest_sine >= 16);
    thirty_two.set_up(false);
  }

  template <int n>
  const BlockTransform<n>& get([[maybe_unused]] bool luma) const {
    if constexpr (n == 4) return luma ? four : chroma_four;
    if constexpr (n == 8) return eight;
    if constexpr (n == 16) return sixteen;
    if constexpr (n == 32) return thirty_two;
  }

  BlockTransform<4> four, chroma_four;
  BlockTransform<8> eight;
  BlockTransform<16> sixteen;
  BlockTransform<32> thirty_two;
};

}  // namespace pelnet::detail
