// The code of ../products.hpp, which includes it once for each level.
//
// `acc[c][v]` is the accumulator of channel c and of the vth vector of positions. `samples` points
// at NV vectors, and `weights` at a word for each channel.

template <class S>
struct PlainProducts {
  using I = typename S::I;
  using F = typename S::F;

  /// The largest MR, in channels, and NR, in vectors, of the micro-kernel for bytes.
  static constexpr int byte_channels = S::tile_channels;
  static constexpr int byte_vectors = S::tile_vectors;
  /// Whether products of bytes take `byte_bias` off each sample.
  static constexpr bool biases_bytes = S::byte_product == ByteProduct::biased;
  /// Whether products of bytes are summed in 16 bits, for one run of taps at a time.
  static constexpr bool sums_bytes_in_runs = S::byte_product == ByteProduct::paired;
  /// Whether the level takes two taps of bytes at a time. It then has three more members:
  /// start_tap_pairs() is like fill(), add_two_byte_taps() like add_bytes() twice, and
  /// end_tap_pairs() puts the accumulators in their usual order, which they need not have in
  /// between.
  static constexpr bool takes_two_byte_taps = false;
  /// Whether the level has store_high_bytes(), which simd/neon/products.hpp defines.
  static constexpr bool narrows_high_halves = false;
  /// The most channels that one pass of the integer epilogue takes. It is 4 or 8.
  static constexpr int epilogue_width = 4;
  /// Other kernels size their blocks for this many vector registers.
  static constexpr int vector_registers = 16;
  /// This many objects of Dot16Sum fit the registers, beside their operands.
  static constexpr int dot16_sums = 8;

