// The code of ../matmul.hpp, which includes it once for each level.

template <class S, Sample type>
class Matmul {
  using I = typename S::I;
  using Accumulator = std::conditional_t<type == Sample::f32, typename S::F, I>;

  /// Computes MR rows from `first_row` on, for NV vectors of columns from `x` on.
  template <int MR, int NV>
  PELNET_INLINE static void micro_kernel(const MatmulRows& job, int first_row, std::ptrdiff_t x) {
    const std::ptrdiff_t depth = job.depth;
    const std::ptrdiff_t width = job.width;
    const auto shift = S::count(job.shift);
    const Word* const left = job.left + first_row * depth;
    Accumulator acc[MR][NV];
    unrolled<MR, NV>([&](int r, int v) PELNET_INLINE_LAMBDA { acc[r][v] = Accumulator(0); });
    for (std::ptrdiff_t k = 0; k < depth; ++k) {
      const Word* const right = job.right + k * width + x;
      if constexpr (type == Sample::f32) {
        unrolled<MR, NV>([&](int r, int v) PELNET_INLINE_LAMBDA {
          const I a(left[r * depth + k]);
          const I b = S::load(right + v * S::lanes);
          acc[r][v] = S::fma(S::as_float(a), S::as_float(b), acc[r][v]);
        });
      } else {
        Products<S>::add_shifted_halves(acc, right, left + k, depth, shift);
      }
    }
    unrolled<MR, NV>([&](int r, int v) PELNET_INLINE_LAMBDA {
      Word* const out = job.out + (first_row + r) * width + x + v * S::lanes;
      if constexpr (type == Sample::f32) {
        S::store(out, S::as_int(acc[r][v]));
      } else {
        S::store(out, acc[r][v]);
      }
    });
  }

  template <int MR, int NV>
  PELNET_SOURCE_ORDER static void all_columns(const MatmulRows& job, int first_row) {
    std::ptrdiff_t x = 0;
    for (; x + NV * S::lanes <= job.width; x += NV * S::lanes)
      micro_kernel<MR, NV>(job, first_row, x);
    for (; x < job.width; x += S::lanes) micro_kernel<MR, 1>(job, first_row, x);
  }

 public:
  static void run(const MatmulRows& job) {
    if (job.rows == matmul_rows) {
      // The accumulators take half of the registers.
      constexpr int NV = Products<S>::vector_registers / 2 / matmul_rows;
      all_columns<matmul_rows, NV>(job, 0);
    } else {
      for (int row = 0; row < job.rows; ++row) all_columns<1, 4>(job, row);
    }
  }
};

template <class S = Tag>
constexpr MatmulKernels make_table(MatmulKernels* /*kind*/, Level /*level*/) {
  return {Matmul<S, Sample::f32>::run, Matmul<S, Sample::i16>::run};
}
