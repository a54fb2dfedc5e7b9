// The tag for any processor, and the definition of what each operation computes. Every operation is
// one loop of a fixed length over plain arrays, which compilers turn into the vectors they have.
#pragma once

#include <cmath>
#include <cstring>

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

namespace pelnet::detail::portable {

inline constexpr int vector_bytes = 16;

/// `Wrapping` is a type in which sums and products of T do not overflow.
template <class T, class Wrapping = T>
struct Lanes {
  static constexpr int size = vector_bytes / sizeof(T);
  T lane[size];

  Lanes() = default;
  PELNET_INLINE explicit Lanes(T value) {
    for (T& one : lane) one = value;
  }

  /// `op` takes the same lane of each operand.
  template <class Op, class... Operands>
  PELNET_INLINE static Lanes map(const Op& op, const Operands&... operands) {
    Lanes result;
    for (int i = 0; i < size; ++i) result.lane[i] = static_cast<T>(op(operands.lane[i]...));
    return result;
  }
  PELNET_INLINE static Lanes with_bytes(const void* from) {
    Lanes result;
    std::memcpy(result.lane, from, sizeof lane);
    return result;
  }

  // clang-format off
  PELNET_INLINE Lanes operator+(Lanes b) const { return map([](T x, T y) { return Wrapping(x) + Wrapping(y); }, *this, b); }
  PELNET_INLINE Lanes operator-(Lanes b) const { return map([](T x, T y) { return Wrapping(x) - Wrapping(y); }, *this, b); }
  PELNET_INLINE Lanes operator*(Lanes b) const { return map([](T x, T y) { return Wrapping(x) * Wrapping(y); }, *this, b); }
  PELNET_INLINE Lanes operator&(Lanes b) const { return map([](T x, T y) { return x & y; }, *this, b); }
  PELNET_INLINE Lanes operator|(Lanes b) const { return map([](T x, T y) { return x | y; }, *this, b); }
  PELNET_INLINE Lanes operator^(Lanes b) const { return map([](T x, T y) { return x ^ y; }, *this, b); }
  PELNET_INLINE Lanes operator<<(int n) const { return map([n](T x) { return Wrapping(x) << n; }, *this); }
  PELNET_INLINE Lanes operator>>(int n) const { return map([n](T x) { return x >> n; }, *this); }
  // clang-format on
};

struct Tag {
  using I = Lanes<Word, std::uint32_t>;
  using F = Lanes<float>;
  using Count = int;
  /// The tag for kernels whose rows have only 256 bits. It is this one, except on AVX-512.
  using Narrow = Tag;
  static constexpr int lanes = I::size, tile_channels = 4, tile_vectors = 2, float_tile_vectors = 2;
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  PELNET_INLINE static I load(const void* from) { return I::with_bytes(from); }
  PELNET_INLINE static void store(void* to, I a) { std::memcpy(to, &a, sizeof a); }
  PELNET_INLINE static F as_float(I a) { return F::with_bytes(&a); }
  PELNET_INLINE static I as_int(F a) { return I::with_bytes(&a); }
  PELNET_INLINE static Count count(int bits) { return bits; }
  PELNET_INLINE static I shift_right(I a, Count bits) { return a >> bits; }
  PELNET_INLINE static F fma(F a, F b, F c) { return a * b + c; }

  // clang-format off
  PELNET_INLINE static F to_float(I a) { return F::map([](Word x) { return x; }, a); }
  PELNET_INLINE static I truncate(F a) { return I::map([](float x) { return x; }, a); }
  PELNET_INLINE static F divide(F a, F b) { return F::map([](float x, float y) { return x / y; }, a, b); }
  PELNET_INLINE static F sqrt(F a) { return F::map([](float x) { return std::sqrt(x); }, a); }
  template <class V>
  PELNET_INLINE static V min(V a, V b) { return V::map([](auto x, auto y) { return x < y ? x : y; }, a, b); }
  template <class V>
  PELNET_INLINE static V max(V a, V b) { return V::map([](auto x, auto y) { return x > y ? x : y; }, a, b); }
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return I::map([](Word x, Word y, Word z) { return x < 0 ? y : z; }, a, then, other);
  }
  // clang-format on

  /// sum + the two products of signed halves.
  PELNET_INLINE static I dot16(I sum, I a, I b) {
    return sum + low(a) * low(b) + high(a) * high(b);
  }
  /// In each half, the two products of unsigned bytes of `a` and signed bytes of `b`.
  PELNET_INLINE static I pairs8(I a, I b) {
    const Halves x = halves(a), y = halves(b), byte(255);
    return words((x & byte) * ((y << 8) >> 8) + ((x >> 8) & byte) * (y >> 8));
  }
  /// Adds pairs8 to the halves of `sum`, where the tag's ByteProduct is `paired`.
  PELNET_INLINE static I dot8(I sum, I a, I b) { return words(halves(sum) + halves(pairs8(a, b))); }
  /// sum + both signed halves.
  PELNET_INLINE static I widen(I sum, I a) { return sum + low(a) + high(a); }

  /// Words of saturated 16-bit and unsigned 8-bit parts.
  PELNET_INLINE static I pack16(I a, I b) {
    return (clamp(a, -32768, 32767) & I(0xffff)) | clamp(b, -32768, 32767) << 16;
  }
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    return clamp(a, 0, 255) | clamp(b, 0, 255) << 8 | clamp(c, 0, 255) << 16 |
           clamp(d, 0, 255) << 24;
  }

  /// On each signed half. Sums saturate; the product is Q15, rounded, and not for two -32768s.
  PELNET_INLINE static I add16(I a, I b) { return pack16(low(a) + low(b), high(a) + high(b)); }
  PELNET_INLINE static I subtract16(I a, I b) { return pack16(low(a) - low(b), high(a) - high(b)); }
  PELNET_INLINE static I max16(I a, I b) { return words(max(halves(a), halves(b))); }
  PELNET_INLINE static I min16(I a, I b) { return words(min(halves(a), halves(b))); }
  PELNET_INLINE static I multiply16(I a, I b) {
    const auto product = [](int x, int y) { return (x * y + (1 << 14)) >> 15; };
    return words(Halves::map(product, halves(a), halves(b)));
  }

  /// Interleaves the words of two vectors in place, and the reverse.
  PELNET_INLINE static void zip(I& a, I& b) {
    const I from[2] = {a, b};
    for (int i = 0; i < lanes; ++i) {
      a.lane[i] = from[i % 2].lane[i / 2];
      b.lane[i] = from[i % 2].lane[(lanes + i) / 2];
    }
  }
  PELNET_INLINE static void unzip(I& a, I& b) {
    const I from[2] = {a, b};
    for (int i = 0; i < lanes; ++i) {
      a.lane[i] = from[2 * i / lanes].lane[2 * i % lanes];
      b.lane[i] = from[2 * i / lanes].lane[2 * i % lanes + 1];
    }
  }

 private:
  using Halves = Lanes<std::int16_t, std::uint32_t>;

  PELNET_INLINE static Halves halves(I a) { return Halves::with_bytes(&a); }
  PELNET_INLINE static I words(Halves a) { return I::with_bytes(&a); }
  PELNET_INLINE static I low(I a) { return (a << 16) >> 16; }
  PELNET_INLINE static I high(I a) { return a >> 16; }
  PELNET_INLINE static I clamp(I a, int least, int most) { return min(max(a, I(least)), I(most)); }
};

}  // namespace pelnet::detail::portable
