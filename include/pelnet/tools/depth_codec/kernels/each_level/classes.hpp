// The update of ../classes.hpp. band.hpp includes this once for each ISA level.

/// Moves a table towards the one in which `coded` has every count but one for each other class.
/// Rounding cannot make a class lose its last count, since the target leaves it one too.
template <class S>
PELNET_INLINE void learn_class(ClassTable& table, unsigned coded) {
  using H = Halves<S>;
  alignas(32) static constexpr auto targets = [] {
    std::array<std::array<std::int16_t, alphabet>, alphabet> starts{};
    for (std::size_t certain = 0; certain < alphabet; ++certain) {
      for (std::size_t c = 0; c < alphabet; ++c)
        starts[certain][c] = static_cast<std::int16_t>(c <= certain ? c : certainty - alphabet + c);
    }
    return starts;
  }();
  PELNET_UNROLL
  for (int c = 0; c < alphabet; c += H::size) {
    const H starts(S::load(table.starts + c));
    const H way = H::load(targets[coded].data() + c) - starts;
    const H rate = certainty / class_rate_divisor;
    S::store(table.starts + c, Products<S>::multiply_add16(starts.words, way.words, rate.words));
  }
}
