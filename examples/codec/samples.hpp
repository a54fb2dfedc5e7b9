// Sample types and sizes that every part of the codec shares.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/core/plane.hpp"

namespace pelnet::codec {

using Sample = std::uint16_t;
using View = Plane<Sample>;
using ConstView = Plane<const Sample>;

inline constexpr int ctu_size = 64;
inline constexpr int max_area = ctu_size * ctu_size;

/// Rounded down, for a positive value.
constexpr int log2_of(int value) {
  int bits = 0;
  while ((value >>= 1) != 0) ++bits;
  return bits;
}

/// A square block whose rows follow each other.
inline View packed(Sample* samples, int size) { return {samples, size, size, size}; }

inline constexpr int step_bits = 6;  ///< of fraction
inline constexpr int octave = 6;     ///< the QPs over which the step doubles

/// HEVC's quantiser step, 2^((QP - 4) / 6). Inside the codec a QP includes the bit depth's offset.
constexpr int step_of(int qp) {
  constexpr int steps[6] = {40, 45, 51, 57, 64, 72};
  return steps[qp % 6] << qp / 6;
}

/// The quantised residual of one block. Two more columns and rows of zeros spare the context
/// model its bounds checks.
struct Levels {
  std::int32_t* data;
  int size;

  static constexpr int count(int size) { return (size + 2) * (size + 2); }
  std::ptrdiff_t stride() const { return size + 2; }
  std::int32_t& at(int x, int y) const { return data[y * stride() + x]; }
};

}  // namespace pelnet::codec
