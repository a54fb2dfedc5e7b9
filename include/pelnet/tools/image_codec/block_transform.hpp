// An orthonormal integer transform of 8x8 pixels: opponent colours, then a DCT.
#pragma once

#include <algorithm>

namespace pelnet::detail::image {

inline constexpr int block_side = 8, block_area = block_side * block_side;
using Block = int[block_area];

/// Between transforms, values have this many bits after the point. More would overflow a sum.
inline constexpr int block_fraction_bits = 3;
/// The most that any block of differences between 8-bit samples has is 255 * 8 * sqrt(3).
inline constexpr int largest_coefficient = 4095;

inline constexpr int basis_bits = 12;
inline constexpr int colour_basis[3][3] = {
    {2365, 2365, 2365}, {2896, 0, -2896}, {1672, -3344, 1672}};
inline constexpr int cosine_basis[block_side][block_side] = {
    {1448, 1448, 1448, 1448, 1448, 1448, 1448, 1448},
    {2009, 1703, 1138, 400, -400, -1138, -1703, -2009},
    {1892, 784, -784, -1892, -1892, -784, 784, 1892},
    {1703, -400, -2009, -1138, 1138, 2009, 400, -1703},
    {1448, -1448, -1448, 1448, 1448, -1448, -1448, 1448},
    {1138, -2009, 400, 1703, -1703, -400, 2009, -1138},
    {784, -1892, 1892, -784, -784, 1892, -1892, 784},
    {400, -1138, 1703, -2009, 2009, -1703, 1138, -400}};

inline int shifted(int value, int bits) { return (value + (1 << (bits - 1))) >> bits; }

/// Columns first, then rows.
template <bool inverse>
void cosine_transform(Block& block) {
  for (int pass = 0; pass < 2; ++pass) {
    Block turned;
    for (int i = 0; i < block_side; ++i) {
      int sums[block_side] = {};
      for (int k = 0; k < block_side; ++k) {
        const int weight = inverse ? cosine_basis[k][i] : cosine_basis[i][k];
        for (int x = 0; x < block_side; ++x) sums[x] += weight * block[k * block_side + x];
      }
      for (int x = 0; x < block_side; ++x)
        turned[x * block_side + i] = shifted(sums[x], basis_bits);
    }
    std::copy_n(turned, block_area, block);
  }
}

/// One component of whole differences in R, G and B.
inline void to_component(const Block (&colours)[3], int component, Block& out) {
  const int* const weights = colour_basis[component];
  for (int i = 0; i < block_area; ++i) {
    const int sum =
        weights[0] * colours[0][i] + weights[1] * colours[1][i] + weights[2] * colours[2][i];
    out[i] = shifted(sum, basis_bits - block_fraction_bits);
  }
}

/// The whole difference in one colour at one pixel.
inline int from_components(const Block (&components)[3], int colour, int i) {
  constexpr int most = largest_coefficient << block_fraction_bits;
  int sum = 0;
  for (int c = 0; c < 3; ++c)
    sum += colour_basis[c][colour] * std::clamp(components[c][i], -most, most);
  return shifted(sum, basis_bits + block_fraction_bits);
}

}  // namespace pelnet::detail::image
