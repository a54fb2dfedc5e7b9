// The code of ../convolve.hpp, which includes it once for each level.
//
// In the templates, MR counts output channels and NV counts vectors, so NR is NV * lanes.

template <class S, Sample input>
class Convolve {
  using I = typename S::I;
  using F = typename S::F;
  static constexpr int lanes = S::lanes;
  static constexpr bool is_float = input == Sample::f32;
  static constexpr bool is_bytes = input == Sample::u8;
  static constexpr int max_mr = S::tile_channels;
  static constexpr int max_nv = is_float ? S::float_tile_vectors : S::tile_vectors;

 public:
  static void run(const ConvRow& row) {
    int vectors = (row.width + lanes - 1) / lanes;
    std::ptrdiff_t x = 0;
    // The last four vectors go as two and two, since a lone one leaves the multipliers waiting.
    for (; vectors >= max_nv && !(max_nv == 3 && vectors == 4); vectors -= max_nv) {
      all_groups<max_nv>(row, x);
      x += max_nv * lanes;
    }
    if constexpr (max_nv > 2) {
      for (; vectors >= 2; vectors -= 2) {
        all_groups<2>(row, x);
        x += 2 * lanes;
      }
    }
    if (vectors > 0) all_groups<1>(row, x);
  }

 private:
  /// All groups visit the same few cache lines of the input while those are in the nearest cache.
  template <int NV>
  PELNET_NOINLINE static void all_groups(const ConvRow& row, std::ptrdiff_t x) {
    const ConvGroup* const end = row.groups + row.group_count;
    for (const ConvGroup* group = row.groups; group != end; ++group) {
      if constexpr (is_float) {
        if (group->channels == 1) {
          micro_kernel<1, NV>(row, *group, 0, x);
          continue;
        }
      }
      if constexpr (max_mr > 4) {
        if (group->channels == max_mr) {
          micro_kernel<max_mr, NV>(row, *group, 0, x);
          continue;
        }
      }
      for (int first = 0; first < group->channels; first += 4)
        micro_kernel<4, NV>(row, *group, first, x);
    }
  }

  /// It walks a group's part of the indirection buffer, and its weights, together.
  struct Cursor {
    const Word* const* taps;
    const Word* weights;
    std::ptrdiff_t weight_stride;
    std::ptrdiff_t x;
  };

  /// The first tap of a run of byte products replaces the accumulators. Any other adds to them.
  enum class TapMode { add, start_run };

  /// Multiplies one tap, and moves the cursor to the next.
  template <TapMode mode = TapMode::add, class Accumulator, int MR, int NV>
  PELNET_INLINE static void accumulate_tap(Accumulator (&acc)[MR][NV], Cursor& at) {
    const Word* const source = *at.taps++ + at.x;
    const Word* const weights = at.weights;
    I samples[NV];
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) samples[v] = S::load(source + v * lanes);
    PELNET_UNROLL
    for (int c = 0; c < MR; ++c) {
      const I weight(weights[c]);
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) {
        if constexpr (is_float) {
          acc[c][v] = S::fma(S::as_float(samples[v]), S::as_float(weight), acc[c][v]);
        } else if constexpr (!is_bytes) {
          acc[c][v] = S::dot16(acc[c][v], samples[v], weight);
        } else if constexpr (mode == TapMode::start_run) {
          acc[c][v] = S::pairs8(samples[v], weight);
        } else {
          acc[c][v] = S::dot8(acc[c][v], samples[v], weight);
        }
      }
    }
    at.weights += at.weight_stride;
    // Otherwise GCC computes both afresh after each run, and the next run's loads wait for that.
    PELNET_KEEP_IN_REGISTER(at.taps);
    PELNET_KEEP_IN_REGISTER(at.weights);
  }

  /// This serves ISA levels without a four-byte dot product. The registers hold the 16-bit sums of
  /// one run, while the 32-bit totals wait in memory. `acc` ends with the totals.
  ///
  ///     total = bias
  ///     for each run:
  ///       halves = the sum over the run's taps of two byte products in each half
  ///       total += low half + high half
  template <int MR, int NV>
  PELNET_INLINE static void accumulate_runs(I (&acc)[MR][NV], Cursor& at, const Word* const* end,
                                            const int* run_lengths, const Word* bias) {
    alignas(max_lanes * sizeof(Word)) Word totals[MR][NV][lanes];
    for (bool is_first_run = true;; is_first_run = false) {
      const Word* const* const run_end = at.taps + *run_lengths++;
      accumulate_tap<TapMode::start_run>(acc, at);
      while (at.taps != run_end) accumulate_tap(acc, at);
      if (is_first_run) {
        unrolled<MR, NV>([&](int c, int v)
                             PELNET_INLINE_LAMBDA { acc[c][v] = S::widen(I(bias[c]), acc[c][v]); });
      } else {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
          acc[c][v] = S::widen(S::load(totals[c][v]), acc[c][v]);
        });
      }
      if (at.taps == end) return;
      unrolled<MR, NV>([&](int c, int v)
                           PELNET_INLINE_LAMBDA { S::store(totals[c][v], acc[c][v]); });
      PELNET_KEEP_IN_MEMORY(totals);
    }
  }

  /// Computes MR channels of `group` from `first` on, for NV vectors of positions from `x` on.
  template <int MR, int NV>
  PELNET_INLINE static void micro_kernel(const ConvRow& row, const ConvGroup& group, int first,
                                         std::ptrdiff_t x) {
    Cursor at{row.taps + group.first_tap, row.weights + group.first_weight + first,
              group.weight_stride, x};
    const Word* const* const end = at.taps + group.taps;
    constexpr bool samples_are_biased = is_bytes && S::byte_product == ByteProduct::biased;
    const Word* const bias = (samples_are_biased ? group.biased_bias : group.bias) + first;
    if constexpr (is_float) {
      F acc[MR][NV];
      unrolled<MR, NV>([&](int c, int v)
                           PELNET_INLINE_LAMBDA { acc[c][v] = S::as_float(I(bias[c])); });
      while (at.taps != end) accumulate_tap(acc, at);
      unrolled<MR, 1>([&](int c, int /*vector*/) PELNET_INLINE_LAMBDA {
        Epilogue<S, NV>{row, group, first + c, x}.floats(acc[c]);
      });
    } else {
      I acc[MR][NV];
      constexpr bool in_runs = is_bytes && S::byte_product == ByteProduct::paired;
      // A group whose weights are all zero has no taps, and so no runs.
      if (!in_runs || at.taps == end) {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA { acc[c][v] = I(bias[c]); });
        while (!in_runs && at.taps != end) accumulate_tap(acc, at);
      } else if constexpr (in_runs) {
        accumulate_runs(acc, at, end, row.runs + group.first_run, bias);
      }
      unrolled<MR / epilogue_channels>([&](int part) PELNET_INLINE_LAMBDA {
        const int c = part * epilogue_channels;
        Epilogue<S, NV>{row, group, first + c, x}.integers(acc + c);
      });
    }
  }
};

template <Sample input, class S = Tag>
constexpr ConvKernels<input> make_table(ConvKernels<input>* /*kind*/, Level /*level*/) {
  return {Convolve<S, input>::run, S::lanes};
}
