// The code of ../peak.hpp, which includes it once for each level.

template <class S, Sample type>
long long multiply_at_peak(int rounds, Word* sink) {
  using I = typename S::I;
  using Accumulator = std::conditional_t<type == Sample::f32, typename S::F, I>;
  constexpr int chains = 12;  // They are independent, so that no multiply-add waits for another.
  const auto load = [&](Accumulator& to, const Word* from) PELNET_INLINE_LAMBDA {
    if constexpr (type == Sample::f32) {
      to = S::as_float(I(*from));
    } else {
      to = I(*from);
    }
  };
  Accumulator acc[chains];
  Accumulator weight;
  load(weight, sink + chains);
  PELNET_UNROLL
  for (int i = 0; i < chains; ++i) load(acc[i], sink + i);
  for (int round = 0; round < rounds; ++round) {
    PELNET_UNROLL
    for (int i = 0; i < chains; ++i) {
      // Each product takes its own accumulator as an input, so that none can be hoisted.
      if constexpr (type == Sample::f32) {
        acc[i] = S::fma(acc[i], weight, acc[i]);
      } else if constexpr (type == Sample::i16) {
        acc[i] = Products<S>::densest16(acc[i], acc[i], weight);
      } else {
        acc[i] = Products<S>::densest8(acc[i], acc[i], weight);
      }
    }
  }
  // Storing the total keeps the compiler from dropping the work.
  Accumulator total = weight;
  PELNET_UNROLL
  for (int i = 0; i < chains; ++i) total = total + acc[i];
  if constexpr (type == Sample::f32) {
    S::store(sink, S::as_int(total));
  } else {
    S::store(sink, total);
  }
  int products_per_lane = 1;
  if (type == Sample::i16) products_per_lane = Products<S>::densest16_products;
  if (type == Sample::u8) products_per_lane = Products<S>::densest8_products;
  return 1LL * rounds * chains * S::lanes * products_per_lane;
}

template <class S = Tag>
constexpr PeakKernels make_table(PeakKernels* /*kind*/, Level /*level*/) {
  return {{multiply_at_peak<S, Sample::f32>, multiply_at_peak<S, Sample::i16>,
           multiply_at_peak<S, Sample::u8>}};
}
