// The code of ../features.hpp, which includes it once for each ISA level.
//
// simd/portable.hpp defines the operations. `multiply16` rounds, `add16` and `subtract16` saturate,
// and `widen` adds both halves of a word. S is a tag's `Narrow` form, which has at most 8 lanes.
//
// A lane holds one position. Its samples are three words of two values each: the upper pair of
// luma, the lower pair, and Cb with Cr.

template <class S>
struct VideoFeatures {
  using I = typename S::I;
  using P = Products<S>;
  using Halves = WordHalves<S>;
  using StoredRows = video::SampleRows<const video::Stored>;
  using PredictedRows = video::SampleRows<const std::int16_t>;
  static constexpr int positions = video::block_positions;

  PELNET_INLINE static I low_halves(I low, I high) { return (low & I(0xffff)) | (high << 16); }
  PELNET_INLINE static I low_half_twice(I word) { return low_halves(word, word); }
  PELNET_INLINE static I absolute(I pair) { return S::max16(pair, S::subtract16(I(0), pair)); }

  PELNET_INLINE static I load_as_predicted(const video::Stored* at) {
    return S::multiply16(S::load(at), Halves::both(video::stored_to_predicted));
  }

  /// Scales a - b to counts, and saturates it.
  PELNET_INLINE static I counts(I a, I b, I gain) {
    const I scaled = S::multiply16(S::subtract16(a, b), gain);
    return S::max16(S::min16(scaled, Halves::both(video::largest_count)),
                    Halves::both(-video::largest_count));
  }

  /// Makes a word of input. Bytes 0 and 2 are the halves of `even`, and bytes 1 and 3 those of
  /// `odd`.
  PELNET_INLINE static I to_bytes(I even, I odd) {
    const I bias = Halves::both(byte_bias);
    return S::add16(even, bias) | (S::add16(odd, bias) << 8);
  }

  /// These undo `to_bytes`, and leave each value multiplied by 256.
  PELNET_INLINE static I odd_bytes(I word) {
    return (word & Halves::both(0xff00)) ^ Halves::both(byte_bias << 8);
  }
  PELNET_INLINE static I even_bytes(I word) { return odd_bytes(word << 8); }

  /// The mean of a position's four luma samples, on the scale of predicted samples. It fills the
  /// whole word.
  PELNET_INLINE static I luma_mean(const StoredRows& at) {
    const I quarter = Halves::both(video::stored_to_predicted / 4);
    const I upper = S::multiply16(S::load(at.luma), quarter);
    const I lower = S::multiply16(S::load(at.luma + at.stride), quarter);
    return S::widen(I(0), S::add16(upper, lower));
  }

  /// The weights of chroma's local mean are (1 2 1) by (1 2 1), which sum to 16. This is the share
  /// of an outer row, on the scale of predicted samples.
  PELNET_INLINE static I chroma_row_share(const StoredRows& at) {
    constexpr int unit_weight = video::stored_to_predicted / 16;
    const I left = S::multiply16(S::load(at.chroma - 2), Halves::both(unit_weight));
    const I sides = P::multiply_add16(left, S::load(at.chroma + 2), Halves::both(unit_weight));
    return P::multiply_add16(sides, S::load(at.chroma), Halves::both(2 * unit_weight));
  }

  /// Asks for the samples that lie `rows` positions below `at`, before they are needed. These
  /// kernels walk along more rows at once than a processor's own prefetching follows.
  template <class T>
  PELNET_INLINE static void prefetch_below(const video::SampleRows<T>& at, int rows) {
    PELNET_PREFETCH(at.luma, 2 * rows * at.stride);
    PELNET_PREFETCH(at.luma, (2 * rows + 1) * at.stride);
    PELNET_PREFETCH(at.chroma, rows * at.stride);
  }

  /// It goes down each column of positions, so that a row's means also serve the next two rows.
  static void pack_current(StoredRows current, const video::InputScale* scales, int blocks,
                           video::FeatureRows out) {
    // Each direction adds 4 counts beside an edge of the 8x8 grid, and subtracts 4 elsewhere.
    static constexpr Word grid[positions] = {4, -4, -4, 4, 4, -4, -4, 4};
    for (int x = 0; x < blocks * positions; x += S::lanes) {
      const video::InputScale scale = scales[x / positions];
      const I gain = Halves::both(scale.gain);
      const I chroma_gain = Halves::both(video::chroma_emphasis * scale.gain);
      const I sides = I(word_of(scale.side_info, 0)) | (S::load(grid + x % positions) << 16);
      I luma_above = luma_mean(current.at(x, -1));
      I luma_here = luma_mean(current.at(x, 0));
      I chroma_above = chroma_row_share(current.at(x, -1));
      I chroma_here = chroma_row_share(current.at(x, 0));
      for (int y = 0; y < positions; ++y) {
        const StoredRows at = current.at(x, y);
        // The next row of blocks will read these.
        if (x % positions == 0) prefetch_below(at, positions + 1);
        const I luma_below = luma_mean(at.at(0, 1));
        const I mean = low_half_twice(luma_here);
        const I left_and_above = low_halves(luma_mean(at.at(-1, 0)), luma_above);
        const I right_and_below = low_halves(luma_mean(at.at(1, 0)), luma_below);
        S::store(out.at(x, y).words,
                 to_bytes(counts(left_and_above, mean, gain), counts(right_and_below, mean, gain)));

        const I upper = counts(load_as_predicted(at.luma), mean, gain);
        const I lower = counts(load_as_predicted(at.luma + at.stride), mean, gain);
        Word* const words = out.of_frame(0).at(x, y).words;
        S::store(words, to_bytes(upper, lower));

        const I chroma_below = chroma_row_share(at.at(0, 1));
        const I chroma_mean =
            S::add16(S::add16(chroma_above, chroma_below), S::add16(chroma_here, chroma_here));
        const I chroma = counts(load_as_predicted(at.chroma), chroma_mean, chroma_gain);
        const I sides_here = S::add16(sides, I(word_of(0, grid[y])));
        S::store(words + out.plane_stride, to_bytes(chroma, sides_here));

        luma_above = luma_here;
        luma_here = luma_below;
        chroma_above = chroma_here;
        chroma_here = chroma_below;
      }
    }
  }

