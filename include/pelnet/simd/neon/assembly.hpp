// These functions emit SDOT, SQRDMLAH, USDOT and USMMLA without any -march flag.
//
// Their intrinsics are of no use here. Before version 16, Clang declares them only if a flag
// enables them. GNU's assembler accepts their mnemonics only with all of Armv8.2, and switching to
// that would drop the host's own extensions. So Clang gets the mnemonic, and GCC the encoding.
//
// Each asm statement has one instruction. GCC would copy the accumulators of one with several.
#pragma once

#include <arm_neon.h>

#include "pelnet/simd/base.hpp"
#include "pelnet/simd/targets.hpp"

// The instruction adds to operand 0 the products of operands 1 and 2. In a form by lane, operand 3
// is the lane of operand 2.
#if defined(__clang__)
#define PELNET_VECTORS(mnemonic, opcode, sums, factors) \
  mnemonic " %0." sums ", %1." factors ", %2." factors
#define PELNET_BY_LANE(mnemonic, opcode) mnemonic " %0.4s, %1.16b, %2.4b[%c3]"
#else
// The loop defines .Lpelnet_vN as N, which turns a register's name into its number. The three
// numbers start at bits 0, 5 and 16 of the instruction.
#define PELNET_VECTORS(mnemonic, opcode, sums, factors)                                          \
  ".ifndef .Lpelnet_v0\n"                                                                        \
  ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31" \
  "\n.set .Lpelnet_v\\n, \\n\n"                                                                  \
  ".endr\n"                                                                                      \
  ".endif\n"                                                                                     \
  ".inst " opcode " | .Lpelnet_%0 | (.Lpelnet_%1 << 5) | (.Lpelnet_%2 << 16)"
// The lane's low bit is bit 21, and its high bit is bit 11.
#define PELNET_BY_LANE(mnemonic, opcode) \
  PELNET_VECTORS(mnemonic, opcode " | ((%c3 & 1) << 21) | ((%c3 >> 1) << 11)", "", "")
#endif

PELNET_BEGIN_TARGET(PELNET_TARGET_neon_dot)
namespace pelnet::detail::neon_dot {

/// Adds four products of signed bytes to each lane.
PELNET_INLINE int32x4_t sdot(int32x4_t sum, int8x16_t a, int32x4_t b) {
  __asm__(PELNET_VECTORS("sdot", "0x4e809400", "4s", "16b") : "+w"(sum) : "w"(a), "w"(b));
  return sum;
}

/// This form uses one word of `b` for all lanes.
template <int lane>
PELNET_INLINE int32x4_t sdot_by_lane(int32x4_t sum, int8x16_t a, int32x4_t b) {
  __asm__(PELNET_BY_LANE("sdot", "0x4f80e000") : "+w"(sum) : "w"(a), "w"(b), "i"(lane));
  return sum;
}

/// Adds the rounded Q15 product of each two halves, with saturation.
PELNET_INLINE int32x4_t sqrdmlah(int32x4_t sum, int32x4_t a, int32x4_t b) {
  __asm__(PELNET_VECTORS("sqrdmlah", "0x6e408400", "8h", "8h") : "+w"(sum) : "w"(a), "w"(b));
  return sum;
}

}  // namespace pelnet::detail::neon_dot
PELNET_END_TARGET

#if defined(PELNET_TARGET_neon_i8mm)
PELNET_BEGIN_TARGET(PELNET_TARGET_neon_i8mm)
namespace pelnet::detail::neon_i8mm {

/// It is like sdot(), but the bytes of `a` are unsigned.
PELNET_INLINE int32x4_t usdot(int32x4_t sum, int32x4_t a, int32x4_t b) {
  __asm__(PELNET_VECTORS("usdot", "0x4e809c00", "4s", "16b") : "+w"(sum) : "w"(a), "w"(b));
  return sum;
}

template <int lane>
PELNET_INLINE int32x4_t usdot_by_lane(int32x4_t sum, int32x4_t a, int32x4_t b) {
  __asm__(PELNET_BY_LANE("usdot", "0x4f80f000") : "+w"(sum) : "w"(a), "w"(b), "i"(lane));
  return sum;
}

/// Reads `a` as two rows of eight unsigned bytes, and `b` as two rows of eight signed ones. It adds
/// the dot product of row i of `a` and row j of `b` to lane 2 i + j.
PELNET_INLINE int32x4_t usmmla(int32x4_t sum, int32x4_t a, int32x4_t b) {
  __asm__(PELNET_VECTORS("usmmla", "0x4e80ac00", "4s", "16b") : "+w"(sum) : "w"(a), "w"(b));
#if defined(__clang__)
  // This barrier stops Clang from moving later loads above the USMMLA, which would spill.
  __asm__ volatile("" : "+w"(sum) : : "memory");
#endif
  return sum;
}

}  // namespace pelnet::detail::neon_i8mm
PELNET_END_TARGET
#endif

#undef PELNET_VECTORS
#undef PELNET_BY_LANE
