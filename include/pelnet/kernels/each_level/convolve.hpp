// The code of ../convolve.hpp, which includes it once for each level.
//
// In the templates, MR counts output channels and NV counts vectors, so NR is NV * lanes.

template <class S, Sample input>
class Convolve {
  using I = typename S::I;
  using F = typename S::F;
  using P = Products<S>;
  static constexpr int lanes = S::lanes;
  static constexpr bool is_float = input == Sample::f32;
  static constexpr bool is_bytes = input == Sample::u8;
  static constexpr int max_mr = is_bytes ? P::byte_channels : S::tile_channels;
  static constexpr int integer_nv = is_bytes ? P::byte_vectors : S::tile_vectors;
  static constexpr int max_nv = is_float ? S::float_tile_vectors : integer_nv;

 public:
  static void run(const ConvRow& row) {
    int vectors = (row.width + lanes - 1) / lanes;
    std::ptrdiff_t x = 0;
    // Four remaining vectors are split as 2 + 2, not as 3 + 1. One vector has too few accumulators
    // to hide the multiplier's latency.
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
  PELNET_NOINLINE PELNET_SOURCE_ORDER static void all_groups(const ConvRow& row, std::ptrdiff_t x) {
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
    if constexpr (is_float) {
      P::add_floats(acc, source, at.weights);
    } else if constexpr (!is_bytes) {
      P::add_halves(acc, source, at.weights);
    } else if constexpr (mode == TapMode::start_run) {
      P::start_run(acc, source, at.weights);
    } else {
      P::add_bytes(acc, source, at.weights);
    }
    at.weights += at.weight_stride;
#if defined(PELNET_X86)
    // Otherwise GCC computes both afresh after each run, and the next run's loads wait for that.
    PELNET_KEEP_IN_REGISTER(at.taps);
    PELNET_KEEP_IN_REGISTER(at.weights);
#endif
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
      typename P::RunSum run[MR][NV];
      accumulate_tap<TapMode::start_run>(run, at);
      while (at.taps != run_end) accumulate_tap(run, at);
      if (is_first_run) {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
          acc[c][v] = P::add_run(I(bias[c]), run[c][v]);
        });
      } else {
        unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
          acc[c][v] = P::add_run(S::load(totals[c][v]), run[c][v]);
        });
      }
      if (at.taps == end) return;
      unrolled<MR, NV>([&](int c, int v)
                           PELNET_INLINE_LAMBDA { S::store(totals[c][v], acc[c][v]); });
      PELNET_KEEP_IN_MEMORY(totals);
    }
  }

  /// This serves ISA levels that multiply two taps at once. An odd tap at the end goes by itself.
  template <int MR, int NV>
  PELNET_INLINE static void accumulate_pairs(I (&acc)[MR][NV], Cursor& at, int taps,
                                             const Word* bias) {
    const Word* const* const pairs_end = at.taps + (taps & ~1);
    P::start_tap_pairs(acc, bias);
    for (; at.taps != pairs_end; at.taps += 2) {
      const Word* const samples[2] = {at.taps[0] + at.x, at.taps[1] + at.x};
      const Word* second_weights = at.weights + at.weight_stride;
      // Otherwise GCC loads each vector of the second tap by itself, through an index register.
      PELNET_KEEP_IN_REGISTER(second_weights);
      P::add_two_byte_taps(acc, samples[0], samples[1], at.weights, second_weights);
      at.weights = second_weights + at.weight_stride;
    }
    P::end_tap_pairs(acc);
    if (taps % 2 != 0) accumulate_tap(acc, at);
  }

  /// Computes MR channels of `group` from `first` on, for NV vectors of positions from `x` on.
  template <int MR, int NV>
  PELNET_INLINE static void micro_kernel(const ConvRow& row, const ConvGroup& group, int first,
                                         std::ptrdiff_t x) {
    Cursor at{row.taps + group.first_tap, row.weights + group.first_weight + first,
              group.weight_stride, x};
    const Word* const* const end = at.taps + group.taps;
    constexpr bool samples_are_biased = is_bytes && P::biases_bytes;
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
      if constexpr (is_bytes && P::takes_two_byte_taps) {
        accumulate_pairs(acc, at, group.taps, bias);
      } else if constexpr (is_bytes && P::sums_bytes_in_runs) {
        // A group whose weights are all zero has no taps, and so no runs.
        if (at.taps == end) {
          P::fill(acc, bias);
        } else {
          accumulate_runs(acc, at, end, row.runs + group.first_run, bias);
        }
      } else {
        P::fill(acc, bias);
        while (at.taps != end) accumulate_tap(acc, at);
      }
      constexpr int width = MR < P::epilogue_width ? MR : P::epilogue_width;
      unrolled<MR / width>([&](int part) PELNET_INLINE_LAMBDA {
        const int c = part * width;
        Epilogue<S, NV, width>{row, group, first + c, x}.integers(acc + c);
      });
    }
  }
};

template <Sample input, class S = Tag>
constexpr ConvKernels<input> make_table(ConvKernels<input>* /*kind*/, Level /*level*/) {
  return {Convolve<S, input>::run, S::lanes};
}
