// The code of ../dense.hpp, which includes it once for each level.

/// Computes the panels from `begin` up to `end`, which have `width` outputs each.
template <class S, int width>
void dense_panels(const DenseLayer& layer, const Word* in, int begin, int end, Word* out) {
  using I = typename S::I;
  using Sum = typename Products<S>::Dot16Sum;
  constexpr int half_panel = width / 2;
  // Accumulators come in pairs, of even and odd outputs. Their number must divide the panel.
  constexpr int most_pairs = Products<S>::dot16_sums >= 8 ? 4 : 2;
  constexpr int pairs = half_panel / S::lanes < most_pairs ? half_panel / S::lanes : most_pairs;
  const auto pre_shift = S::count(layer.pre_shift);
  const auto shift = S::count(layer.shift);
  const I half(1 << layer.shift >> 1);
  const I least_sum(layer.least_sum);
  for (int panel = begin; panel < end; ++panel) {
    for (int first = 0; first < half_panel; first += pairs * S::lanes) {
      // This is how far after the output `first` of a panel accumulator `v` starts.
      const auto offset = [&](int v) { return v % 2 * half_panel + v / 2 * S::lanes; };
      const Word* weights =
          layer.weights + std::ptrdiff_t{panel} * layer.input_words * dense_panel + first;
      const int output = panel * dense_panel + first;
      Sum sums[2 * pairs];
      PELNET_UNROLL
      for (int v = 0; v < 2 * pairs; ++v) sums[v] = Sum(S::load(layer.bias + output + offset(v)));
      for (int k = 0; k < layer.input_words; ++k, weights += width) {
        const I input(in[k]);
        PELNET_UNROLL
        for (int v = 0; v < 2 * pairs; ++v)
          Products<S>::add_from_memory(sums[v], weights + offset(v), input);
      }
      I acc[2 * pairs];
      PELNET_UNROLL
      for (int v = 0; v < 2 * pairs; ++v) {
        const I multiplier = S::load(layer.multiplier + output + offset(v));
        const I sum = S::max(sums[v].total(), least_sum);
        acc[v] = S::shift_right(S::shift_right(sum, pre_shift) * multiplier + half, shift);
        const bool ends_pair = v % 2 == 1;
        if (ends_pair)
          S::store(out + panel * (dense_panel / 2) + first + offset(v - 1),
                   S::pack16(acc[v - 1], acc[v]));
      }
    }
  }
}

template <class S>
void fixed_dense(const DenseLayer& layer, const Word* in, int first_panel, int panels, Word* out) {
  const int end = first_panel + panels;
  const int wide_end = end < layer.wide_panels ? end : layer.wide_panels;
  dense_panels<S, dense_panel>(layer, in, first_panel, wide_end, out);
  if (wide_end < end) dense_panels<S, narrow_dense_panel>(layer, in, wide_end, end, out);
}

template <class S = Tag>
constexpr DenseKernels make_table(DenseKernels* /*kind*/, Level /*level*/) {
  return {fixed_dense<S>};
}
