// Orthonormal block transforms, and a model of the bits that their coefficient levels cost.
#pragma once

#include <cmath>

#include "pelnet/tools/padder/canvas.hpp"
#include "pelnet/tools/padder/kernels/pursuit.hpp"
#include "pelnet/tools/padder/profile.hpp"

namespace pelnet::detail::padding {

/// The sine transform is the DST-VII, and the cosine transform is the DCT-II.
enum class Basis { cosine, sine };

/// The transform of an n x n block. Coefficient k has the vertical frequency k / kept and the
/// horizontal frequency k % kept.
template <int n>
class BlockTransform {
 public:
  /// A 32x32 block keeps only its lowest 16x16 frequencies. Finer detail then favours a split.
  static constexpr int kept = std::min(n, 16);
  static constexpr int count = kept * kept;

  /// The rate model counts sixteenths of a bit.
  static constexpr int cost_of_a_bit = 16;
  /// Each doubling of a level's magnitude costs two bits, as in an Exp-Golomb code.
  static constexpr int doubling_cost = 2 * cost_of_a_bit;
  /// The cost of a level of 1 for each coefficient. It grows with the frequency.
  Word unit_level_cost[count];

  /// The object lives in scratch memory, so this takes the place of a constructor.
  void set_up(Basis basis) {
    set_up_basis(basis);
    set_up_tables();
    constexpr float dc_level_bits = 2.5F;
    for (int k = 0; k < count; ++k) {
      const int diagonal = k / kept + k % kept;
      const float level_bits = dc_level_bits + std::log2(1 + static_cast<float>(diagonal));
      unit_level_cost[k] = static_cast<Word>(cost_of_a_bit * level_bits);
    }
  }

  void forward(const PursuitKernels& kernels, const std::int16_t* block, Word* out) const {
    multiply(kernels, block, table_, out);
  }

  /// The energy of each basis function under `weights`: the sum of weight * function^2.
  void energies(const PursuitKernels& kernels, const std::int16_t* weights, Word* out) const {
    multiply(kernels, weights, squared_table_, out);
  }

  /// Basis function `k`, times `weights` and `gain`.
  void weighted_function(int k, const float* weights, float gain, std::int16_t* out) const {
    const float* const horizontal = basis_[k % kept];
    for (int y = 0; y < n; ++y) {
      const float vertical = gain * basis_[k / kept][y];
      for (int x = 0; x < n; ++x) {
        const float value = vertical * horizontal[x] * weights[y * n + x];
        out[y * n + x] = static_cast<std::int16_t>(static_cast<int>(value));
      }
    }
  }

  /// Adds the inverse transform of the dequantised levels to the prediction in `block`.
  void reconstruct(const Word* levels, float step, std::int16_t* block) const {
    float sums[n * n];
    // The half makes the final truncation round to the nearest.
    for (int i = 0; i < n * n; ++i) sums[i] = static_cast<float>(block[i]) + 0.5F;
    for (int v = 0; v < kept; ++v) {
      float row[n] = {};
      bool any_level = false;
      for (int u = 0; u < kept; ++u) {
        if (levels[v * kept + u] == 0) continue;
        any_level = true;
        const float coefficient = step * static_cast<float>(levels[v * kept + u]);
        for (int x = 0; x < n; ++x) row[x] += coefficient * basis_[u][x];
      }
      if (!any_level) continue;
      for (int y = 0; y < n; ++y) {
        const float vertical = basis_[v][y];
        for (int x = 0; x < n; ++x) sums[y * n + x] += vertical * row[x];
      }
    }
    for (int i = 0; i < n * n; ++i) {
      const float at_least_zero = sums[i] > 0 ? sums[i] : 0;
      const float clipped = at_least_zero < Canvas::peak ? at_least_zero : Canvas::peak;
      block[i] = static_cast<std::int16_t>(static_cast<int>(clipped));
    }
  }

  /// The estimated bits of a block's levels. A block that has any pays one bit more.
  float bits(const Word* levels) const {
    Word cost = 0;
    for (int k = 0; k < count; ++k) {
      if (levels[k] == 0) continue;
      cost += unit_level_cost[k] + log2_in_q4(std::abs(levels[k])) * doubling_cost / 16;
    }
    return cost > 0 ? static_cast<float>(cost) / cost_of_a_bit + 1 : 0;
  }

