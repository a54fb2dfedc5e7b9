// The processor's multiply-add peak: the densest instruction sequence for each number type,
// on registers alone. Benchmarks state their speed as a share of it.
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

template <class S, Sample type>
long long spin(int rounds, Word* sink) {
  using I = typename S::I;
  constexpr int chains = 12;
  I sum[chains];
  for (int i = 0; i < chains; ++i) sum[i] = I(sink[i]);
  const I weight = S::load(sink);
  for (int round = 0; round < rounds; ++round) {
    PELNET_UNROLL
    for (int i = 0; i < chains; ++i) {
      // Each product takes another sum as its input, so that none can be hoisted.
      const I x = sum[(i + 1) % chains];
      if constexpr (type == Sample::f32) {
        sum[i] = S::as_int(S::fma(S::as_float(x), S::as_float(weight), S::as_float(sum[i])));
      } else {
        sum[i] = type == Sample::i16 ? S::dot16(sum[i], x, weight) : S::dot8(sum[i], x, weight);
      }
    }
  }
  for (int i = 1; i < chains; ++i) sum[0] = sum[0] | sum[i];
  S::store(sink, sum[0]);
  return 1LL * rounds * chains * S::lanes * (type == Sample::f32 ? 1 : type == Sample::i16 ? 2 : 4);
}

struct PeakKernels {
  /// By Sample. `sink` holds `max_lanes` zeros; the result is the multiply-adds done.
  long long (*run[3])(int rounds, Word* sink);

  template <class S>
  static constexpr PeakKernels make() {
    return {{spin<S, Sample::f32>, spin<S, Sample::i16>, spin<S, Sample::u8>}};
  }
};

}  // namespace pelnet::detail
