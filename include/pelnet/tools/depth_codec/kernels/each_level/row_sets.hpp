// Sets of rows, and their conversion to and from masks. band.hpp includes this once for each ISA
// level.

/// Returns the rows below a number from 0 to `band_rows`.
PELNET_INLINE RowSet rows_before(int end) { return (RowSet{1} << end) - 1; }

/// Returns the lowest row of a set that is not empty.
PELNET_INLINE std::size_t first_of(RowSet rows) {
#if defined(__GNUC__) || defined(__clang__)
  return static_cast<unsigned>(__builtin_ctz(rows));
#else
  std::size_t row = 0;
  while (((rows >> row) & 1) == 0) ++row;
  return row;
#endif
}

template <class Job>
PELNET_INLINE void for_each_of(RowSet rows, const Job& job) {
  for (; rows != 0; rows &= rows - 1) job(first_of(rows));
}

/// Calls `job` for the lowest `count` rows of a set, or for all if it has fewer.
template <class Job>
PELNET_INLINE void for_first_of(RowSet rows, int count, const Job& job) {
  for (; rows != 0 && count > 0; rows &= rows - 1, --count) job(first_of(rows));
}

/// Calls `job` with the first row of each vector. It unrolls the loop only where that has two
/// turns.
template <class S, class Job>
PELNET_INLINE void for_each_vector(const Job& job) {
  if constexpr (2 * Halves<S>::size == band_rows) {
    job(0);
    job(Halves<S>::size);
  } else {
    for (int row = 0; row < band_rows; row += Halves<S>::size) job(row);
  }
}

/// Returns the bit of each row, from `row` on.
template <class S>
PELNET_INLINE Halves<S> bits_from(int row) {
  alignas(32) static constexpr std::uint16_t bits[band_rows] = {
      1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
  return Halves<S>(S::load(bits + row));
}

/// Returns the rows in which a mask is set. `mask_from(row)` gives one vector of it.
template <class S, class Mask>
PELNET_INLINE RowSet rows_where(const Mask& mask_from) {
  Halves<S> bits = 0;
  PELNET_UNROLL
  for (int row = 0; row < band_rows; row += Halves<S>::size)
    bits = bits | (mask_from(row) & bits_from<S>(row));
  return static_cast<std::uint16_t>(bits.sum());
}

/// Returns one vector of the mask of the rows that are not in a set, from `row` on.
template <class S>
PELNET_INLINE Halves<S> mask_without(RowSet rows, int row) {
  return (Halves<S>(static_cast<int>(~rows)) & bits_from<S>(row)).is_not_zero();
}
