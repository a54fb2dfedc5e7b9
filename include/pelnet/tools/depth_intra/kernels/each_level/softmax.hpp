// The code of ../softmax.hpp, which includes it once for each ISA level.

template <class S>
void fixed_softmax(const SoftmaxRow& row) {
  using I = typename S::I;
  using M = FixedMath<S>;
  const std::ptrdiff_t stride = row.stride;
  const std::ptrdiff_t out_stride = row.out_stride;
  const int planes = row.planes;
  const Word* const offsets = row.offsets;
  for (int x = 0; x < row.width; x += S::lanes) {
    const Word* const scores = row.scores + x;
    Word* const out = row.out + x;
    const auto score = [&](int p) PELNET_INLINE_LAMBDA {
      return S::add16(S::load(scores + p * stride), I(offsets[p * stride]));
    };
    // The greatest score is subtracted from all, since exp2 takes nothing above 0.
    I greatest = score(0);
    for (int p = 1; p < planes; ++p) greatest = S::max16(greatest, score(p));
    greatest = S::max(WordHalves<S>::low(greatest), greatest >> 16);
    greatest = S::pack16(greatest, greatest);

    I sum(0);
    for (int p = 0; p < planes; ++p) {
      const I powers = M::exp2(S::subtract16(score(p), greatest));
      sum = S::widen(sum, powers);
      S::store(out + p * out_stride, powers);
    }

    const I reciprocal = M::reciprocal(sum);
    const I in_both_halves = reciprocal | (reciprocal << 16);
    for (int p = 0; p < planes; ++p) {
      Word* const plane = out + p * out_stride;
      S::store(plane, S::multiply16(S::load(plane), in_both_halves));
    }
  }
}

template <class S = Tag>
constexpr SoftmaxKernels make_table(SoftmaxKernels* /*kind*/, Level /*level*/) {
  return {fixed_softmax<S>};
}
