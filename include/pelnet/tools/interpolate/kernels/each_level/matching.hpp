// The code of ../matching.hpp, which includes this file once for each ISA level.

template <class S>
class Matching {
  using I = typename S::I;
  using Bytes = MatchKernels::Bytes;
  using Short = std::int16_t;
  static constexpr int side = interpolation::match_side;
  static constexpr int part = interpolation::part_side;

  /// The larger less the smaller stays in 8 bits when it is vectorised.
  PELNET_INLINE static std::uint8_t absolute_difference(std::uint8_t a, std::uint8_t b) {
    return static_cast<std::uint8_t>((a > b ? a : b) - (a > b ? b : a));
  }

  /// Makes `count` outputs, each from samples that lie `step` apart. A loaded word holds a sample
  /// for an even output and one for an odd output, so each half gets a multiplication of its own.
  PELNET_INLINE static void filter(const Short* weights, const Short* from, int step, int count,
                                   Short* to) {
    using namespace interpolation;
    for (int i = 0; i < count; i += 2 * S::lanes) {
      I even(1 << (tap_bits - 1));
      I odd = even;
      PELNET_UNROLL
      for (int t = 0; t < taps; ++t) {
        const I pairs = S::load(from + i + t * step);
        even = S::dot16(even, pairs, I(word_of(weights[t], 0)));
        odd = S::dot16(odd, pairs, I(word_of(0, weights[t])));
      }
      S::store(to + i, S::pack16(even >> tap_bits, odd >> tap_bits));
    }
  }

 public:
  static int sad(Bytes a, Bytes b, std::ptrdiff_t stride) {
    int sum = 0;
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x) sum += std::abs(a[x] - b[x]);
      a += stride;
      b += stride;
    }
    return sum;
  }

  static int fractional_sad(Bytes a, Bytes b, std::ptrdiff_t stride, int fx, int fy) {
    using namespace interpolation;
    // The two pictures move in opposite directions, so their bilinear weights mirror each other.
    const int rest_x = whole_sample - fx;
    const int rest_y = whole_sample - fy;
    const auto weights = [](int left, int right) {
      return word_of(left | right << 8, left | right << 8);
    };
    const I a_own_row(weights(fx * rest_y, rest_x * rest_y));
    const I a_row_above(weights(fx * fy, rest_x * fy));
    const I b_own_row(weights(rest_x * rest_y, fx * rest_y));
    const I b_row_below(weights(rest_x * fy, fx * fy));

    // pairs8 weighs two adjacent bytes into one 16-bit half, and so gives every other column. Each
    // area is therefore copied twice: once for its even columns, and once for its odd ones.
    std::uint8_t first[2][(side + 1) * side];
    std::uint8_t second[2][(side + 1) * side];
    for (int row = 0; row <= side; ++row) {
      for (int odd = 0; odd < 2; ++odd) {
        std::memcpy(first[odd] + row * side, a + (row - 1) * stride + odd - 1, side);
        std::memcpy(second[odd] + row * side, b + row * stride + odd, side);
      }
    }

    // The weights have six bits. Two are dropped from each difference, and four from the sum.
    constexpr int early_bits = 2;
    constexpr int late_bits = 2 * vector_bits - early_bits;
    // This clears the bits that a shift of the whole word moves from its high half to its low one.
    const I low_14_bits(0x3fff3fff);
    I sums(0);
    for (int odd = 0; odd < 2; ++odd) {
      for (int i = 0; i < side * side; i += 4 * S::lanes) {
        const I moved_a = S::add16(S::pairs8(S::load(first[odd] + i + side), a_own_row),
                                   S::pairs8(S::load(first[odd] + i), a_row_above));
        const I moved_b = S::add16(S::pairs8(S::load(second[odd] + i), b_own_row),
                                   S::pairs8(S::load(second[odd] + i + side), b_row_below));
        const I differences =
            S::max16(S::subtract16(moved_a, moved_b), S::subtract16(moved_b, moved_a));
        sums = S::widen(sums, (differences >> early_bits) & low_14_bits);
      }
    }
    return S::sum_lanes(sums) >> late_bits;
  }

  static void part_sads(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sads) {
    for (int band = 0; band < side / part; ++band) {
      std::uint16_t columns[side] = {};
      for (int row = 0; row < part; ++row) {
        for (int i = 0; i < side; ++i)
          columns[i] = static_cast<std::uint16_t>(columns[i] + absolute_difference(a[i], b[i]));
        a += stride;
        b += stride;
      }
      for (int i = 0; i < side; i += part) {
        const int sum = columns[i] + columns[i + 1] + columns[i + 2] + columns[i + 3];
        *sads++ = static_cast<std::uint16_t>(sum);
      }
    }
  }

  static void sliding_sads(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sads) {
    std::uint16_t sums[side] = {};
    for (int row = 0; row < part; ++row) {
      for (int x = 0; x < part; ++x) {
        for (int i = 0; i < side; ++i)
          sums[i] = static_cast<std::uint16_t>(sums[i] + absolute_difference(a[x], b[x + i]));
      }
      a += stride;
      b += stride;
    }
    for (int i = 0; i < side; ++i) sads[i] = sums[i];
  }

  /// A sample is scaled up to 16 bits and then down to 14, so that every step fits 16-bit lanes.
  template <class T>
  static void widen(const T* from, std::ptrdiff_t stride, int rows, int bit_depth, Short* to) {
    using namespace interpolation;
    using Wide = std::uint16_t;
    const auto peak = static_cast<Wide>((1 << bit_depth) - 1);
    const auto to_16_bits = static_cast<Wide>(1 << (16 - bit_depth));
    for (int r = 0; r < rows; ++r) {
      Short line[patch_columns];
      for (int i = 0; i < patch_columns; ++i) {
        const Wide sample = from[i] < peak ? Wide{from[i]} : peak;
        const auto scaled = static_cast<Wide>(sample * to_16_bits);
        line[i] = static_cast<Short>((scaled >> (16 - aligned_bits)) - aligned_grey);
      }
      std::memcpy(to, line, sizeof line);
      from += stride;
      to += patch_columns;
    }
  }

  /// A pass whose phase is 0 is a plain copy, and is left out.
  static void resample(const interpolation::Surroundings& in, int phase_x, int phase_y,
                       interpolation::Patch& out) {
    using namespace interpolation;
    const int first_row = phase_y == 0 ? taps_before : 0;
    const int rows = phase_y == 0 ? block : patch_rows;
    // All rows are filtered as one long row. The right half of each mixes two rows, and is dropped.
    Short wide[patch_rows + 1][patch_columns];
    if (phase_x != 0) {
      const int count = rows * patch_columns - patch_columns / 2;
      filter(lanczos[phase_x], in[first_row], 1, count, wide[0]);
    }
    Short narrow[patch_rows][block];
    for (int r = 0; r < rows; ++r) {
      const Short* const from = phase_x != 0 ? wide[r] : in[first_row + r] + taps_before;
      Short* const to = phase_y == 0 ? out[r] : narrow[r];
      std::memcpy(to, from, sizeof out[0]);
    }
    if (phase_y != 0) filter(lanczos[phase_y], narrow[0], block, block * block, out[0]);
  }
};

template <class S = Tag>
constexpr MatchKernels make_table(MatchKernels* /*kind*/, Level /*level*/) {
  using M = Matching<S>;
  return {M::sad,
          M::fractional_sad,
          M::part_sads,
          M::sliding_sads,
          M::template widen<std::uint8_t>,
          M::template widen<std::uint16_t>,
          M::resample};
}
