// The code of ../sigmoid.hpp, which includes it once for each level.

template <class S>
void fixed_sigmoid(const Word* in, int count, int low, int range, Word* out) {
  using I = typename S::I;
  using M = FixedMath<S>;
  for (int i = 0; i < count; i += S::lanes) {
    const I x = (S::load(in + i) << 16) >> 16;
    // For |x|, since exp2 takes nothing above 0; the other half is its mirror image.
    const I upper = M::reciprocal(I(q15_one) + (M::exp2(S::min(x, I(0) - x)) & I(0xffff)));
    const I y = S::if_negative(x, I(q15_one) - upper, upper);
    S::store(out + i, I(low) + ((y * I(range) + I(q15_one / 2)) >> 15));
  }
}

template <class S = Tag>
constexpr SigmoidKernels make_table(SigmoidKernels* /*kind*/, Level /*level*/) {
  return {fixed_sigmoid<S>};
}
