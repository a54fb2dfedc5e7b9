// The code of ../peak.hpp, which includes it once for each level.

template <class S, Sample type>
long long spin(int rounds, Word* sink) {
  using I = typename S::I;
  constexpr int chains = 12;
  using Sum = std::conditional_t<type == Sample::f32, typename S::F, I>;
  Sum sum[chains], weight;
  const auto load = [&](Sum& to, const Word* from) PELNET_INLINE_LAMBDA {
    if constexpr (type == Sample::f32) {
      to = S::as_float(I(*from));
    } else {
      to = I(*from);
    }
  };
  load(weight, sink + chains);
  PELNET_UNROLL
  for (int i = 0; i < chains; ++i) load(sum[i], sink + i);
  for (int round = 0; round < rounds; ++round) {
    PELNET_UNROLL
    for (int i = 0; i < chains; ++i) {
      // Each product takes its own sum as an input, so that none can be hoisted.
      if constexpr (type == Sample::f32) {
        sum[i] = S::fma(sum[i], weight, sum[i]);
      } else {
        sum[i] = type == Sample::i16 ? S::dot16(sum[i], sum[i], weight)
                                     : S::dot8(sum[i], sum[i], weight);
      }
    }
  }
  PELNET_UNROLL
  for (int i = 0; i < chains; ++i) weight = weight + sum[i];
  if constexpr (type == Sample::f32) {
    S::store(sink, S::as_int(weight));
  } else {
    S::store(sink, weight);
  }
  return 1LL * rounds * chains * S::lanes * (type == Sample::f32 ? 1 : type == Sample::i16 ? 2 : 4);
}

template <class S = Tag>
constexpr PeakKernels make_table(PeakKernels* /*kind*/, Level /*level*/) {
  return {{spin<S, Sample::f32>, spin<S, Sample::i16>, spin<S, Sample::u8>}};
}