  /// Sets each channel's accumulators to its word of `values`.
  template <int MR, int NV>
  PELNET_INLINE static void fill(I (&acc)[MR][NV], const Word* values) {
    unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA { acc[c][v] = I(values[c]); });
  }

  /// Adds one tap of floats.
  template <int MR, int NV>
  PELNET_INLINE static void add_floats(F (&acc)[MR][NV], const Word* samples, const Word* weights) {
    each_product(acc, samples, weights, [](F sum, I a, I b) PELNET_INLINE_LAMBDA {
      return S::fma(S::as_float(a), S::as_float(b), sum);
    });
  }

  /// Adds one tap of 16-bit samples.
  template <int MR, int NV>
  PELNET_INLINE static void add_halves(I (&acc)[MR][NV], const Word* samples, const Word* weights) {
    each_product(acc, samples, weights,
                 [](I sum, I a, I b) PELNET_INLINE_LAMBDA { return S::dot16(sum, a, b); });
  }

  /// It is like add_halves(), but shifts each dot product right before it adds it. The channels'
  /// weights lie `stride` words apart.
  template <int MR, int NV>
  PELNET_INLINE static void add_shifted_halves(I (&acc)[MR][NV], const Word* samples,
                                               const Word* weights, std::ptrdiff_t stride,
                                               typename S::Count shift) {
    unrolled<MR, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
      const I product = S::dot16(I(0), I(weights[c * stride]), S::load(samples + v * S::lanes));
      acc[c][v] = acc[c][v] + S::shift_right(product, shift);
    });
  }

  /// The 16-bit sums of one run, for one channel and one vector of positions.
  using RunSum = I;

  /// Adds one tap of bytes. With `sums_bytes_in_runs`, the accumulators are of the type RunSum.
  template <int MR, int NV>
  PELNET_INLINE static void add_bytes(I (&acc)[MR][NV], const Word* samples, const Word* weights) {
    each_product(acc, samples, weights,
                 [](I sum, I a, I b) PELNET_INLINE_LAMBDA { return S::dot8(sum, a, b); });
  }

  /// Sets the sums of a run to the products of its first tap.
  template <int MR, int NV>
  PELNET_INLINE static void start_run(RunSum (&acc)[MR][NV], const Word* samples,
                                      const Word* weights) {
    each_product(acc, samples, weights,
                 [](const I& /*sum*/, I a, I b) PELNET_INLINE_LAMBDA { return S::pairs8(a, b); });
  }

  /// Adds the sums of a run to a 32-bit total.
  PELNET_INLINE static I add_run(I total, RunSum run) { return S::widen(total, run); }

  /// Adds to each of four channels its own 16-bit sample, times its weight. The samples fill two
  /// planes. Each weight lies in the same half of its word as its sample, and the other half is 0.
  /// So a dot product both selects the sample from its pair and weights it.
  template <int NV>
  PELNET_INLINE static void add_own_halves(I (*acc)[NV], const Word* samples, std::ptrdiff_t stride,
                                           const Word* weights) {
    unrolled<4, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
      const I pair = S::load(samples + c / 2 * stride + v * S::lanes);
      acc[c][v] = S::dot16(acc[c][v], pair, I(weights[c]));
    });
  }

  /// It does the same for unsigned bytes, which fill one plane. The weights of channels 0 and 1 lie
  /// in the low halves of their words, and those of channels 2 and 3 in the high halves.
  template <int NV>
  PELNET_INLINE static void add_own_bytes(I (*acc)[NV], const Word* samples, const Word* weights) {
    unrolled<4, NV>([&](int c, int v) PELNET_INLINE_LAMBDA {
      const I bytes = S::load(samples + v * S::lanes);
      const I pair = (c % 2 == 0 ? bytes : bytes >> 8) & WordHalves<S>::both(UINT8_MAX);
      acc[c][v] = S::dot16(acc[c][v], pair, I(weights[c]));
    });
  }

  /// Multiplies each of four channels by its word of `factors`.
  template <int NV>
  PELNET_INLINE static void multiply(I (*acc)[NV], const Word* factors) {
    unrolled<4, NV>([&](int c, int v)
                        PELNET_INLINE_LAMBDA { acc[c][v] = acc[c][v] * I(factors[c]); });
  }

  /// A sum of many results of dot16(). It suits a loop in which no operand serves twice.
  class Dot16Sum {
   public:
    Dot16Sum() = default;
    PELNET_INLINE explicit Dot16Sum(I start) : sum_(start) {}
    PELNET_INLINE void add(I a, I b) { sum_ = S::dot16(sum_, a, b); }
    PELNET_INLINE I total() const { return sum_; }

   private:
    I sum_;
  };

  /// Adds the products of the vector at `a` and of `b` to a Dot16Sum.
  template <class Sum>
  PELNET_INLINE static void add_from_memory(Sum& sum, const Word* a, I b) {
    sum.add(S::load(a), b);
  }

  /// These are the level's densest multiplications, which kernels/peak.hpp times. Their results
  /// mean nothing. Each has so many products in a lane.
  PELNET_INLINE static I densest16(I sum, I a, I b) { return S::dot16(sum, a, b); }
  PELNET_INLINE static I densest8(I sum, I a, I b) { return S::dot8(sum, a, b); }
  static constexpr int densest16_products = 2;
  static constexpr int densest8_products = 4;

  /// Returns add16(sum, multiply16(a, b)).
  PELNET_INLINE static I multiply_add16(I sum, I a, I b) {
    return S::add16(sum, S::multiply16(a, b));
  }

  /// Sets both halves of `low` to the low half of `words`, and both of `high` to the high half.
  PELNET_INLINE static void spread_halves(I words, I& low, I& high) {
    const auto low_half_twice = [](I a)
                                    PELNET_INLINE_LAMBDA { return (a & I(0xffff)) | (a << 16); };
    low = low_half_twice(words);
    high = low_half_twice(words >> 16);
  }

 private:
  /// Sets each accumulator to `op` of itself, its samples, and its channel's broadcast weight.
  template <class Accumulator, int MR, int NV, class Op>
  PELNET_INLINE static void each_product(Accumulator (&acc)[MR][NV], const Word* source,
                                         const Word* weights, const Op& op) {
    I samples[NV];
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) samples[v] = S::load(source + v * S::lanes);
    PELNET_UNROLL
    for (int c = 0; c < MR; ++c) {
      const I weight(weights[c]);
      PELNET_UNROLL
      for (int v = 0; v < NV; ++v) acc[c][v] = op(acc[c][v], samples[v], weight);
    }
  }
};

template <class S>
using Products = typename ChosenProducts<S, PlainProducts<S>>::Type;
