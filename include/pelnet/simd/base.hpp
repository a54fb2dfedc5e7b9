// What every instruction-set tag shares.
//
// A tag has the vector types I (32-bit lanes) and F (float), the shape of its register tile, and
// the operations on them. A lane of I is a word: one
// 32-bit number, two of 16 bits or four of 8, lowest first. Integer arithmetic wraps.
#pragma once

#include <cstdint>

#if defined(__GNUC__) || defined(__clang__)
#if defined(PELNET_EMULATED) || defined(PELNET_SANITIZED)  // an instruction is too long to repeat
#define PELNET_INLINE inline
#else
#define PELNET_INLINE inline __attribute__((always_inline))
#endif
#define PELNET_INLINE_LAMBDA __attribute__((always_inline))
#define PELNET_NOINLINE __attribute__((noinline))
#define PELNET_UNROLL _Pragma("GCC unroll 16")
#define PELNET_KEEP_IN_MEMORY(array) __asm__("" : "+m"(array))
#define PELNET_KEEP_IN_REGISTER(value) __asm__("" : "+r"(value))
#else
#define PELNET_INLINE __forceinline
#define PELNET_INLINE_LAMBDA
#define PELNET_NOINLINE __declspec(noinline)
#define PELNET_UNROLL
#define PELNET_KEEP_IN_MEMORY(array)
#define PELNET_KEEP_IN_REGISTER(value)
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "pelnet needs a little-endian processor"
#endif

namespace pelnet::detail {

using Word = std::int32_t;

/// A word of two 16-bit numbers.
PELNET_INLINE constexpr Word word_of(int low, int high) {
  return static_cast<Word>(static_cast<std::uint32_t>(high) << 16 |
                           (static_cast<std::uint32_t>(low) & 0xffff));
}

/// Rows that kernels touch have room for a whole vector of this many words past their end.
inline constexpr int max_lanes = 16;

/// Turns an unsigned byte into a signed one.
inline constexpr int byte_bias = 128;

/// How a tag multiplies unsigned bytes by signed bytes.
enum class ByteProduct {
  direct,  ///< dot8 adds four products to a 32-bit sum
  biased,  ///< the same, but the samples enter less `byte_bias`
  paired,  ///< pairs8 starts, and dot8 adds, two products in each half; widen() joins the halves
};

}  // namespace pelnet::detail
