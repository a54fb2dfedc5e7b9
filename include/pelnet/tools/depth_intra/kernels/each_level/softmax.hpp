// The code of ../softmax.hpp, which includes it once for each level.

template <class S>
void fixed_softmax(const SoftmaxRow& row) {
  using I = typename S::I;
  using M = FixedMath<S>;
  const std::ptrdiff_t stride = row.stride, out_stride = row.out_stride;
  const int planes = row.planes;
  const Word* const offsets = row.offsets;
  for (int x = 0; x < row.width; x += S::lanes) {
    const Word* const scores = row.scores + x;
    Word* const out = row.out + x;
    const auto score = [&](int p) PELNET_INLINE_LAMBDA {
      return S::add16(S::load(scores + p * stride), I(offsets[p * stride]));
    };
    I top = score(0), sum(0);
    for (int p = 1; p < planes; ++p) top = S::max16(top, score(p));
    top = S::max((top << 16) >> 16, top >> 16);
    top = S::pack16(top, top);
    for (int p = 0; p < planes; ++p) {
      const I e = M::exp2(S::subtract16(score(p), top));
      sum = S::dot16(sum, e, M::both(1));
      S::store(out + p * out_stride, e);
    }
    I scale = M::reciprocal(sum);
    scale = scale | scale << 16;
    for (int p = 0; p < planes; ++p) {
      S::store(out + p * out_stride, S::multiply16(S::load(out + p * out_stride), scale));
    }
  }
}

template <class S = Tag>
constexpr SoftmaxKernels make_table(SoftmaxKernels* /*kind*/, Level /*level*/) {
  return {fixed_softmax<S>};
}
