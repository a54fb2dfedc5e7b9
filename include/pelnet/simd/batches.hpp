// The part of a tag that xsimd supplies.
#pragma once

#include <xsimd/xsimd.hpp>

#include "pelnet/core/context.hpp"
#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

template <class Arch>
struct Batches {
  using I = xsimd::batch<Word, Arch>;
  using F = xsimd::batch<float, Arch>;
  static constexpr int lanes = static_cast<int>(I::size);

  PELNET_INLINE static F to_float(I a) { return xsimd::to_float(a); }
  PELNET_INLINE static I truncate(F a) { return xsimd::to_int(a); }
  PELNET_INLINE static F divide(F a, F b) { return a / b; }
  PELNET_INLINE static F sqrt(F a) { return xsimd::sqrt(a); }
  template <class V>
  PELNET_INLINE static V min(V a, V b) {
    return xsimd::min(a, b);
  }
  template <class V>
  PELNET_INLINE static V max(V a, V b) {
    return xsimd::max(a, b);
  }
};

}  // namespace pelnet::detail
