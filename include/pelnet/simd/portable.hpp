// This is the tag for any processor. It also defines what each member of a tag means, so the other
// tags document only how they differ. Each operation is made of loops of a fixed length over plain
// arrays, which compilers can vectorise. A processor without vectors gets one_lane.hpp instead.
#pragma once

#include <cmath>
#include <cstring>
#include <type_traits>

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

namespace pelnet::detail::portable {

/// Tells the compiler that a pointer is aligned for its type. GCC assumes nothing of the kind in
/// memcpy, and for RISC-V it would then copy each word as four bytes.
template <class T>
PELNET_INLINE T* aligned(T* pointer) {
#if defined(__GNUC__) || defined(__clang__)
  if constexpr (!std::is_void_v<T>)
    return static_cast<T*>(__builtin_assume_aligned(pointer, alignof(T)));
#endif
  return pointer;
}

/// A vector of numbers of type T. Sums, products and left shifts are computed in the type
/// `Wrapping`, which is unsigned for integers, so that overflow is defined.
template <int vector_bytes, class T, class Wrapping = T>
struct Lanes {
  static constexpr int size = vector_bytes / sizeof(T);
  T lane[size];

  Lanes() = default;
  /// Broadcasts `value` to every lane.
  PELNET_INLINE explicit Lanes(T value) {
    for (T& one : lane) one = value;
  }

  /// Returns the vector whose lane i is `op` of lane i of each operand, converted to T.
  template <class Op, class... Operands>
  PELNET_INLINE static Lanes map(const Op& op, const Operands&... operands) {
    Lanes result;
    for (int i = 0; i < size; ++i) result.lane[i] = static_cast<T>(op(operands.lane[i]...));
    return result;
  }
  /// Returns the vector that has the bytes at `from`.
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

template <int lane_count>
struct Arrays {
  static constexpr int vector_bytes = lane_count * sizeof(Word);

  /// A vector of words. I(x) broadcasts x. The operators +, -, *, &, |, ^, << and >> work lane by
  /// lane. Arithmetic wraps, and >> keeps the sign.
  using I = Lanes<vector_bytes, Word, std::uint32_t>;
  /// A vector of floats. F(x) broadcasts x. The operators +, - and * work lane by lane.
  using F = Lanes<vector_bytes, float>;
  /// A shift count, in the form that shift_right() takes.
  using Count = int;
  /// The tag for kernels whose rows have only 256 bits. It is this one, except on AVX-512.
  using Narrow = Arrays;

  /// The number of 32-bit lanes in a vector.
  static constexpr int lanes = I::size;
  /// The largest MR of the convolution's micro-kernel, in output channels.
  static constexpr int tile_channels = 4;
  /// The largest NR of the integer micro-kernel, in vectors. The micro-kernel keeps up to
  /// tile_channels * tile_vectors accumulators in registers.
  static constexpr int tile_vectors = 2;
  /// The largest NR of the float micro-kernel, in vectors.
  static constexpr int float_tile_vectors = 2;
  /// It says what dot8() computes.
  static constexpr ByteProduct byte_product = ByteProduct::paired;

  /// Reads a vector. The address needs only the alignment of T.
  template <class T>
  PELNET_INLINE static I load(const T* from) {
    return I::with_bytes(aligned(from));
  }
  /// Writes a vector. The address needs only the alignment of T.
  template <class T>
  PELNET_INLINE static void store(T* to, I a) {
    std::memcpy(aligned(to), &a, sizeof a);
  }
  /// Reinterprets the bits of each word as a float.
  PELNET_INLINE static F as_float(I a) { return F::with_bytes(&a); }
  /// Reinterprets the bits of each float as a word.
  PELNET_INLINE static I as_int(F a) { return I::with_bytes(&a); }
  /// Prepares a shift by 0 to 31 bits that is known only at run time.
  PELNET_INLINE static Count count(int bits) { return bits; }
  /// Shifts each lane right, and keeps its sign.
  PELNET_INLINE static I shift_right(I a, Count bits) { return a >> bits; }
  /// Returns a * b + c. Some ISA levels round once and others twice, so their results may differ.
  PELNET_INLINE static F fma(F a, F b, F c) { return a * b + c; }

  /// Converts each word to the nearest float.
  PELNET_INLINE static F to_float(I a) {
    return F::map([](Word x) { return x; }, a);
  }
  /// Converts each float to a word, rounding towards zero. The result must fit in a word.
  PELNET_INLINE static I truncate(F a) {
    return I::map([](float x) { return x; }, a);
  }
  /// Returns a / b, correctly rounded.
  PELNET_INLINE static F divide(F a, F b) {
    return F::map([](float x, float y) { return x / y; }, a, b);
  }
  /// Returns the square root of each lane.
  PELNET_INLINE static F sqrt(F a) {
    return F::map([](float x) { return std::sqrt(x); }, a);
  }
  /// Returns the lesser of each two lanes, for I or F. ISA levels differ if a lane is a NaN.
  template <class V>
  PELNET_INLINE static V min(V a, V b) {
    return V::map([](auto x, auto y) { return x < y ? x : y; }, a, b);
  }
  /// Returns the greater of each two lanes, for I or F. ISA levels differ if a lane is a NaN.
  template <class V>
  PELNET_INLINE static V max(V a, V b) {
    return V::map([](auto x, auto y) { return x > y ? x : y; }, a, b);
  }
  /// Takes each lane from `then` where `a` is negative, and from `other` elsewhere.
  PELNET_INLINE static I if_negative(I a, I then, I other) {
    return I::map([](Word x, Word y, Word z) { return x < 0 ? y : z; }, a, then, other);
  }

