// This is the tag of the portable ISA level for a processor without vectors, which would keep
// arrays of four lanes in memory. Here a vector is one word, and lives in a general register.
// portable.hpp defines what each member means.
#pragma once

#include "pelnet/simd/portable.hpp"

// A host may set this to 1 or 4, as for a vector unit that is not listed here. 32-bit Arm gets one
// lane even with NEON. There GCC 12 at -O1 gives live arrays of lanes the same stack slot, and
// computes wrong sums unless it gets -fstack-reuse=none.
#if !defined(PELNET_PORTABLE_LANES)
#if defined(__SSE2__) || defined(__aarch64__) || defined(__wasm_simd128__) || defined(__VEC__) || \
    defined(__riscv_vector) || defined(__mips_msa) || defined(__loongarch_sx) || defined(_MSC_VER)
#define PELNET_PORTABLE_LANES 4
#else
#define PELNET_PORTABLE_LANES 1
#endif
#endif

namespace pelnet::detail::portable {

struct OneLane : Arrays<1> {
  using Narrow = OneLane;
  // A micro-kernel has 12 accumulators where there are 32 general registers, and otherwise 8.
#if defined(__arm__) || defined(__i386__)
  static constexpr int tile_vectors = 2;
#else
  static constexpr int tile_vectors = 3;
#endif
  static constexpr int float_tile_vectors = tile_vectors;
  static constexpr ByteProduct byte_product = ByteProduct::direct;

  PELNET_INLINE static I dot16(I sum, I a, I b) { return in_order(Arrays::dot16(sum, a, b)); }
  PELNET_INLINE static I dot8(I sum, I a, I b) {
    PELNET_UNROLL
    for (int shift = 0; shift < 32; shift += 8) {
      const I sample = (a >> shift) & I(UINT8_MAX);
      const I weight = (b << (24 - shift)) >> 24;
      sum = sum + sample * weight;
    }
    return in_order(sum);
  }

  /// These read each sample and weight from memory by itself. A load extends it at no cost, where
  /// taking it out of a word would need two shifts. kernels/products.hpp describes the class.
  template <class Plain>
  struct Products : Plain {
    static constexpr int dot16_sums = tile_channels * tile_vectors;

    template <int MR, int NV>
    PELNET_INLINE static void add_bytes(I (&acc)[MR][NV], const Word* samples,
                                        const Word* weights) {
      add_parts<std::uint8_t, std::int8_t>(acc, samples, weights);
    }
    template <int MR, int NV>
    PELNET_INLINE static void add_halves(I (&acc)[MR][NV], const Word* samples,
                                         const Word* weights) {
      add_parts<std::int16_t, std::int16_t>(acc, samples, weights);
    }
    template <class Sum>
    PELNET_INLINE static void add_from_memory(Sum& sum, const Word* a, I b) {
      const I low = part_of<std::int16_t>(a, 0, 0) * ((b << 16) >> 16);
      const I high = part_of<std::int16_t>(a, 0, 1) * (b >> 16);
      sum = Sum(in_order(sum.total() + low + high));
    }
  };

 private:
  /// Returns `sum`. The compiler must have computed it before it goes on. Otherwise GCC puts all of
  /// a micro-kernel's products before all of its sums, and runs out of registers.
  PELNET_INLINE static I in_order(I sum) {
#if defined(__GNUC__) && !defined(__clang__)
    __asm__ volatile("" : : "r"(sum.lane[0]));
#endif
    return sum;
  }

  /// Reads one of the numbers of type T that a word holds.
  template <class T>
  PELNET_INLINE static I part_of(const Word* words, std::size_t word, std::size_t part) {
    const auto* const bytes = reinterpret_cast<const unsigned char*>(aligned(words));
    T value;
    std::memcpy(&value, bytes + word * sizeof(Word) + part * sizeof(T), sizeof value);
    return I(value);
  }

  /// Adds one tap to a micro-kernel's accumulators, with one part of each word at a time.
  template <class SampleType, class WeightType, int MR, int NV>
  PELNET_INLINE static void add_parts(I (&acc)[MR][NV], const Word* source, const Word* weights) {
    constexpr std::size_t parts = sizeof(Word) / sizeof(SampleType);
    PELNET_UNROLL
    for (std::size_t part = 0; part < parts; ++part) {
      I samples[NV];
      PELNET_UNROLL
      for (std::size_t v = 0; v < NV; ++v) samples[v] = part_of<SampleType>(source, v, part);
      PELNET_UNROLL
      for (std::size_t c = 0; c < MR; ++c) {
        const I weight = part_of<WeightType>(weights, c, part);
        PELNET_UNROLL
        for (std::size_t v = 0; v < NV; ++v) acc[c][v] = acc[c][v] + samples[v] * weight;
        PELNET_UNROLL
        for (std::size_t v = 0; v < NV; ++v) acc[c][v] = in_order(acc[c][v]);
      }
    }
  }
};

static_assert(PELNET_PORTABLE_LANES == 1 || PELNET_PORTABLE_LANES == 4,
              "PELNET_PORTABLE_LANES must be 1 or 4");

/// The two tags are different types, so files with different flags never share a kernel by mistake.
using Tag = std::conditional_t<PELNET_PORTABLE_LANES == 1, OneLane, Arrays<4>>;

}  // namespace pelnet::detail::portable
