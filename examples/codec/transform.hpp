// The DCT, from 4x4 to 64x64, and the reconstruction of a residual from its levels.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

/// How one plane of a block codes its residual.
enum class Transform : std::uint8_t {
  none,  ///< it has no residual
  dct,
  skip  ///< its levels are quantised samples
};

inline constexpr int max_transform_skip_size = 32;

/// The orthonormal DCT of a block with packed rows. Only the encoder runs it, so it can use floats.
void forward_dct(const float* residual, int size, float* coefficients);

/// Adds the dequantised, inverse-transformed levels to the prediction in `block`. The decoder runs
/// this too, so it uses only integers.
void add_residual(const Levels& levels, Transform transform, int qp, int bit_depth,
                  const View& block);

}  // namespace pelnet::codec
