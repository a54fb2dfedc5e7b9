// The code of ../sigmoid.hpp, which includes it once for each level.

template <class S>
void fixed_sigmoid(const Word* in, int count, int low, int range, Word* out) {
  using I = typename S::I;
  for (int i = 0; i < count; i += S::lanes) {
    const I y = FixedMath<S>::logistic((S::load(in + i) << 16) >> 16);
    S::store(out + i, I(low) + ((y * I(range) + I(q15_one / 2)) >> 15));
  }
}

template <class S = Tag>
constexpr SigmoidKernels make_table(SigmoidKernels* /*kind*/, Level /*level*/) {
  return {fixed_sigmoid<S>};
}
