// What every instruction-set tag shares.
//
// A tag has the vector types I (32-bit lanes) and F (float), the shape of its register tile, and
// the operations that xsimd lacks or that differ between its versions. A lane of I is a word: one
// 32-bit number, two of 16 bits or four of 8, lowest first. Integer arithmetic wraps.
#pragma once

#include <cstdint>

#if defined(__GNUC__)
#define PELNET_INLINE inline __attribute__((always_inline))
#define PELNET_NOINLINE __attribute__((noinline))
#define PELNET_UNROLL _Pragma("GCC unroll 16")
#define PELNET_KEEP_IN_MEMORY __asm__ volatile("" ::: "memory")
#else
#define PELNET_INLINE __forceinline
#define PELNET_NOINLINE __declspec(noinline)
#define PELNET_UNROLL
#define PELNET_KEEP_IN_MEMORY
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "pelnet needs a little-endian processor"
#endif

// Tags are defined in this namespace. src/kernels.cpp gives each level its own, so that the linker
// cannot take a kernel compiled for one level for another's.
#if !defined(PELNET_TAGS)
#define PELNET_TAGS tags
#endif

namespace pelnet::detail {

using Word = std::int32_t;

/// A word of two 16-bit numbers. Always inlined, so that kernels of any level may call it.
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