 private:
  /// Small blocks are transformed by one matrix product, and the others by rows and then columns.
  /// PursuitKernels gives the layout and the precision of each kind of table.
  static constexpr bool separable = n >= 16;
  static constexpr int table_outputs = separable ? kept : count;
  static constexpr int table_inputs = separable ? n : count;
  static constexpr int table_size = table_outputs * table_inputs / 2;
  static constexpr float table_one = separable ? 1 << 12 : 1 << 14;

  /// This reads a float's exponent and the top four bits of its mantissa, as the kernel does.
  static Word log2_in_q4(int positive) {
    constexpr int mantissa_bits = 23;
    constexpr int exponent_bias = 127;
    const auto value = static_cast<float>(positive);
    Word pattern;
    std::memcpy(&pattern, &value, sizeof pattern);
    return (pattern - (exponent_bias << mantissa_bits)) >> (mantissa_bits - 4);
  }

  static double sine_basis(int k, int i) {
    const double pi = std::acos(-1.0);
    return std::sqrt(4.0 / (2 * n + 1)) * std::sin(pi * (2 * k + 1) * (i + 1) / (2 * n + 1));
  }

  static double cosine_basis(int k, int i) {
    const double pi = std::acos(-1.0);
    return std::sqrt((k > 0 ? 2.0 : 1.0) / n) * std::cos(pi * k * (2 * i + 1) / (2 * n));
  }

  void set_up_basis(Basis basis) {
    for (int k = 0; k < kept; ++k) {
      for (int i = 0; i < n; ++i) {
        const double value = basis == Basis::sine ? sine_basis(k, i) : cosine_basis(k, i);
        basis_[k][i] = static_cast<float>(value);
      }
    }
  }

  float table_factor(int output, int input) const {
    if constexpr (separable) {
      return basis_[output][input];
    } else {
      return basis_[output / kept][input / n] * basis_[output % kept][input % n];
    }
  }

  void set_up_tables() {
    const auto pack = [](float low, float high) {
      return word_of(static_cast<int>(std::lround(low * table_one)),
                     static_cast<int>(std::lround(high * table_one)));
    };
    for (int i = 0; i < table_size; ++i) {
      const int output = i % table_outputs;
      const int even_input = i / table_outputs * 2;
      const float even = table_factor(output, even_input);
      const float odd = table_factor(output, even_input + 1);
      table_[i] = pack(even, odd);
      squared_table_[i] = pack(even * even, odd * odd);
    }
  }

  static void multiply(const PursuitKernels& kernels, const std::int16_t* block, const Word* table,
                       Word* out) {
    if constexpr (separable) {
      kernels.separable_transform(block, n, table, out);
    } else {
      kernels.matrix_transform(block, count, table, out);
    }
  }

  float basis_[kept][n];  ///< [frequency][sample], in one dimension
  Word table_[table_size];
  Word squared_table_[table_size];
};

/// A transform for each block size. Only 4x4 chroma has one apart from luma's.
class BlockTransforms {
 public:
  void set_up(int largest_sine) {
    const auto basis = [&](int side) { return side <= largest_sine ? Basis::sine : Basis::cosine; };
    chroma_four_.set_up(Basis::cosine);
    four_.set_up(basis(4));
    eight_.set_up(basis(8));
    sixteen_.set_up(basis(16));
    thirty_two_.set_up(Basis::cosine);
  }

  template <int n>
  const BlockTransform<n>& get([[maybe_unused]] Component component) const {
    if constexpr (n == 4) return component == Component::luma ? four_ : chroma_four_;
    if constexpr (n == 8) return eight_;
    if constexpr (n == 16) return sixteen_;
    if constexpr (n == 32) return thirty_two_;
  }

 private:
  BlockTransform<4> four_;
  BlockTransform<4> chroma_four_;
  BlockTransform<8> eight_;
  BlockTransform<16> sixteen_;
  BlockTransform<32> thirty_two_;
};

}  // namespace pelnet::detail::padding
