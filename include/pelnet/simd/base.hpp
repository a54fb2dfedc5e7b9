// This header has the macros, types and constants that all tags share.
//
// A tag is a struct with the vector types, the micro-kernel shape and the vector operations of one
// ISA level. Kernels are templates on a tag. portable.hpp defines what each member means.
//
// A vector has lanes of 32 bits. An integer lane is a word, which holds one 32-bit number, two
// 16-bit halves or four bytes, lowest first.
#pragma once

#include <cstdint>

// PELNET_INLINE             forces a function to be inlined.
// PELNET_INLINE_LAMBDA      does the same for a lambda.
// PELNET_NOINLINE           forbids inlining.
// PELNET_UNROLL             unrolls the next loop, fully if it has at most 16 iterations.
// PELNET_KEEP_IN_MEMORY     makes the compiler have an array in memory at that point.
// PELNET_KEEP_IN_REGISTER   makes it have a value in a general register, and forget its origin.
// PELNET_PREFETCH           starts to load `pointer[index]` into the cache. It never faults, and
//                           the index may lie outside the array.
#if defined(__GNUC__) || defined(__clang__)
// An emulated or sanitized operation is too much code to inline at every use.
#if defined(PELNET_EMULATED) || defined(PELNET_SANITIZED)
#define PELNET_INLINE inline
#else
#define PELNET_INLINE inline __attribute__((always_inline))
#endif
#define PELNET_INLINE_LAMBDA __attribute__((always_inline))
#define PELNET_NOINLINE __attribute__((noinline))
#define PELNET_UNROLL _Pragma("GCC unroll 16")
#define PELNET_KEEP_IN_MEMORY(array) __asm__("" : "+m"(array))
#define PELNET_KEEP_IN_REGISTER(value) __asm__("" : "+r"(value))
// NOLINTBEGIN(performance-no-int-to-ptr): a pointer may not leave its array, but a number may
#define PELNET_PREFETCH(pointer, index)                                         \
  __builtin_prefetch(                                                           \
      reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(pointer) + \
                                    static_cast<std::uintptr_t>(index) * sizeof *(pointer)))
// NOLINTEND(performance-no-int-to-ptr)
#else
#define PELNET_INLINE __forceinline
#define PELNET_INLINE_LAMBDA
#define PELNET_NOINLINE __declspec(noinline)
#define PELNET_UNROLL
#define PELNET_KEEP_IN_MEMORY(array)
#define PELNET_KEEP_IN_REGISTER(value)
#define PELNET_PREFETCH(pointer, index)
#endif

// PELNET_SOURCE_ORDER keeps GCC for Arm from reordering a function's instructions before it
// allocates registers. That would spill accumulators where they fill nearly all of them.
#if defined(__GNUC__) && !defined(__clang__) && defined(__ARM_NEON)
#define PELNET_SOURCE_ORDER __attribute__((optimize("no-schedule-insns")))
#else
#define PELNET_SOURCE_ORDER
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "pelnet needs a little-endian processor"
#endif

namespace pelnet::detail {

/// A word is the content of one integer lane.
using Word = std::int32_t;

/// Returns the word whose halves are the low 16 bits of `low` and of `high`.
PELNET_INLINE constexpr Word word_of(int low, int high) {
  const std::uint32_t high_half = static_cast<std::uint32_t>(high) << 16;
  const std::uint32_t low_half = static_cast<std::uint32_t>(low) & 0xffff;
  return static_cast<Word>(high_half | low_half);
}

/// The widest vector of any ISA level has this many lanes. Each row that a kernel touches has room
/// for that many words past its end.
inline constexpr int max_lanes = 16;

/// Subtracting this from an unsigned byte brings it into the range of a signed one.
inline constexpr int byte_bias = 128;

/// This says how a tag's dot8() multiplies unsigned 8-bit samples by signed 8-bit weights.
enum class ByteProduct {
  /// dot8() adds the four products of a lane to a 32-bit accumulator.
  direct,
  /// It is like `direct`, but dot8() first subtracts `byte_bias` from each sample. The layer's bias
  /// has to make up for that.
  biased,
  /// Each half of a lane is a 16-bit accumulator. pairs8() starts it with two products, and dot8()
  /// adds two more. widen() must add the halves to a 32-bit accumulator before they overflow.
  paired,
};

}  // namespace pelnet::detail
