// The code of ../depthwise.hpp, which includes it once for each level.

template <class S>
class Depthwise {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes, C = depthwise_group;

  template <bool real, int V>
  PELNET_INLINE static void tile(const ConvRow& row, int index, const DepthwiseTap* taps, int count,
                                 std::ptrdiff_t x) {
    constexpr int planes = real ? C : C / 2;
    const ConvGroup& group = row.groups[index];
    const Word* weights = row.weights + index * count * C;
    I sum[C][V];
    each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA { sum[c][v] = I(group.bias[c]); });
    for (const DepthwiseTap* tap = taps; tap != taps + count; ++tap, weights += C) {
      const Word* const from = tap->words + index * planes * tap->stride + x;
      each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA {
        const I samples = S::load(from + c * planes / C * tap->stride + v * lanes);
        const I weight(weights[c]);
        if constexpr (real) {
          sum[c][v] =
              S::as_int(S::fma(S::as_float(samples), S::as_float(weight), S::as_float(sum[c][v])));
        } else {
          sum[c][v] = S::dot16(sum[c][v], samples, weight);
        }
      });
    }
    if constexpr (real) {
      each<C, 1>([&](int c, int) PELNET_INLINE_LAMBDA {
        F own[V];
        each<1, V>([&](int, int v) PELNET_INLINE_LAMBDA { own[v] = S::as_float(sum[c][v]); });
        Finisher<S, V>{row, group, c, x}.floats(own);
      });
    } else {
      Finisher<S, V>{row, group, 0, x}.integers(sum);
    }
  }

  template <bool real>
  static void all_groups(const ConvRow& given, const DepthwiseTap* taps, int count) {
    const ConvRow row = given;  // which no store can then change
    constexpr int V = S::tile_vectors;
    for (int index = 0; index < row.group_count; ++index) {
      std::ptrdiff_t x = 0;
      for (; x + (V - 1) * lanes < row.width; x += V * lanes)
        tile<real, V>(row, index, taps, count, x);
      for (; x < row.width; x += lanes) tile<real, 1>(row, index, taps, count, x);
    }
  }

 public:
  static void run(const ConvRow& row, const DepthwiseTap* taps, int count) {
    row.input == Sample::f32 ? all_groups<true>(row, taps, count)
                             : all_groups<false>(row, taps, count);
  }
};

template <class S = Tag>
constexpr DepthwiseKernels make_table(DepthwiseKernels* /*kind*/, Level /*level*/) {
  return {Depthwise<S>::run};
}
