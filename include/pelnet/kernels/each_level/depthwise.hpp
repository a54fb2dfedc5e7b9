// The code of ../depthwise.hpp, which includes it once for each level.

template <class S>
class Depthwise {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  static constexpr int MR = depthwise_group;

  /// Computes one group, for NV vectors of positions from `x` on.
  template <Sample type, int NV>
  PELNET_INLINE static void micro_kernel(const ConvRow& row, int group_index,
                                         const DepthwiseTap* taps, int tap_count,
                                         std::ptrdiff_t x) {
    constexpr int group_planes = MR / samples_in_word(type);
    const ConvGroup& group = row.groups[group_index];
    const Word* weights = row.weights + group_index * tap_count * MR;
    I acc[MR][NV];  // In float, it holds their bits.
    Products<S>::fill(acc, group.bias);
    for (const DepthwiseTap* tap = taps; tap != taps + tap_count; ++tap, weights += MR) {
      const Word* const from = tap->words + group_index * group_planes * tap->stride + x;
      if constexpr (type == Sample::f32) {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
          const F samples = S::as_float(S::load(from + c * tap->stride + v * lanes));
          const F weight = S::as_float(I(weights[c]));
          acc[c][v] = S::as_int(S::fma(samples, weight, S::as_float(acc[c][v])));
        });
      } else {
        Products<S>::add_own_halves(acc, from, tap->stride, weights);
      }
    }
    if constexpr (type == Sample::f32) {
      unrolled<MR>([&](int c) PELNET_INLINE_LAMBDA {
        F channel[NV];
        unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA { channel[v] = S::as_float(acc[c][v]); });
        Epilogue<S, NV>{row, group, c, x}.floats(channel);
      });
    } else {
      Epilogue<S, NV>{row, group, 0, x}.integers(acc);
    }
  }

  template <Sample type>
  static void all_groups(const ConvRow& given, const DepthwiseTap* taps, int tap_count) {
    const ConvRow row = given;  // The compiler knows that no store changes a local copy.
    constexpr int NV = S::tile_vectors;
    for (int group = 0; group < row.group_count; ++group) {
      std::ptrdiff_t x = 0;
      for (; x + (NV - 1) * lanes < row.width; x += NV * lanes)
        micro_kernel<type, NV>(row, group, taps, tap_count, x);
      for (; x < row.width; x += lanes) micro_kernel<type, 1>(row, group, taps, tap_count, x);
    }
  }

 public:
  static void run(const ConvRow& row, const DepthwiseTap* taps, int tap_count) {
    if (row.input == Sample::f32) {
      all_groups<Sample::f32>(row, taps, tap_count);
    } else {
      all_groups<Sample::i16>(row, taps, tap_count);
    }
  }
};

template <class S = Tag>
constexpr DepthwiseKernels make_table(DepthwiseKernels* /*kind*/, Level /*level*/) {
  return {Depthwise<S>::run};
}
