// The code of ../dense.hpp, which includes it once for each level.

template <class S>
void fixed_dense(const DenseLayer& layer, const Word* in, int first_tile, int tiles, Word* out) {
  using I = typename S::I;
  // Four pairs of sums fit the registers of every level.
  constexpr int half = dense_tile / 2, vectors = half / S::lanes < 4 ? half / S::lanes : 4;
  const auto pre_shift = S::count(layer.pre_shift), shift = S::count(layer.shift);
  const I round(1 << layer.shift >> 1), least(layer.least);
  for (int t = first_tile; t < first_tile + tiles; ++t) {
    for (int part = 0; part < half; part += vectors * S::lanes) {
      const auto lane = [&](int v) { return part + v % 2 * half + v / 2 * S::lanes; };
      const Word* weights = layer.weights + std::ptrdiff_t{t} * layer.input_words * dense_tile;
      I sum[2 * vectors];
      PELNET_UNROLL
      for (int v = 0; v < 2 * vectors; ++v) sum[v] = S::load(layer.bias + t * dense_tile + lane(v));
      for (int k = 0; k < layer.input_words; ++k, weights += dense_tile) {
        const I x(in[k]);
        PELNET_UNROLL
        for (int v = 0; v < 2 * vectors; ++v)
          sum[v] = S::dot16(sum[v], S::load(weights + lane(v)), x);
      }
      PELNET_UNROLL
      for (int v = 0; v < 2 * vectors; ++v) {
        const I factor = S::load(layer.multiplier + t * dense_tile + lane(v));
        sum[v] = S::max(S::shift_right(S::shift_right(sum[v], pre_shift) * factor + round, shift),
                        least);
        if (v % 2 == 1) S::store(out + t * half + lane(v - 1), S::pack16(sum[v - 1], sum[v]));
      }
    }
  }
}

template <class S = Tag>
constexpr DenseKernels make_table(DenseKernels* /*kind*/, Level /*level*/) {
  return {fixed_dense<S>};
}
