// The code of ../convolve.hpp, which includes it once for each level.

template <class S, Sample input>
class Convolve {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  static constexpr bool real = input == Sample::f32, bytes = input == Sample::u8;

 public:
  static void run(const ConvRow& row) {
    constexpr int most = real ? S::float_tile_vectors : S::tile_vectors;
    int left = (row.width + lanes - 1) / lanes;
    std::ptrdiff_t x = 0;
    // Four vectors go as two and two, since a lone vector leaves the multipliers waiting.
    for (; left >= most && !(most == 3 && left == 4); left -= most, x += most * lanes) {
      all_groups<most>(row, x);
    }
    if constexpr (most > 2) {
      for (; left >= 2; left -= 2, x += 2 * lanes) all_groups<2>(row, x);
    }
    if (left > 0) all_groups<1>(row, x);
  }

 private:
  // All groups visit the same few input lines while those are in the first-level cache.
  template <int V>
  PELNET_NOINLINE static void all_groups(const ConvRow& row, std::ptrdiff_t x) {
    const ConvGroup* const end = row.groups + row.group_count;
    for (const ConvGroup* group = row.groups; group != end; ++group) {
      if constexpr (real) {
        if (group->channels == 1) {
          tile<1, V>(row, *group, 0, x);
          continue;
        }
      }
      if constexpr (S::tile_channels > 4) {
        if (group->channels == S::tile_channels) {
          tile<S::tile_channels, V>(row, *group, 0, x);
          continue;
        }
      }
      for (int first = 0; first < group->channels; first += 4) tile<4, V>(row, *group, first, x);
    }
  }

  /// Walks a group's taps and weights together.
  struct Cursor {
    const Word* const* taps;
    const Word* weights;
    std::ptrdiff_t weight_stride, x;
  };

  template <bool starts_run = false, class Sum, int C, int V>
  PELNET_INLINE static void step(Sum (&sum)[C][V], Cursor& at) {
    const Word *const source = *at.taps++ + at.x, *const weights = at.weights;
    I samples[V];
    PELNET_UNROLL
    for (int v = 0; v < V; ++v) samples[v] = S::load(source + v * lanes);
    PELNET_UNROLL
    for (int c = 0; c < C; ++c) {
      const I weight(weights[c]);
      PELNET_UNROLL
      for (int v = 0; v < V; ++v) {
        if constexpr (real) {
          sum[c][v] = S::fma(S::as_float(samples[v]), S::as_float(weight), sum[c][v]);
        } else if constexpr (!bytes) {
          sum[c][v] = S::dot16(sum[c][v], samples[v], weight);
        } else if constexpr (starts_run) {
          sum[c][v] = S::pairs8(samples[v], weight);
        } else {
          sum[c][v] = S::dot8(sum[c][v], samples[v], weight);
        }
      }
    }
    at.weights += at.weight_stride;
    // Or GCC works both out afresh after each run, and the next run's loads wait for that.
    PELNET_KEEP_IN_REGISTER(at.taps);
    PELNET_KEEP_IN_REGISTER(at.weights);
  }

  /// The registers hold one run's 16-bit sums, while the 32-bit ones wait in memory.
  template <int C, int V>
  PELNET_INLINE static void sum_runs(I (&sum)[C][V], Cursor& at, const Word* const* last,
                                     const int* run, const Word* bias) {
    alignas(max_lanes * sizeof(Word)) Word kept[C][V][lanes];
    for (bool fresh = true;; fresh = false) {
      const Word* const* const end = at.taps + *run++;
      step<true>(sum, at);
      while (at.taps != end) step(sum, at);
      if (fresh) {
        each<C, V>([&](int c, int v)
                       PELNET_INLINE_LAMBDA { sum[c][v] = S::widen(I(bias[c]), sum[c][v]); });
      } else {
        each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA {
          sum[c][v] = S::widen(S::load(kept[c][v]), sum[c][v]);
        });
      }
      if (at.taps == last) return;
      each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA { S::store(kept[c][v], sum[c][v]); });
      PELNET_KEEP_IN_MEMORY(kept);
    }
  }

  /// C channels of `group` from `first` on, by V vectors of positions, all in registers.
  template <int C, int V>
  PELNET_INLINE static void tile(const ConvRow& row, const ConvGroup& group, int first,
                                 std::ptrdiff_t x) {
    Cursor at{row.taps + group.first_tap, row.weights + group.first_weight + first,
              group.weight_stride, x};
    const Word* const* const end = at.taps + group.taps;
    const Word* const bias =
        (bytes && S::byte_product == ByteProduct::biased ? group.biased_bias : group.bias) + first;
    if constexpr (real) {
      F sum[C][V];
      each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA { sum[c][v] = S::as_float(I(bias[c])); });
      while (at.taps != end) step(sum, at);
      each<C, 1>([&](int c, int) PELNET_INLINE_LAMBDA {
        Finisher<S, V>{row, group, first + c, x}.floats(sum[c]);
      });
    } else {
      I sum[C][V];
      constexpr bool in_runs = bytes && S::byte_product == ByteProduct::paired;
      if (!in_runs || at.taps == end) {
        each<C, V>([&](int c, int v) PELNET_INLINE_LAMBDA { sum[c][v] = I(bias[c]); });
        while (!in_runs && at.taps != end) step(sum, at);
      } else if constexpr (in_runs) {
        sum_runs(sum, at, end, row.runs + group.first_run, bias);
      }
      each<C / 4, 1>([&](int quad, int) PELNET_INLINE_LAMBDA {
        Finisher<S, V>{row, group, first + 4 * quad, x}.integers(sum + 4 * quad);
      });
    }
  }
};

template <Sample input, class S = Tag>
constexpr ConvKernels<input> make_table(ConvKernels<input>* /*kind*/, Level /*level*/) {
  return {Convolve<S, input>::run, S::lanes};
}
