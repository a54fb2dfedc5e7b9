// The code of ../sigmoid.hpp, which includes it once for each ISA level.

template <class S>
void fixed_sigmoid(const Word* in, int count, int low, int range, Word* out) {
  using I = typename S::I;
  for (int i = 0; i < count; i += S::lanes) {
    const I share = FixedMath<S>::logistic(WordHalves<S>::low(S::load(in + i)));
    S::store(out + i, I(low) + ((share * I(range) + I(q15_one / 2)) >> 15));
  }
}

template <class S = Tag>
constexpr SigmoidKernels make_table(SigmoidKernels* /*kind*/, Level /*level*/) {
  return {fixed_sigmoid<S>};
}
