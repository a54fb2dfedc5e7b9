// Moving words between rows, and between the host's samples and a network's 16-bit numbers.
#pragma once

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// value = saturate(((sample - centre) * factor + half) >> shift); the product must fit 32 bits.
struct Scaling {
  int centre = 0;
  int factor = 1;
  int shift = 0;
};

/// numerator / denominator, to within 2^-14 of itself: the largest shift that leaves a 14-bit
/// factor, whose product with a 17-bit difference of samples fits a word.
constexpr Scaling ratio(int centre, std::int64_t numerator, std::int64_t denominator) {
  constexpr int factor_bits = 14, longest_shift = 30;
  constexpr std::int64_t most = 1 << factor_bits;
  int shift = 0;
  while (shift < longest_shift && (numerator << (shift + 1)) < denominator * most) ++shift;
  const std::int64_t factor = ((numerator << shift) + denominator / 2) / denominator;
  return {centre, static_cast<int>(factor < most ? factor : most), shift};
}

template <class S>
struct Rows {
  using I = typename S::I;

  static void zip(const Word* even, const Word* odd, int pairs, Word* out) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(even + i), b = S::load(odd + i);
      S::zip(a, b);
      S::store(out + 2 * i, a);
      S::store(out + 2 * i + S::lanes, b);
    }
  }

  static void unzip(const Word* in, int pairs, Word* even, Word* odd) {
    for (int i = 0; i < pairs; i += S::lanes) {
      I a = S::load(in + 2 * i), b = S::load(in + 2 * i + S::lanes);
      S::unzip(a, b);
      if (odd != nullptr) S::store(odd + i, b);
      S::store(even + i, a);
    }
  }

  static void from_samples(const std::uint16_t* samples, int words, const Scaling& scaling,
                           int peak, Word* out) {
    const I mask(0xffff), top(peak), centre(scaling.centre), factor(scaling.factor);
    const I half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto scale = [&](I sample) {
      return S::shift_right((S::min(sample & mask, top) - centre) * factor + half, shift);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i);
      S::store(out + i, S::pack16(scale(pair), scale(pair >> 16)));
    }
  }

  static void add_to_samples(const Word* values, int words, const Scaling& scaling, int peak,
                             std::uint16_t* samples) {
    const I mask(0xffff), top(peak), factor(scaling.factor), half(1 << scaling.shift >> 1);
    const auto shift = S::count(scaling.shift);
    const auto add = [&](I sample, I value) {
      return S::min(S::max((sample & mask) + S::shift_right(value * factor + half, shift), I(0)),
                    top);
    };
    for (int i = 0; i < words; i += S::lanes) {
      const I pair = S::load(samples + 2 * i), change = S::load(values + i);
      S::store(samples + 2 * i, add(pair, (change << 16) >> 16) | add(pair >> 16, change >> 16)
                                                                      << 16);
    }
  }
};

/// Each rounds its count up to whole vectors.
struct RowKernels {
  void (*zip)(const Word* even, const Word* odd, int pairs, Word* out);
  /// `odd` may be null.
  void (*unzip)(const Word* in, int pairs, Word* even, Word* odd);
  /// Two samples a word. Samples above `peak` count as `peak`.
  void (*from_samples)(const std::uint16_t* samples, int words, const Scaling&, int peak,
                       Word* out);
  /// Adds scaled values, without a centre, and clamps to 0..peak.
  void (*add_to_samples)(const Word* values, int words, const Scaling&, int peak,
                         std::uint16_t* samples);

  template <class S>
  static constexpr RowKernels make() {
    return {Rows<S>::zip, Rows<S>::unzip, Rows<S>::from_samples, Rows<S>::add_to_samples};
  }
};

}  // namespace pelnet::detail
