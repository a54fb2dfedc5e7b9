// The code of ../fields.hpp, which includes it once for each ISA level.

template <class S>
void render_fields(const FieldBlock& block, Word* out) {
  using I = typename S::I;
  constexpr int bits = 12;
  constexpr int gate_bits = 8;
  // This is 7.8 ranges. Its product with a 16-bit range still fits a word.
  constexpr int largest_depth = 32000;
  const int planes = block.planes;
  const Word* const coefficients = block.coefficients;
  const I range(block.range);
  const I centre(block.centre);
  const I peak(block.peak);
  const I half(1 << (bits - 1));
  for (int i = 0; i < block.count; i += S::lanes) {
    // Each sum starts with the offset that rounds its later shift.
    I surface = half;
    I jump = half;
    I gate(1 << (gate_bits - 1));
    for (int k = 0; k < planes; ++k) {
      I basis = S::load(block.basis[k] + i);
      if (k == planes - 1) basis = S::multiply16(basis, S::load(block.basis[0] + i));
      surface = S::dot16(surface, basis, I(coefficients[k]));
      jump = S::dot16(jump, basis, I(coefficients[planes + k]));
      gate = S::dot16(gate, basis, I(coefficients[2 * planes + k]));
    }
    gate = S::min(S::max(gate >> gate_bits, I(0)), I(1 << bits));
    I depth = (surface + (jump >> bits) * gate) >> bits;
    depth = S::min(S::max(depth, I(-largest_depth)), I(largest_depth));
    const I sample = centre + ((depth * range + half) >> bits);
    S::store(out + i, S::min(S::max(sample, I(0)), peak));
  }
}

template <class S = Tag>
constexpr FieldKernels make_table(FieldKernels* /*kind*/, Level /*level*/) {
  return {render_fields<S>};
}
