// These macros spell the AArch64 instructions that the command line need not enable.
//
// Their intrinsics are of no use here. Before version 16, Clang declares them only if a flag
// enables them. GNU's assembler accepts their mnemonics only with all of Armv8.2, and switching to
// that would drop the host's own extensions. So Clang gets the mnemonic, and GCC the encoding.
//
// `d`, `n` and `m` are the numbers of the asm statement's operands, as the Arm Architecture
// Reference Manual names them. The statement must start with PELNET_NEON_ASM.
#pragma once

#if defined(__clang__)
#define PELNET_NEON_ASM ""
#define PELNET_NEON_VECTORS(mnemonic, opcode, sums, factors, d, n, m) \
  mnemonic " %" #d "." sums ", %" #n "." factors ", %" #m "." factors "\n"
#define PELNET_NEON_BY_LANE(mnemonic, opcode, d, n, m, lane) \
  mnemonic " %" #d ".4s, %" #n ".16b, %" #m ".4b[" #lane "]\n"
#else
// This defines .Lpelnet_vN as N, which turns a register's name into its number.
#define PELNET_NEON_ASM                                                                       \
  ".ifndef .Lpelnet_v0\n"                                                                     \
  ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30" \
  ",31\n"                                                                                     \
  ".set .Lpelnet_v\\n, \\n\n"                                                                 \
  ".endr\n"                                                                                   \
  ".endif\n"
// The three register numbers start at bits 0, 5 and 16.
#define PELNET_NEON_ENCODE(opcode, d, n, m) \
  ".inst " opcode " | .Lpelnet_%" #d " | (.Lpelnet_%" #n " << 5) | (.Lpelnet_%" #m " << 16)\n"
#define PELNET_NEON_VECTORS(mnemonic, opcode, sums, factors, d, n, m) \
  PELNET_NEON_ENCODE(opcode, d, n, m)
// The lane's low bit is bit 21, and its high bit is bit 11.
#define PELNET_NEON_BY_LANE(mnemonic, opcode, d, n, m, lane) \
  PELNET_NEON_ENCODE(opcode " | ((" #lane " & 1) << 21) | ((" #lane " >> 1) << 11)", d, n, m)
#endif

// These add four products of bytes to each lane. SDOT's bytes are signed. USDOT takes unsigned
// bytes from `n`, and signed ones from `m`. The forms by lane use one word of `m` for all lanes.
#define PELNET_SDOT(d, n, m) PELNET_NEON_VECTORS("sdot", "0x4e809400", "4s", "16b", d, n, m)
#define PELNET_USDOT(d, n, m) PELNET_NEON_VECTORS("usdot", "0x4e809c00", "4s", "16b", d, n, m)
#define PELNET_SDOT_BY_LANE(d, n, m, lane) PELNET_NEON_BY_LANE("sdot", "0x4f80e000", d, n, m, lane)
#define PELNET_USDOT_BY_LANE(d, n, m, lane) \
  PELNET_NEON_BY_LANE("usdot", "0x4f80f000", d, n, m, lane)

// USMMLA reads `n` as two rows of eight unsigned bytes, and `m` as two rows of eight signed ones.
// It adds the dot product of row i of `n` and row j of `m` to lane 2 i + j.
#define PELNET_USMMLA(d, n, m) PELNET_NEON_VECTORS("usmmla", "0x4e80ac00", "4s", "16b", d, n, m)

// SQRDMLAH adds the rounded Q15 products of halves, with saturation.
#define PELNET_SQRDMLAH(d, n, m) PELNET_NEON_VECTORS("sqrdmlah", "0x6e408400", "8h", "8h", d, n, m)
