// The integer transform of the corrections: opponent colours, then an 8x8 DCT. Both are
// orthonormal.
#pragma once

#include <algorithm>

#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

inline constexpr int block_side = 8;
inline constexpr int block_area = block_side * block_side;
using Block = int[block_area];

/// Opponent colours and DCT coefficients have this many fractional bits. More would overflow a sum.
inline constexpr int block_fraction_bits = 3;
/// This bounds a coefficient. A block of differences between 8-bit samples gives at most
/// 255 * 8 * sqrt(3).
inline constexpr int largest_coefficient = 4095;

/// Both bases have this many fractional bits, and a row for each basis function.
inline constexpr int basis_bits = 12;
/// The components are R + G + B, R - B and R - 2G + B, each scaled to unit length.
inline constexpr int colour_basis[3][3] = {
    {2365, 2365, 2365}, {2896, 0, -2896}, {1672, -3344, 1672}};
inline constexpr int dct_basis[block_side][block_side] = {
    {1448, 1448, 1448, 1448, 1448, 1448, 1448, 1448},
    {2009, 1703, 1138, 400, -400, -1138, -1703, -2009},
    {1892, 784, -784, -1892, -1892, -784, 784, 1892},
    {1703, -400, -2009, -1138, 1138, 2009, 400, -1703},
    {1448, -1448, -1448, 1448, 1448, -1448, -1448, 1448},
    {1138, -2009, 400, 1703, -1703, -400, 2009, -1138},
    {784, -1892, 1892, -784, -784, 1892, -1892, 784},
    {400, -1138, 1703, -2009, 2009, -1703, 1138, -400}};

enum class Dct { forward, inverse };

/// Transforms a block in place. Each of the two passes transforms the columns and transposes the
/// block, so the second pass transforms what were the rows.
template <Dct direction>
void transform_block(Block& block) {
  for (int pass = 0; pass < 2; ++pass) {
    Block transposed;
    for (int i = 0; i < block_side; ++i) {
      int sums[block_side] = {};
      for (int k = 0; k < block_side; ++k) {
        const int weight = direction == Dct::forward ? dct_basis[i][k] : dct_basis[k][i];
        for (int x = 0; x < block_side; ++x) sums[x] += weight * block[k * block_side + x];
      }
      for (int x = 0; x < block_side; ++x)
        transposed[x * block_side + i] = rounded_shift(sums[x], basis_bits);
    }
    std::copy_n(transposed, block_area, block);
  }
}

/// Computes one opponent component from blocks of R, G and B, which have no fractional bits.
inline void to_component(const Block (&colours)[3], int component, Block& out) {
  const int* const weights = colour_basis[component];
  for (int i = 0; i < block_area; ++i) {
    const int sum =
        weights[0] * colours[0][i] + weights[1] * colours[1][i] + weights[2] * colours[2][i];
    out[i] = rounded_shift(sum, basis_bits - block_fraction_bits);
  }
}

/// Returns R, G or B of pixel `i`, without fractional bits. The components are limited first, so
/// that a damaged stream cannot overflow the sum.
inline int from_components(const Block (&components)[3], int colour, int i) {
  constexpr int largest = largest_coefficient << block_fraction_bits;
  int sum = 0;
  for (int c = 0; c < 3; ++c)
    sum += colour_basis[c][colour] * std::clamp(components[c][i], -largest, largest);
  return rounded_shift(sum, basis_bits + block_fraction_bits);
}

}  // namespace pelnet::detail::image
