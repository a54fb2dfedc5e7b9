// Bit-exact softmax, sigmoid, matrix-vector product and field rendering on 16-bit numbers.
#pragma once

#include <cstddef>

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// Softmax over keys of score(key, x) + offset(key), for a row of positions x. Planes hold two
/// keys a word. Scores are base-2 logarithms in Q8, and results Q15.
struct SoftmaxRow {
  const Word* scores;
  const Word* offsets;
  std::ptrdiff_t stride;  ///< words from plane to plane, in both
  int planes;
  int width;
  Word* out;
  std::ptrdiff_t out_stride;
};

/// y = saturate(max((((bias + sum) >> pre_shift) * multiplier + half) >> shift, least)).
/// Outputs come in tiles of `dense_tile`: all even outputs, then all odd ones.
inline constexpr int dense_tile = 64;
struct DenseLayer {
  const Word* weights;  ///< [tile][input word][output]
  const Word* bias;
  const Word* multiplier;
  int input_words;
  int pre_shift;
  int shift;
  int least;
};

/// A block as level + step * clamp(gate, 0, 1), each field a weighted sum of the basis planes.
/// Basis and coefficients are Q12; the gate's coefficients are Q8.
struct FieldBlock {
  const Word* const* basis;  ///< two functions a word; the last is a Q15 factor on the first
  int words;
  const Word* coefficients;  ///< `words` each for level, step and gate
  int count;                 ///< samples
  int centre;                ///< the sample for 0
  int range;                 ///< samples in 1.0
  int peak;
};

template <class S>
class Fixed {
  using I = typename S::I;
  using F = typename S::F;

  PELNET_INLINE static I both(int half) {
    return I(static_cast<Word>(static_cast<std::uint32_t>(half & 0xffff) * 0x10001U));
  }

  /// 2^x in Q15 for both halves, x <= 0 in Q8, as (2^(x/16))^16. The error is under 0.1 % of 1.
  PELNET_INLINE static I exp2(I x) {
    // Multiplying by 8 gives x/16 in Q15. Clamping first leaves the low halves' top bits to drop.
    const I u = (S::max16(x, both(-4095)) << 3) & both(0xfff8);
    const I slope = S::add16(both(22690), S::multiply16(u, both(7250)));
    I y = S::add16(both(32767), S::multiply16(u, slope));
    PELNET_UNROLL
    for (int i = 0; i < 4; ++i) y = S::multiply16(y, y);
    return y;
  }

  /// min(2^30 / x, 32767) exactly, for x in 2^14..2^24. Float only supplies the first guess, which
  /// is within one even when the host's flags make division approximate.
  PELNET_INLINE static I reciprocal(I x) {
    const I guess = S::truncate(S::divide(F(1073741824.0F), S::to_float(x)));
    const I rest = I(1 << 30) - guess * x;
    return S::min(guess + (rest >> 31) - ((x - I(1) - rest) >> 31), I(32767));
  }

 public:
  static void softmax(const SoftmaxRow& row) {
    const std::ptrdiff_t stride = row.stride, out_stride = row.out_stride;
    const int planes = row.planes;
    const Word* const offsets = row.offsets;
    for (int x = 0; x < row.width; x += S::lanes) {
      const Word* const scores = row.scores + x;
      Word* const out = row.out + x;
      const auto score = [&](int p) {
        return S::add16(S::load(scores + p * stride), I(offsets[p * stride]));
      };
      I top = score(0), sum(0);
      for (int p = 1; p < planes; ++p) top = S::max16(top, score(p));
      top = S::max((top << 16) >> 16, top >> 16);
      top = S::pack16(top, top);
      for (int p = 0; p < planes; ++p) {
        const I e = exp2(S::subtract16(score(p), top));
        sum = S::dot16(sum, e, both(1));
        S::store(out + p * out_stride, e);
      }
      I scale = reciprocal(sum);
      scale = scale | scale << 16;
      for (int p = 0; p < planes; ++p) {
        S::store(out + p * out_stride, S::multiply16(S::load(out + p * out_stride), scale));
      }
    }
  }

