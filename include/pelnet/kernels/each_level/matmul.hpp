// The code of ../matmul.hpp, which includes it once for each level.

template <class S, bool real>
class Matmul {
  using I = typename S::I;

  template <int R, int V>
  PELNET_INLINE static void tile(const MatmulRows& job, int row, std::ptrdiff_t x) {
    const std::ptrdiff_t depth = job.depth, width = job.width;
    const auto shift = S::count(job.shift);
    const Word* const left = job.left + row * depth;
    I sum[R][V];
    each<R, V>([&](int r, int v) PELNET_INLINE_LAMBDA { sum[r][v] = I(0); });
    for (std::ptrdiff_t k = 0; k < depth; ++k) {
      each<R, V>([&](int r, int v) PELNET_INLINE_LAMBDA {
        const I a(left[r * depth + k]), b = S::load(job.right + k * width + x + v * S::lanes);
        if constexpr (real) {
          sum[r][v] = S::as_int(S::fma(S::as_float(a), S::as_float(b), S::as_float(sum[r][v])));
        } else {
          sum[r][v] = sum[r][v] + S::shift_right(S::dot16(I(0), a, b), shift);
        }
      });
    }
    each<R, V>([&](int r, int v) PELNET_INLINE_LAMBDA {
      S::store(job.out + (row + r) * width + x + v * S::lanes, sum[r][v]);
    });
  }

  template <int R, int V>
  static void rows(const MatmulRows& job, int row) {
    std::ptrdiff_t x = 0;
    for (; x + V * S::lanes <= job.width; x += V * S::lanes) tile<R, V>(job, row, x);
    for (; x < job.width; x += S::lanes) tile<R, 1>(job, row, x);
  }

 public:
  static void run(const MatmulRows& job) {
    if (job.rows == matmul_rows) return rows<matmul_rows, 2>(job, 0);
    for (int row = 0; row < job.rows; ++row) rows<1, 4>(job, row);
  }
};

template <class S = Tag>
constexpr MatmulKernels make_table(MatmulKernels* /*kind*/, Level /*level*/) {
  return {Matmul<S, true>::run, Matmul<S, false>::run};
}
