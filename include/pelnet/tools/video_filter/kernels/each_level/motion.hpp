// The code of ../motion.hpp, which includes it once for each ISA level.
//
// simd/portable.hpp defines the operations. `multiply16` rounds, `add16` and `subtract16` saturate,
// and `widen` adds both halves of a word. S is a tag's `Narrow` form, which has at most 8 lanes.

template <class S>
struct WindowMotion {
  using I = typename S::I;
  using P = Products<S>;
  using Sum = typename P::Dot16Sum;
  using Stored = video::Stored;
  static constexpr int side = video::window_side;
  /// The 16-bit values in a vector.
  static constexpr int values = 2 * S::lanes;
  static constexpr int row_vectors = side / values;
  /// The vertical filter makes this many rows from one set of loads, where registers allow it.
  static constexpr int rows_at_once = P::vector_registers >= 32 ? 8 : 1;
  /// Windows come from left to right, but have more rows than a processor's own prefetching
  /// follows. So each row asks for the samples that lie this far ahead.
  static constexpr int prefetch_distance = 4 * side;

  PELNET_INLINE static int total_of(const Sum& sum) { return S::sum_lanes(sum.total()); }

  static int match_error(const Stored* a, const Stored* b, std::ptrdiff_t stride,
                         const std::int16_t* weights) {
    Sum sums(I(0));
    PELNET_UNROLL
    for (int y = 0; y < side; ++y) {
      unrolled<row_vectors>([&](int v) PELNET_INLINE_LAMBDA {
        const int x = v * values;
        const I difference = S::subtract16(S::load(a + x), S::load(b + x));
        const I weighted = S::multiply16(difference, S::load(weights + y * side + x));
        sums.add(weighted, weighted);
      });
      a += stride;
      b += stride;
      // Otherwise GCC gives each vector an index register, and cannot load two at once.
      PELNET_KEEP_IN_REGISTER(a);
      PELNET_KEEP_IN_REGISTER(b);
    }
    return total_of(sums);
  }

  static video::GradientSums gradient_sums(const Stored* current, std::ptrdiff_t stride,
                                           const std::int16_t* prediction,
                                           const std::int16_t* weights) {
    const I to_predicted = WordHalves<S>::both(video::stored_to_predicted);
    const Sum zero(I(0));
    Sum xx = zero, xy = zero, yy = zero, xe = zero, ye = zero, ee = zero;
    for (int y = 0; y < side; ++y) {
      PELNET_UNROLL
      for (int x = 0; x < side; x += values) {
        const Stored* const at = current + y * stride + x;
        I error = S::subtract16(S::load(prediction + y * side + x),
                                S::multiply16(S::load(at), to_predicted));
        // Two doublings bring the error to the stored scale, and saturate as match_error does.
        error = S::add16(error, error);
        error = S::add16(error, error);

        const I weight = S::load(weights + y * side + x);
        const I e = S::multiply16(error, weight);
        const I gx = S::multiply16(S::subtract16(S::load(at + 1), S::load(at - 1)), weight);
        const I gy =
            S::multiply16(S::subtract16(S::load(at + stride), S::load(at - stride)), weight);
        xx.add(gx, gx);
        xy.add(gx, gy);
        yy.add(gy, gy);
        xe.add(gx, e);
        ye.add(gy, e);
        ee.add(e, e);
      }
    }
    return {total_of(xx), total_of(xy), total_of(yy), total_of(xe), total_of(ye), total_of(ee)};
  }

  /// One phase of an interpolation filter, with a gain of one half.
  template <int taps>
  struct Filter {
    I tap[taps];

    PELNET_INLINE Filter(const std::int16_t (*phases)[taps], int phase) {
      constexpr int sum_of_taps = 64;
      constexpr int scale = q15_one / 2 / sum_of_taps;
      const bool mirrored = phase > video::vector_unit / 2;
      const std::int16_t* const listed = phases[mirrored ? video::vector_unit - phase : phase];
      PELNET_UNROLL
      for (int k = 0; k < taps; ++k)
        tap[k] = WordHalves<S>::both(listed[mirrored ? taps - 1 - k : k] * scale);
    }

    PELNET_INLINE I apply(const std::int16_t* first, std::ptrdiff_t step) const {
      I sum = S::multiply16(S::load(first), tap[0]);
      PELNET_UNROLL
      for (int k = 1; k < taps; ++k)
        sum = P::multiply_add16(sum, S::load(first + k * step), tap[k]);
      return sum;
    }
  };

