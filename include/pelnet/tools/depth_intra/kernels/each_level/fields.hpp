// The code of ../fields.hpp, which includes it once for each level.

template <class S>
void render_fields(const FieldBlock& block, Word* out) {
  using I = typename S::I;
  constexpr int bits = 12, gate_bits = 8;  // of fraction; the gate gives up four to be steep
  constexpr int farthest = 32000;          // 7.8 ranges; times a 16-bit range, it fits a word
  const int words = block.words;
  const Word* const c = block.coefficients;
  const I range(block.range), centre(block.centre), peak(block.peak), half(1 << (bits - 1));
  for (int i = 0; i < block.count; i += S::lanes) {
    I level = half, step = half, gate(1 << (gate_bits - 1));
    for (int k = 0; k < words; ++k) {
      I basis = S::load(block.basis[k] + i);
      if (k == words - 1) basis = S::multiply16(basis, S::load(block.basis[0] + i));
      level = S::dot16(level, basis, I(c[k]));
      step = S::dot16(step, basis, I(c[words + k]));
      gate = S::dot16(gate, basis, I(c[2 * words + k]));
    }
    gate = S::min(S::max(gate >> gate_bits, I(0)), I(1 << bits));
    const I y = S::min(S::max((level + (step >> bits) * gate) >> bits, I(-farthest)), I(farthest));
    S::store(out + i, S::min(S::max(centre + ((y * range + half) >> bits), I(0)), peak));
  }
}

template <class S = Tag>
constexpr FieldKernels make_table(FieldKernels* /*kind*/, Level /*level*/) {
  return {render_fields<S>};
}
