// The code of ../sparse.hpp, which includes it once for each level.

template <class S>
void add_rows(const Word* weights, const Term* terms, int count, int words, Word* sums) {
  using I = typename S::I;
  for (int i = 0; i < words; i += S::lanes) {
    I sum = S::load(sums + i);
    for (int t = 0; t < count; ++t)
      sum = S::dot16(sum, S::load(weights + terms[t].offset + i), I(terms[t].factor));
    S::store(sums + i, sum);
  }
}

template <class S = Tag>
constexpr SparseKernels make_table(SparseKernels* /*kind*/, Level /*level*/) {
  return {add_rows<S>};
}
