// The sample types, block sizes and quantiser steps that every part of the codec shares.
#pragma once

#include <cstddef>
#include <cstdint>

#include "pelnet/core/plane.hpp"

namespace pelnet::codec {

using Sample = std::uint16_t;
using View = Plane<Sample>;
using ConstView = Plane<const Sample>;

/// A sample without a depth measurement has this value.
inline constexpr Sample hole_value = 0;

constexpr int peak_of(int bit_depth) { return (1 << bit_depth) - 1; }

/// Returns log2 of a positive value, rounded down.
constexpr int log2_of(int value) {
  int bits = 0;
  for (int rest = value >> 1; rest != 0; rest >>= 1) ++bits;
  return bits;
}

// Blocks are square, and their side is a power of two from 4 up to that of a coding tree unit.
inline constexpr int min_block_size = 4;
inline constexpr int ctu_size = 64;
inline constexpr int ctu_area = ctu_size * ctu_size;

/// Numbers the block sizes, from 0 for 4x4 to 4 for 64x64.
constexpr int size_index(int size) { return log2_of(size) - log2_of(min_block_size); }
inline constexpr int size_count = size_index(ctu_size) + 1;

/// Views a square block whose stride is its width.
inline View packed(Sample* samples, int size) { return {samples, size, size, size}; }

/// A quantiser step has this many fraction bits.
inline constexpr int step_bits = 6;
/// The step doubles over this many QPs.
inline constexpr int qp_per_octave = 6;

/// Returns the quantiser step, 2^((qp - 4) / 6), from HEVC's table. Inside the codec a QP includes
/// the bit depth's offset, so it is never negative.
constexpr int step_of(int qp) {
  constexpr int first_octave[qp_per_octave] = {40, 45, 51, 57, 64, 72};
  return first_octave[qp % qp_per_octave] << (qp / qp_per_octave);
}

/// The position of a coefficient in its block.
struct Position {
  std::uint8_t x;
  std::uint8_t y;

  bool operator==(const Position& other) const { return x == other.x && y == other.y; }
  bool operator!=(const Position& other) const { return !(*this == other); }
};

/// A view of one block's coefficient levels, which are its quantised residual.
struct Levels {
  /// This many columns and rows of zeros follow the block, so that context selection needs no
  /// bounds checks.
  static constexpr int padding = 2;

  std::int32_t* data;
  int size;

  /// Returns how many elements a block of this size takes, with its padding.
  static constexpr int count(int size) { return (size + padding) * (size + padding); }
  std::ptrdiff_t stride() const { return size + padding; }
  std::int32_t& at(int x, int y) const { return data[y * stride() + x]; }
  std::int32_t& at(Position position) const { return at(position.x, position.y); }
};

}  // namespace pelnet::codec
