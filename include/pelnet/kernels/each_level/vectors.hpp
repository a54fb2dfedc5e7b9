// The code of ../vectors.hpp, which includes it once for each level.

/// Calls `op(i)` for each i below Count. The loop is unrolled, so arrays can stay in registers.
template <int Count, class Op>
PELNET_INLINE void unrolled(const Op& op) {
  PELNET_UNROLL
  for (int i = 0; i < Count; ++i) op(i);
}

/// Calls `op(channel, vector)` for each accumulator of a micro-kernel, likewise.
template <int MR, int NV, class Op>
PELNET_INLINE void unrolled(const Op& op) {
  PELNET_UNROLL
  for (int c = 0; c < MR; ++c) {
    PELNET_UNROLL
    for (int v = 0; v < NV; ++v) op(c, v);
  }
}

template <class S>
struct WordHalves {
  using I = typename S::I;

  /// Returns words whose two halves are both this number.
  PELNET_INLINE static I both(int half) { return I(word_of(half, half)); }
  /// Returns the low half of each word, with its sign.
  PELNET_INLINE static I low(I words) { return (words << 16) >> 16; }
};
