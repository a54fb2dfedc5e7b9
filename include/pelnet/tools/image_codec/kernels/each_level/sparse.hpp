// The code of ../sparse.hpp, which includes it once for each ISA level.

template <class S>
void add_scaled_rows(const Word* weights, const SparseTerm* terms, int count, int words,
                     Word* sums) {
  using I = typename S::I;
  // The terms are the inner loop, so that each vector of sums stays in a register.
  for (int i = 0; i < words; i += S::lanes) {
    typename Products<S>::Dot16Sum sum(S::load(sums + i));
    for (int t = 0; t < count; ++t)
      sum.add(S::load(weights + terms[t].offset + i), I(terms[t].factors));
    S::store(sums + i, sum.total());
  }
}

template <class S = Tag>
constexpr SparseKernels make_table(SparseKernels* /*kind*/, Level /*level*/) {
  return {add_scaled_rows<S>};
}
