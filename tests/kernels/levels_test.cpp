// Checks which ISA levels a processor gets, and the packing that only AMX reads.
#include "check/support/levels.hpp"
#include "pelnet/engine/compile/amx_packing.hpp"
#include "support/support.hpp"

using namespace pelnet;
using namespace pelnet::detail;

namespace {

std::string levels_of(const x86::Cpu& cpu) {
  std::string names;
  for (const Isa level : all_isas) {
    const bool is_arm = level == Isa::neon || level == Isa::neon_dot || level == Isa::neon_i8mm;
    if (!is_arm && runs(level, cpu)) names += std::string(names.empty() ? "" : " ") + name(level);
  }
  return names;
}

/// Returns a 1x1 layer in which each group of 8 outputs reads `reads` of the planes.
PackedConv layer_of_bytes(int planes, int groups, int reads) {
  PackedConv conv;
  conv.settings.input = Sample::u8;
  for (int g = 0; g < groups; ++g) {
    conv.groups.push_back({8, 8 * g, g * reads, reads, 8 * g * reads});
    for (int t = 0; t < reads; ++t) conv.taps.push_back({0, (g * reads + t) % planes});
  }
  conv.weights.assign(conv.taps.size() * 8, 1);
  return conv;
}

}  // namespace

TEST_CASE("an x86 level needs its instructions, and a system that saves its registers") {
  using namespace x86;
  Cpu cpu;
  const auto with = [&](auto... features) {
    ((cpu.registers[features.where] |= features.bits), ...);
    return levels_of(cpu);
  };
  CHECK(with() == "portable xsimd");
  CHECK(with(x86::sse2, ssse3) == "portable xsimd sse2");
  CHECK(with(sse4_1, avx, x86::avx2, x86::fma) == "portable xsimd sse2 sse4");
  CHECK(with(ymm) == "portable xsimd sse2 sse4 avx2");
  CHECK(with(avx512f, avx512bw, avx512dq, avx512vl, x86::avx512_vnni, amx_tile, amx_int8) ==
        "portable xsimd sse2 sse4 avx2");
  CHECK(with(x86::avx_vnni) == "portable xsimd sse2 sse4 avx2 avx_vnni");
  CHECK(with(zmm) == "portable xsimd sse2 sse4 avx2 avx_vnni avx512 avx512_vnni");
  CHECK(with(tmm) == "portable xsimd sse2 sse4 avx2 avx_vnni avx512 avx512_vnni amx");
}

TEST_CASE("the best level is the last that runs, and AMX once it is granted") {
  const bool granted = request_amx();
  CHECK(best_isa() == test::levels().back());
  CHECK((best_isa() == Isa::amx) == granted);
  CHECK_FALSE(supported(Isa{31}));
#if defined(__x86_64__)
  CHECK(supported(Isa::sse2));
#endif
#if defined(PELNET_EMULATED)
  CHECK(granted);
  CHECK(supported(Isa::avx_vnni));
#endif
}

TEST_CASE("dense layers are packed for AMX, and sparse ones are left to vectors") {
  const AmxWeights dense = AmxPacker::pack(layer_of_bytes(21, 4, 21));
  REQUIRE(dense.slabs.size() == 2);
  CHECK(dense.depth == 11);
  CHECK(dense.slabs[1].plane == 10);
  CHECK(AmxPacker::pack(layer_of_bytes(8, 4, 2)).slabs.empty());
}
