// The tag for any processor, and the definition of what each operation computes.
#pragma once

#include <cmath>
#include <cstring>

#include "pelnet/core/context.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

/// The few members of xsimd::batch that kernels use, on four plain lanes.
template <class T, class Wrapping>
struct Lanes {
  T lane[4];

  Lanes() = default;
  explicit Lanes(T value) : lane{value, value, value, value} {}

  template <class Op>
  PELNET_INLINE static Lanes each(const Op& op) {
    Lanes result;
    for (int i = 0; i < 4; ++i) result.lane[i] = static_cast<T>(op(i));
    return result;
  }
  static Lanes load_unaligned(const T* from) {
    Lanes result;
    std::memcpy(result.lane, from, sizeof lane);
    return result;
  }
  void store_unaligned(T* to) const { std::memcpy(to, lane, sizeof lane); }
  Wrapping operator[](int i) const { return static_cast<Wrapping>(lane[i]); }

  // clang-format off
  Lanes operator+(const Lanes& b) const { return each([&](int i) { return (*this)[i] + b[i]; }); }
  Lanes operator-(const Lanes& b) const { return each([&](int i) { return (*this)[i] - b[i]; }); }
  Lanes operator*(const Lanes& b) const { return each([&](int i) { return (*this)[i] * b[i]; }); }
  Lanes operator/(const Lanes& b) const { return each([&](int i) { return lane[i] / b.lane[i]; }); }
  Lanes operator&(const Lanes& b) const { return each([&](int i) { return lane[i] & b.lane[i]; }); }
  Lanes operator|(const Lanes& b) const { return each([&](int i) { return lane[i] | b.lane[i]; }); }
  Lanes operator^(const Lanes& b) const { return each([&](int i) { return lane[i] ^ b.lane[i]; }); }
  Lanes operator<<(int n) const { return each([&](int i) { return (*this)[i] << n; }); }
  Lanes operator>>(int n) const { return each([&](int i) { return lane[i] >> n; }); }
  // clang-format on
};

struct Portable {
  using I = Lanes<Word, std::uint32_t>;
  using F = Lanes<float, float>;
  using Count = int;
  static constexpr Isa isa = Isa::portable;
  static constexpr int lanes = 4, tile_channels = 4, tile_vectors = 1;
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  static I load(const void* from) { return copy<I>(from); }
  static void store(void* to, I a) { std::memcpy(to, &a, sizeof a); }
  static F as_float(I a) { return copy<F>(&a); }
  static I as_int(F a) { return copy<I>(&a); }
  static Count count(int bits) { return bits; }
  static I shift_right(I a, Count bits) { return a >> bits; }
  static F fma(F a, F b, F c) { return a * b + c; }

  // clang-format off
  static F to_float(I a) { return F::each([&](int i) { return a.lane[i]; }); }
  static I truncate(F a) { return I::each([&](int i) { return a.lane[i]; }); }
  static F divide(F a, F b) { return a / b; }
  static F sqrt(F a) { return F::each([&](int i) { return std::sqrt(a.lane[i]); }); }
  template <class V>
  static V min(V a, V b) { return V::each([&](int i) { return (a.lane[i] < b.lane[i] ? a : b).lane[i]; }); }
  template <class V>
  static V max(V a, V b) { return V::each([&](int i) { return (a.lane[i] > b.lane[i] ? a : b).lane[i]; }); }
  static I if_negative(I a, I then, I other) {
    return I::each([&](int i) { return a.lane[i] < 0 ? then.lane[i] : other.lane[i]; });
  }
  // clang-format on

  /// sum + the two products of signed halves.
  static I dot16(I sum, I a, I b) { return sum + low(a) * low(b) + (a >> 16) * (b >> 16); }
  /// sum + the four products of unsigned bytes of `a` and signed bytes of `b`.
  static I dot8(I sum, I a, I b) {
    for (int bits = 0; bits < 32; bits += 8) {
      sum = sum + ((a >> bits) & I(255)) * ((b << (24 - bits)) >> 24);
    }
    return sum;
  }

  /// Words of saturated 16-bit and unsigned 8-bit parts.
  static I pack16(I a, I b) {
    return (clamp(a, -32768, 32767) & I(0xffff)) | clamp(b, -32768, 32767) << 16;
  }
  static I pack8(I a, I b, I c, I d) {
    return clamp(a, 0, 255) | clamp(b, 0, 255) << 8 | clamp(c, 0, 255) << 16 |
           clamp(d, 0, 255) << 24;
  }

  /// On each signed half. Sums saturate; the product is Q15, rounded, and not for two -32768s.
  static I add16(I a, I b) { return pack16(low(a) + low(b), (a >> 16) + (b >> 16)); }
  static I subtract16(I a, I b) { return pack16(low(a) - low(b), (a >> 16) - (b >> 16)); }
  static I max16(I a, I b) { return pack16(max(low(a), low(b)), max(a >> 16, b >> 16)); }
  static I multiply16(I a, I b) {
    return pack16((low(a) * low(b) + I(1 << 14)) >> 15, ((a >> 16) * (b >> 16) + I(1 << 14)) >> 15);
  }

  /// Interleaves the words of two vectors in place, and the reverse.
  static void zip(I& a, I& b) {
    const I from[2] = {a, b};
    a = I::each([&](int i) { return from[i % 2].lane[i / 2]; });
    b = I::each([&](int i) { return from[i % 2].lane[2 + i / 2]; });
  }
  static void unzip(I& a, I& b) {
    const I from[2] = {a, b};
    a = I::each([&](int i) { return from[i / 2].lane[i % 2 * 2]; });
    b = I::each([&](int i) { return from[i / 2].lane[i % 2 * 2 + 1]; });
  }

 private:
  template <class V>
  static V copy(const void* from) {
    V result;
    std::memcpy(result.lane, from, sizeof result);
    return result;
  }
  static I low(I a) { return (a << 16) >> 16; }
  static I clamp(I a, int least, int most) { return min(max(a, I(least)), I(most)); }
};

}  // namespace pelnet::detail
