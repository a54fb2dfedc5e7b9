// How the codec's plain loops get their speed.
#pragma once

#include <type_traits>

// Compiles a function for AVX2 too, where the loader can choose between the copies.
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__linux__) && \
    defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define PELNET_CODEC_HOT __attribute__((target_clones("avx2", "default"), flatten))
#else
#define PELNET_CODEC_HOT
#endif

namespace pelnet::codec {

/// Calls `job` with a block size as a constant, so that its rows vectorise without remainders.
template <class Job>
auto with_size(int size, const Job& job) {
  if (size == 4) return job(std::integral_constant<int, 4>());
  if (size == 8) return job(std::integral_constant<int, 8>());
  if (size == 16) return job(std::integral_constant<int, 16>());
  if (size == 32) return job(std::integral_constant<int, 32>());
  return job(std::integral_constant<int, 64>());
}

}  // namespace pelnet::codec