  /// Multiplies the signed halves of `a` by those of `b`, and adds both products of each lane to
  /// the 32-bit accumulator `sum`.
  PELNET_INLINE static I dot16(I sum, I a, I b) {
    return sum + low(a) * low(b) + high(a) * high(b);
  }
  /// Multiplies the unsigned bytes of `a` by the signed bytes of `b`. Each half of the result is
  /// the sum of its two products. That sum must fit in 16 signed bits, since some ISA levels
  /// saturate it and others wrap.
  PELNET_INLINE static I pairs8(I a, I b) {
    const Halves samples = halves(a);
    const Halves weights = halves(b);
    const Halves low_byte(0xff);
    const Halves even = (samples & low_byte) * ((weights << 8) >> 8);
    const Halves odd = ((samples >> 8) & low_byte) * (weights >> 8);
    return words(even + odd);
  }
  /// Adds the products of the unsigned bytes of `a` and the signed bytes of `b` to `sum`, as the
  /// tag's ByteProduct says. With `paired`, it adds pairs8() to each half, and the sums wrap.
  PELNET_INLINE static I dot8(I sum, I a, I b) { return words(halves(sum) + halves(pairs8(a, b))); }
  /// Adds both signed halves of each lane of `a` to the 32-bit accumulator `sum`.
  PELNET_INLINE static I widen(I sum, I a) { return sum + low(a) + high(a); }

  /// Saturates each lane to 16 signed bits. `a` gives the low halves, and `b` the high halves.
  PELNET_INLINE static I pack16(I a, I b) {
    const I low_half = clamp(a, INT16_MIN, INT16_MAX) & I(0xffff);
    const I high_half = clamp(b, INT16_MIN, INT16_MAX) << 16;
    return low_half | high_half;
  }
  /// Saturates each lane to an unsigned byte. `a` gives the lowest byte of each word, and `d` the
  /// highest.
  PELNET_INLINE static I pack8(I a, I b, I c, I d) {
    return clamp(a, 0, UINT8_MAX) | (clamp(b, 0, UINT8_MAX) << 8) | (clamp(c, 0, UINT8_MAX) << 16) |
           (clamp(d, 0, UINT8_MAX) << 24);
  }

  /// Adds signed halves, with saturation.
  PELNET_INLINE static I add16(I a, I b) { return pack16(low(a) + low(b), high(a) + high(b)); }
  /// Subtracts signed halves, with saturation.
  PELNET_INLINE static I subtract16(I a, I b) { return pack16(low(a) - low(b), high(a) - high(b)); }
  /// Returns the greater of each two signed halves.
  PELNET_INLINE static I max16(I a, I b) { return words(max(halves(a), halves(b))); }
  /// Returns the lesser of each two signed halves.
  PELNET_INLINE static I min16(I a, I b) { return words(min(halves(a), halves(b))); }
  /// Sets all bits of each half in which `a` is greater than `b`, and clears those of the others.
  PELNET_INLINE static I greater16(I a, I b) {
    return words(Halves::map([](int x, int y) { return x > y ? -1 : 0; }, halves(a), halves(b)));
  }
  /// Multiplies signed halves in Q15, and rounds ties upwards. The factors must not both be -32768,
  /// since Arm saturates that product and x86 wraps it.
  PELNET_INLINE static I multiply16(I a, I b) {
    const auto product = [](int x, int y) { return (x * y + (1 << 14)) >> 15; };
    return words(Halves::map(product, halves(a), halves(b)));
  }

  /// Returns the sum of all lanes, which wraps.
  PELNET_INLINE static Word sum_lanes(I a) {
    std::uint32_t sum = 0;
    for (const Word one : a.lane) sum += static_cast<std::uint32_t>(one);
    return static_cast<Word>(sum);
  }

  /// Interleaves the lanes of two vectors in place. With four lanes, `a` becomes a0 b0 a1 b1, and
  /// `b` becomes a2 b2 a3 b3.
  PELNET_INLINE static void zip(I& a, I& b) {
    const I from[2] = {a, b};
    for (int i = 0; i < lanes; ++i) {
      a.lane[i] = from[i % 2].lane[i / 2];
      b.lane[i] = from[(lanes + i) % 2].lane[(lanes + i) / 2];
    }
  }
  /// Undoes zip(). With four lanes, `a` becomes a0 a2 b0 b2, and `b` becomes a1 a3 b1 b3.
  PELNET_INLINE static void unzip(I& a, I& b) {
    const I from[2] = {a, b};
    for (int i = 0; i < lanes; ++i) {
      a.lane[i] = from[2 * i / lanes].lane[2 * i % lanes];
      b.lane[i] = from[2 * i / lanes].lane[2 * i % lanes + 1];
    }
  }

 private:
  using Halves = Lanes<vector_bytes, std::int16_t, std::uint32_t>;

  // These two reinterpret the same bits.
  PELNET_INLINE static Halves halves(I a) { return Halves::with_bytes(&a); }
  PELNET_INLINE static I words(Halves a) { return I::with_bytes(&a); }
  // These two extend the sign of one half of each word.
  PELNET_INLINE static I low(I a) { return (a << 16) >> 16; }
  PELNET_INLINE static I high(I a) { return a >> 16; }
  PELNET_INLINE static I clamp(I a, int least, int most) { return min(max(a, I(least)), I(most)); }
};

}  // namespace pelnet::detail::portable
