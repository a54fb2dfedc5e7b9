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
    const auto each_tap = [&](const auto& add) PELNET_INLINE_LAMBDA {
      for (const DepthwiseTap* tap = taps; tap != taps + tap_count; ++tap, weights += MR)
        add(tap->words + group_index * group_planes * tap->stride + x, tap->stride);
    };
    if constexpr (type == Sample::f32) {
      F acc[MR][NV];
      unrolled<MR, NV>([&](int c, int v)
                           PELNET_INLINE_LAMBDA { acc[c][v] = S::as_float(I(group.bias[c])); });
      each_tap([&](const Word* from, std::ptrdiff_t stride) PELNET_INLINE_LAMBDA {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
          const F samples = S::as_float(S::load(from + c * stride + v * lanes));
          acc[c][v] = S::fma(samples, S::as_float(I(weights[c])), acc[c][v]);
        });
      });
      unrolled<MR>([&](int c) PELNET_INLINE_LAMBDA {
        Epilogue<S, NV>{row, group, c, x}.floats(acc[c]);
      });
    } else {
      I acc[MR][NV];
      Products<S>::fill(acc, group.bias);
      each_tap([&](const Word* from, std::ptrdiff_t stride) PELNET_INLINE_LAMBDA {
        Products<S>::add_own_halves(acc, from, stride, weights);
      });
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
