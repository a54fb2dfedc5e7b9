// The code of ../matching.hpp, which includes it once for each level.

template <class S>
class Matching {
  using I = typename S::I;
  using Bytes = MatchKernels::Bytes;
  using Short = std::int16_t;
  static constexpr int side = interpolation::match_side, part = interpolation::part_side;

  PELNET_INLINE static std::uint8_t apart(std::uint8_t a, std::uint8_t b) {
    return static_cast<std::uint8_t>((a > b ? a : b) - (a > b ? b : a));
  }

  /// `count` outputs, each from samples `step` apart. A word holds an even output's sample and an
  /// odd one's, so each half is multiplied by itself.
  PELNET_INLINE static void filter(const Short* weights, const Short* from, int step, int count,
                                   Short* to) {
    using namespace interpolation;
    for (int i = 0; i < count; i += 2 * S::lanes) {
      I even(1 << (tap_bits - 1)), odd = even;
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
  static int whole(Bytes a, Bytes b, std::ptrdiff_t stride) {
    int sum = 0;
    for (int y = 0; y < side; ++y, a += stride, b += stride) {
      for (int x = 0; x < side; ++x) sum += std::abs(a[x] - b[x]);
    }
    return sum;
  }

  static int between(Bytes a, Bytes b, std::ptrdiff_t stride, int fx, int fy) {
    using namespace interpolation;
    // The two fractions mirror each other, so one set of bilinear weights serves both. Each half of
    // a word weighs two neighbours, so there is a pass for the even columns and one for the odd.
    const int gx = whole_sample - fx, gy = whole_sample - fy;
    const auto pair = [](int first, int second) {
      return word_of(first | second << 8, first | second << 8);
    };
    const I own_a(pair(fx * gy, gx * gy)), above(pair(fx * fy, gx * fy));
    const I own_b(pair(gx * gy, fx * gy)), below(pair(gx * fy, fx * fy));
    // Of the weights' six bits, two go at once.
    constexpr int early_bits = 2, late_bits = 2 * vector_bits - early_bits;
    std::uint8_t first[2][(side + 1) * side], second[2][(side + 1) * side];
    for (int row = 0; row <= side; ++row) {
      for (int odd = 0; odd < 2; ++odd) {
        std::memcpy(first[odd] + row * side, a + (row - 1) * stride + odd - 1, side);
        std::memcpy(second[odd] + row * side, b + row * stride + odd, side);
      }
    }
    I sums(0);
    for (int odd = 0; odd < 2; ++odd) {
      for (int i = 0; i < side * side; i += 4 * S::lanes) {
        const I x = S::add16(S::pairs8(S::load(first[odd] + i + side), own_a),
                             S::pairs8(S::load(first[odd] + i), above));
        const I y = S::add16(S::pairs8(S::load(second[odd] + i), own_b),
                             S::pairs8(S::load(second[odd] + i + side), below));
        const I size = S::max16(S::subtract16(x, y), S::subtract16(y, x));
        sums = S::dot16(sums, (size >> early_bits) & I(0x3fff3fff), I(word_of(1, 1)));
      }
    }
    Word lanes[S::lanes];
    S::store(lanes, sums);
    int sum = 0;
    for (const Word lane : lanes) sum += lane;
    return sum >> late_bits;
  }

  static void parts(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sums) {
    for (int band = 0; band < side / part; ++band) {
      std::uint16_t columns[side] = {};
      for (int row = 0; row < part; ++row, a += stride, b += stride) {
        for (int i = 0; i < side; ++i)
          columns[i] = static_cast<std::uint16_t>(columns[i] + apart(a[i], b[i]));
      }
      for (int i = 0; i < side; i += part) {
        *sums++ = static_cast<std::uint16_t>(columns[i] + columns[i + 1] + columns[i + 2] +
                                             columns[i + 3]);
      }
    }
  }

  static void slide(Bytes a, Bytes b, std::ptrdiff_t stride, std::uint16_t* sums) {
    std::uint16_t own[side] = {};
    for (int row = 0; row < part; ++row, a += stride, b += stride) {
      for (int x = 0; x < part; ++x) {
        for (int i = 0; i < side; ++i)
          own[i] = static_cast<std::uint16_t>(own[i] + apart(a[x], b[x + i]));
      }
    }
    for (int i = 0; i < side; ++i) sums[i] = own[i];
  }

  template <class T>
  static void widen(const T* from, std::ptrdiff_t stride, int rows, int bit_depth, Short* to) {
    using namespace interpolation;
    using Wide = std::uint16_t;
    const auto peak = static_cast<Wide>((1 << bit_depth) - 1),
               up = static_cast<Wide>(1 << (16 - bit_depth));
    for (int r = 0; r < rows; ++r, from += stride, to += patch_columns) {
      Short line[patch_columns];
      for (int i = 0; i < patch_columns; ++i) {
        const Wide sample = from[i] < peak ? Wide{from[i]} : peak;
        line[i] = static_cast<Short>((static_cast<Wide>(sample * up) >> (16 - aligned_bits)) -
                                     aligned_grey);
      }
      std::memcpy(to, line, sizeof line);
    }
  }

  static void resample(const interpolation::Surroundings& in, int phase_x, int phase_y,
                       interpolation::Patch& out) {
    using namespace interpolation;
    // Whole rows are filtered as one, and what runs over from one into the next is dropped.
    Short wide[patch_rows + 1][patch_columns], narrow[patch_rows][block];
    const int first = phase_y == 0 ? taps_before : 0, rows = phase_y == 0 ? block : patch_rows;
    if (phase_x != 0)
      filter(lanczos[phase_x], in[first], 1, rows * patch_columns - patch_columns / 2, wide[0]);
    for (int r = 0; r < rows; ++r)
      std::memcpy(phase_y == 0 ? out[r] : narrow[r],
                  phase_x != 0 ? wide[r] : in[first + r] + taps_before, sizeof out[0]);
    if (phase_y != 0) filter(lanczos[phase_y], narrow[0], block, block * block, out[0]);
  }
};

template <class S = Tag>
constexpr MatchKernels make_table(MatchKernels* /*kind*/, Level /*level*/) {
  using M = Matching<S>;
  return {M::whole,
          M::between,
          M::parts,
          M::slide,
          M::template widen<std::uint8_t>,
          M::template widen<std::uint16_t>,
          M::resample};
}
