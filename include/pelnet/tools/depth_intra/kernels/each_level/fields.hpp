// The code of ../fields.hpp, which includes it once for each ISA level.

template <class S>
class Fields {
  using I = typename S::I;
  using Sum = typename Products<S>::Dot16Sum;
  enum { surface, jump, gate, field_count };
  static constexpr int bits = 12;
  static constexpr int gate_bits = 8;
  /// Each coefficient is loaded once for this many vectors of samples.
  static constexpr int most_vectors = Products<S>::dot16_sums / field_count;
  static constexpr int NV =
      most_vectors * S::lanes < max_lanes ? most_vectors : max_lanes / S::lanes;

  PELNET_INLINE static I clamp(I x, I least, I most) { return S::min(S::max(x, least), most); }

  /// Adds one plane of the basis to the fields. `coefficient` points at the surface's.
  PELNET_INLINE static void add_plane(Sum (&fields)[field_count][NV], const I (&basis)[NV],
                                      const Word* coefficient, std::ptrdiff_t planes) {
    unrolled<field_count, NV>([&](int f, int v) PELNET_INLINE_LAMBDA {
      fields[f][v].add(basis[v], I(coefficient[f * planes]));
    });
  }

  PELNET_INLINE static I to_sample(const FieldBlock& block, I surface_sum, I jump_sum, I gate_sum) {
    // This is 7.8 ranges. Its product with a 16-bit range still fits a word.
    constexpr int largest_depth = 32000;
    const I share = clamp(gate_sum >> gate_bits, I(0), I(1 << bits));
    const I depth = (surface_sum + (jump_sum >> bits) * share) >> bits;
    const I scaled = clamp(depth, I(-largest_depth), I(largest_depth)) * I(block.range);
    const I sample = I(block.centre) + ((scaled + I(1 << (bits - 1))) >> bits);
    return clamp(sample, I(0), I(block.peak));
  }

 public:
  static void render(const FieldBlock& given, Word* out) {
    const FieldBlock block = given;  // The compiler knows that no store changes a local copy.
    const int last = block.planes - 1;
    for (std::ptrdiff_t i = 0; i < block.count; i += NV * S::lanes) {
      const auto load = [&](int plane, int v) PELNET_INLINE_LAMBDA {
        return S::load(block.basis[plane] + i + v * S::lanes);
      };
      // Each sum starts with the offset that rounds its later shift.
      Sum fields[field_count][NV];
      unrolled<field_count, NV>([&](int f, int v) PELNET_INLINE_LAMBDA {
        const int shift = f == gate ? gate_bits : bits;
        fields[f][v] = Sum(I(1 << (shift - 1)));
      });
      I basis[NV];
      for (int k = 0; k < last; ++k) {
        unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA { basis[v] = load(k, v); });
        add_plane(fields, basis, block.coefficients + k, block.planes);
      }
      unrolled<NV>(
          [&](int v) PELNET_INLINE_LAMBDA { basis[v] = S::multiply16(load(last, v), load(0, v)); });
      add_plane(fields, basis, block.coefficients + last, block.planes);
      unrolled<NV>([&](int v) PELNET_INLINE_LAMBDA {
        S::store(out + i + v * S::lanes,
                 to_sample(block, fields[surface][v].total(), fields[jump][v].total(),
                           fields[gate][v].total()));
      });
    }
  }
};

template <class S = Tag>
constexpr FieldKernels make_table(FieldKernels* /*kind*/, Level /*level*/) {
  return {Fields<S>::render};
}