  static int block_sad(StoredRows current, PredictedRows predicted, int gain) {
    I sums(0);
    for (int y = 0; y < video::block_side; ++y) {
      PELNET_UNROLL
      for (int x = 0; x < video::block_side; x += 2 * S::lanes) {
        const I difference =
            counts(S::load(predicted.luma + y * predicted.stride + x),
                   load_as_predicted(current.luma + y * current.stride + x), Halves::both(gain));
        sums = S::add16(sums, absolute(difference));
      }
    }
    return S::sum_lanes(S::widen(I(0), sums));
  }

  static void pack_neighbour(StoredRows current, PredictedRows predicted,
                             const video::InputScale* scales, int blocks, video::FeatureRows out) {
    for (int y = 0; y < positions; ++y) {
      for (int block = 0; block < blocks; ++block) {
        const video::InputScale scale = scales[block];
        const I gain = Halves::both(scale.gain);
        PELNET_UNROLL
        for (int in_block = 0; in_block < positions; in_block += S::lanes) {
          const int x = block * positions + in_block;
          const StoredRows own = current.at(x, y);
          const PredictedRows other = predicted.at(x, y);
          const I upper = counts(S::load(other.luma), load_as_predicted(own.luma), gain);
          const I lower = counts(S::load(other.luma + other.stride),
                                 load_as_predicted(own.luma + own.stride), gain);
          const I chroma = counts(S::load(other.chroma), load_as_predicted(own.chroma), gain);
          const I sum_of_four = S::widen(I(0), S::add16(absolute(upper), absolute(lower)));

          Word* const words = out.at(x, y).words;
          S::store(words, to_bytes(upper, lower));
          S::store(words + out.plane_stride,
                   to_bytes(chroma, (sum_of_four >> 2) | I(word_of(0, scale.side_info))));
        }
      }
    }
  }

  PELNET_INLINE static void add_change(const video::Stored* from, I sum, int gain,
                                       video::Stored* to) {
    // A Q15 gain is below 1, so it gives a quarter of the change. Two doublings restore that.
    I change = S::multiply16(sum, Halves::both(gain));
    change = S::add16(change, change);
    change = S::add16(change, change);
    S::store(to, S::add16(S::load(from), change));
  }

  /// Asks for what the rows below will read in this block. The network reads its input a few rows
  /// ahead of its output.
  PELNET_INLINE static void prefetch_next_rows(const video::FeatureRows& input, int frames,
                                               const StoredRows& current,
                                               const video::SampleRows<video::Stored>& filtered) {
    constexpr int input_rows_ahead = 5;
    for (int plane = 0; plane < video::input_words(frames); ++plane)
      PELNET_PREFETCH(input.words,
                      input_rows_ahead * input.row_stride + plane * input.plane_stride);
    prefetch_below(current, 1);
    prefetch_below(filtered, 1);
  }

  static void apply_output(video::FeatureRows input, video::FeatureRows output, int frames,
                           StoredRows current, const video::OutputScale* scales, int blocks,
                           video::SampleRows<video::Stored> filtered) {
    for (int x = 0; x < blocks * positions; x += S::lanes) {
      const video::OutputScale scale = scales[x / positions];
      if (!scale.computed) continue;
      if (x % positions == 0)
        prefetch_next_rows(input.at(x, 0), frames, current.at(x, 0), filtered.at(x, 0));

      const Word* const results = output.words + x;
      I upper = S::load(results);
      I lower = S::load(results + output.plane_stride);
      I chroma = S::load(results + 2 * output.plane_stride);
      for (int frame = 0; frame < frames; ++frame) {
        const Word* const words = input.of_frame(frame).words + x;
        const I luma_bytes = S::load(words);
        const I chroma_bytes = S::load(words + input.plane_stride);
        const I weights =
            S::load(results + (video::correction_words + frame) * output.plane_stride);
        I luma_weight;
        I chroma_weight;
        P::spread_halves(weights, luma_weight, chroma_weight);
        upper = P::multiply_add16(upper, even_bytes(luma_bytes), luma_weight);
        lower = P::multiply_add16(lower, odd_bytes(luma_bytes), luma_weight);
        chroma = P::multiply_add16(chroma, even_bytes(chroma_bytes), chroma_weight);
      }

      const StoredRows from = current.at(x, 0);
      const video::SampleRows<video::Stored> to = filtered.at(x, 0);
      add_change(from.luma, upper, scale.luma_gain, to.luma);
      add_change(from.luma + from.stride, lower, scale.luma_gain, to.luma + to.stride);
      add_change(from.chroma, chroma, scale.chroma_gain, to.chroma);
    }
  }
};

template <class S = Tag>
constexpr video::FeatureKernels make_table(video::FeatureKernels* /*kind*/, Level /*level*/) {
  using K = VideoFeatures<typename S::Narrow>;
  return {K::pack_current, K::block_sad, K::pack_neighbour, K::apply_output};
}