  /// Writes vectors that lie below each other. `index` is the first one's place in `blend`.
  template <int rows>
  PELNET_INLINE static void put(I (&column)[rows], const std::int16_t* blend, int index,
                                std::int16_t* out, std::ptrdiff_t out_stride) {
    if (blend != nullptr) {
      unrolled<rows>([&](int y) PELNET_INLINE_LAMBDA {
        const I weight = S::load(blend + index + y * side);
        column[y] = P::multiply_add16(S::load(out + y * out_stride), column[y], weight);
      });
    }
    unrolled<rows>([&](int y) PELNET_INLINE_LAMBDA { S::store(out + y * out_stride, column[y]); });
  }

  /// `step` is the distance between two samples of one component in a row.
  template <int taps, int step>
  PELNET_INLINE static void predict(const std::int16_t (*phases)[taps],
                                    const video::SubsampleWindow from, const std::int16_t* blend,
                                    std::int16_t* out, std::ptrdiff_t out_stride) {
    constexpr int rows = side / step;
    if (from.phase_x == 0 && from.phase_y == 0) {
      const I to_predicted = WordHalves<S>::both(video::stored_to_predicted);
      for (int y = 0; y < rows; ++y) {
        for (int x = 0; x < side; x += values) {
          I value[1] = {S::multiply16(S::load(from.corner + y * from.stride + x), to_predicted)};
          put(value, blend, y * side + x, out + y * out_stride + x, out_stride);
        }
      }
      return;
    }

    // The horizontal pass also makes the rows above and below that the vertical pass reads.
    constexpr int taps_before = taps / 2 - 1;
    alignas(32) std::int16_t filtered_rows[(rows + taps - 1) * side];
    const Filter<taps> horizontal(phases, from.phase_x);
    const Stored* const first = from.corner - taps_before * (from.stride + step);
    for (int y = 0; y < rows + taps - 1; ++y) {
      PELNET_PREFETCH(first, y * from.stride + prefetch_distance);
      PELNET_UNROLL
      for (int x = 0; x < side; x += values)
        S::store(filtered_rows + y * side + x, horizontal.apply(first + y * from.stride + x, step));
    }

    const Filter<taps> vertical(phases, from.phase_y);
    for (int x = 0; x < side; x += values) {
      for (int top = 0; top < rows; top += rows_at_once) {
        I column[rows_at_once];
        unrolled<rows_at_once>([&](int i) PELNET_INLINE_LAMBDA {
          column[i] = vertical.apply(filtered_rows + (top + i) * side + x, side);
        });
        put(column, blend, top * side + x, out + top * out_stride + x, out_stride);
      }
    }
  }

  static void predict_luma(const video::SubsampleWindow& from, const std::int16_t* blend,
                           std::int16_t* out, std::ptrdiff_t out_stride) {
    predict<video::luma_taps, 1>(video::luma_filters, from, blend, out, out_stride);
  }

  static void predict_chroma(const video::SubsampleWindow& from, const std::int16_t* blend,
                             std::int16_t* out, std::ptrdiff_t out_stride) {
    predict<video::chroma_taps, 2>(video::chroma_filters, from, blend, out, out_stride);
  }

  /// A word holds two neighbouring samples, so each lane gives one mean.
  PELNET_INLINE static I means_of_squares(const Stored* upper, const Stored* lower) {
    return S::widen(S::widen(I(2), S::load(upper)), S::load(lower)) >> 2;
  }

  static void halve_rows(const Stored* upper, const Stored* lower, int count, Stored* out) {
    for (int x = 0; x < count; x += values) {
      I even = means_of_squares(upper + 2 * x, lower + 2 * x);
      I odd = means_of_squares(upper + 2 * x + values, lower + 2 * x + values);
      S::unzip(even, odd);
      S::store(out + x, S::pack16(even, odd));
    }
  }
};

template <class S = Tag>
constexpr video::MotionKernels make_table(video::MotionKernels* /*kind*/, Level /*level*/) {
  using K = WindowMotion<typename S::Narrow>;
  return {K::match_error, K::gradient_sums, K::predict_luma, K::predict_chroma, K::halve_rows};
}