  static void sigmoid(const Word* in, int count, int low, int range, Word* out) {
    for (int i = 0; i < count; i += S::lanes) {
      const I x = (S::load(in + i) << 16) >> 16;
      const I upper = reciprocal(I(32768) + (exp2(S::min(x, I(0) - x)) & I(0xffff)));
      const I y = S::if_negative(x, I(32768) - upper, upper);
      S::store(out + i, I(low) + ((y * I(range) + I(1 << 14)) >> 15));
    }
  }

  static void dense(const DenseLayer& layer, const Word* in, int first_tile, int tiles, Word* out) {
    constexpr int half = dense_tile / 2, vectors = half / S::lanes < 4 ? half / S::lanes : 4;
    const auto pre_shift = S::count(layer.pre_shift), shift = S::count(layer.shift);
    const I round(1 << layer.shift >> 1), least(layer.least);
    for (int t = first_tile; t < first_tile + tiles; ++t) {
      for (int part = 0; part < half; part += vectors * S::lanes) {
        const auto lane = [&](int v) { return part + v % 2 * half + v / 2 * S::lanes; };
        const Word* weights = layer.weights + std::ptrdiff_t{t} * layer.input_words * dense_tile;
        I sum[2 * vectors];
        PELNET_UNROLL
        for (int v = 0; v < 2 * vectors; ++v)
          sum[v] = S::load(layer.bias + t * dense_tile + lane(v));
        for (int k = 0; k < layer.input_words; ++k, weights += dense_tile) {
          const I x(in[k]);
          PELNET_UNROLL
          for (int v = 0; v < 2 * vectors; ++v)
            sum[v] = S::dot16(sum[v], S::load(weights + lane(v)), x);
        }
        PELNET_UNROLL
        for (int v = 0; v < 2 * vectors; ++v) {
          const I factor = S::load(layer.multiplier + t * dense_tile + lane(v));
          sum[v] = S::max(S::shift_right(S::shift_right(sum[v], pre_shift) * factor + round, shift),
                          least);
          if (v % 2 == 1) S::store(out + t * half + lane(v - 1), S::pack16(sum[v - 1], sum[v]));
        }
      }
    }
  }

  static void render(const FieldBlock& block, Word* out) {
    const int words = block.words;
    const Word* const c = block.coefficients;
    const I range(block.range), centre(block.centre), peak(block.peak);
    for (int i = 0; i < block.count; i += S::lanes) {
      I level(1 << 11), step(1 << 11), gate(1 << 7);
      for (int k = 0; k < words; ++k) {
        I basis = S::load(block.basis[k] + i);
        if (k == words - 1) basis = S::multiply16(basis, S::load(block.basis[0] + i));
        level = S::dot16(level, basis, I(c[k]));
        step = S::dot16(step, basis, I(c[words + k]));
        gate = S::dot16(gate, basis, I(c[2 * words + k]));
      }
      gate = S::min(S::max(gate >> 8, I(0)), I(4096));
      const I y = S::min(S::max((level + (step >> 12) * gate) >> 12, I(-32000)), I(32000));
      S::store(out + i, S::min(S::max(centre + ((y * range + I(1 << 11)) >> 12), I(0)), peak));
    }
  }
};

/// Each rounds its count up to whole vectors.
struct FixedKernels {
  void (*softmax)(const SoftmaxRow& row);
  /// out = low + range / (1 + 2^-x), with x the low half of each word in Q8.
  void (*sigmoid)(const Word* in, int count, int low, int range, Word* out);
  void (*dense)(const DenseLayer& layer, const Word* in, int first_tile, int tiles, Word* out);
  void (*render)(const FieldBlock& block, Word* out);

  template <class S>
  static constexpr FixedKernels make() {
    return {Fixed<S>::softmax, Fixed<S>::sigmoid, Fixed<S>::dense, Fixed<S>::render};
  }
};

}  // namespace pelnet::detail
