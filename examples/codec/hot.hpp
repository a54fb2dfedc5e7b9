// How the codec's plain loops get their speed.
#pragma once

#include "pelnet/core/plane.hpp"

// Compiles a function for AVX2 too, where the loader can choose between the copies.
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__linux__) && \
    defined(__GLIBC__) && !defined(__SANITIZE_THREAD__)
#define PELNET_CODEC_HOT __attribute__((target_clones("avx2", "default"), flatten))
#else
#define PELNET_CODEC_HOT
#endif

namespace pelnet::codec {

using detail::with_side;

}  // namespace pelnet::codec
