// This is the tag for whichever vectors the command line enables, written on xsimd::batch.
// ../portable.hpp defines what each member means.
#pragma once

#include <cmath>
#include <type_traits>

#include "pelnet/simd/portable.hpp"
#include "pelnet/simd/xsimd/widening.hpp"

namespace pelnet::detail::xsimd {

/// The architecture is a parameter so that it is part of each kernel's name. Files with different
/// flags then cannot share a kernel by mistake.
template <class A>
struct Batches : Widening {
  using I = ::xsimd::batch<Word, A>;
  using F = ::xsimd::batch<float, A>;
  using Count = int;
  static constexpr int lanes = static_cast<int>(I::size);
  static_assert(lanes <= max_lanes, "pelnet's vectors have at most 512 bits");
  using Narrow = std::conditional_t<lanes <= 8, Batches, portable::Arrays<4>>;
  static constexpr int tile_channels = 4;
  // With x86's 16 registers, a third vector makes some accumulators wait in memory. That costs less
  // than it saves, since each word of weights is then split into bytes for three vectors.
  static constexpr int tile_vectors = 3;
  static constexpr int float_tile_vectors = 2;

  PELNET_INLINE static I load(const void* from) {
    return bits_as<I>(Bytes::load_unaligned(static_cast<const std::uint8_t*>(from)));
  }
  PELNET_INLINE static void store(void* to, I a) {
    bits_as<Bytes>(a).store_unaligned(static_cast<std::uint8_t*>(to));
  }
  PELNET_INLINE static F as_float(I a) { return bits_as<F>(a); }
  PELNET_INLINE static I as_int(F a) { return bits_as<I>(a); }
  PELNET_INLINE static Count count(int bits) { return bits; }
  PELNET_INLINE static I shift_right(I a, Count bits) { return a >> bits; }
  PELNET_INLINE static F fma(F a, F b, F c) { return ::xsimd::fma(a, b, c); }
  PELNET_INLINE static F to_float(I a) { return ::xsimd::to_float(a); }
  PELNET_INLINE static I truncate(F a) { return ::xsimd::to_int(a); }
  PELNET_INLINE static F divide(F a, F b) {
#if XSIMD_WITH_NEON
    // On NEON, xsimd only refines an estimate of the reciprocal, which is not correctly rounded.
    float quotients[lanes];
    float divisors[lanes];
    a.store_unaligned(quotients);
    b.store_unaligned(divisors);
    for (int i = 0; i < lanes; ++i) quotients[i] /= divisors[i];
    return F::load_unaligned(quotients);
#else
    return a / b;
#endif
  }
  PELNET_INLINE static F sqrt(F a) {
#if XSIMD_WITH_NEON
    // This too is only a refined estimate on NEON, and it turns infinity into NaN.
    float values[lanes];
    a.store_unaligned(values);
    for (float& value : values) value = std::sqrt(value);
    return F::load_unaligned(values);
#else
    return ::xsimd::sqrt(a);
#endif
  }
  template <class V>
  PELNET_INLINE static V min(V a, V b) {
    return ::xsimd::min(a, b);
  }
  template <class V>
  PELNET_INLINE static V max(V a, V b) {
    return ::xsimd::max(a, b);
  }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return ::xsimd::select(a < I(0), then, other);
  }

  PELNET_INLINE static I widen(I sum, I a) { return dot16(sum, a, I(word_of(1, 1))); }
  PELNET_INLINE static I pack16(I a, I b) {
    return (clamp(a, INT16_MIN, INT16_MAX) & I(0xffff)) | (clamp(b, INT16_MIN, INT16_MAX) << 16);
  }
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    return clamp(a, 0, UINT8_MAX) | (clamp(b, 0, UINT8_MAX) << 8) | (clamp(c, 0, UINT8_MAX) << 16) |
           (clamp(d, 0, UINT8_MAX) << 24);
  }
  PELNET_INLINE static I add16(I a, I b) { return words(::xsimd::sadd(halves(a), halves(b))); }
  PELNET_INLINE static I subtract16(I a, I b) {
#if defined(__VSX__)
    // On POWER, xsimd adds the negative of `b`, which overflows for -32768. The complement of a
    // number is -1 less that number, so this form saturates exactly as a subtraction does.
    return ~add16(~a, b);
#else
    return words(::xsimd::ssub(halves(a), halves(b)));
#endif
  }
  PELNET_INLINE static I max16(I a, I b) { return words(max(halves(a), halves(b))); }
  PELNET_INLINE static I min16(I a, I b) { return words(min(halves(a), halves(b))); }
  PELNET_INLINE static I greater16(I a, I b) {
    return words(::xsimd::select(halves(a) > halves(b), Halves(-1), Halves(0)));
  }
  PELNET_INLINE static Word sum_lanes(I a) {
#if XSIMD_VERSION_MAJOR >= 9
    return ::xsimd::reduce_add(a);
#else
    return ::xsimd::hadd(a);
#endif
  }

  // Old versions of xsimd interleave wider vectors within each 128 bits, and have no shuffle of two
  // vectors. So those go through memory.
  PELNET_INLINE static void zip(I& a, I& b) {
    if constexpr (lanes == 4) {
      const I first = ::xsimd::zip_lo(a, b);
      b = ::xsimd::zip_hi(a, b);
      a = first;
    } else {
      permute(a, b, [](int i) { return i % 2 * lanes + i / 2; });
    }
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    if constexpr (lanes == 4) {
      // Three zips restore two vectors of four lanes. So two zips equal one unzip.
      zip(a, b);
      zip(a, b);
    } else {
      permute(a, b, [](int i) { return i % lanes * 2 + i / lanes; });
    }
  }

 private:
  PELNET_INLINE static Halves halves(I a) { return bits_as<Halves>(a); }
  PELNET_INLINE static I words(Halves a) { return bits_as<I>(a); }
  PELNET_INLINE static I clamp(I a, int least, int most) { return min(max(a, I(least)), I(most)); }

  /// Numbers the lanes of `a` and then those of `b`, and gives lane i the value of lane source(i).
  template <class Source>
  PELNET_INLINE static void permute(I& a, I& b, const Source& source) {
    Word before[2 * lanes];
    Word after[2 * lanes];
    store(before, a);
    store(before + lanes, b);
    for (int i = 0; i < 2 * lanes; ++i) after[i] = before[source(i)];
    a = load(after);
    b = load(after + lanes);
  }
};

using Tag = Batches<Arch>;

}  // namespace pelnet::detail::xsimd
