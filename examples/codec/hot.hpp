// The two devices that let the compiler vectorise the codec's plain loops.
#pragma once

#include <type_traits>

// Compiles a function and all that it calls twice, with and without AVX2. The loader picks a copy.
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__linux__) && \
    defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define PELNET_CODEC_HOT __attribute__((target_clones("avx2", "default"), flatten))
#else
#define PELNET_CODEC_HOT
#endif

namespace pelnet::codec {

/// Calls `job` with a block's side, from 4 to 64, as a constant. Its loops over a row then
/// vectorise without a remainder.
template <class Job>
auto with_side(int side, const Job& job) {
  if (side == 4) return job(std::integral_constant<int, 4>());
  if (side == 8) return job(std::integral_constant<int, 8>());
  if (side == 16) return job(std::integral_constant<int, 16>());
  if (side == 32) return job(std::integral_constant<int, 32>());
  return job(std::integral_constant<int, 64>());
}

}  // namespace pelnet::codec
