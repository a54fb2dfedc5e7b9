// The integer DCT, from 4x4 to 64x64, and the way back from levels to samples.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

enum class Transform : std::uint8_t { none, dct, skip };

inline constexpr int max_skip_size = 32;

/// Orthonormal, with packed rows. Only the encoder runs it, so it may round as it likes.
void forward_dct(const float* residual, int size, float* coefficients);

/// Adds the dequantised, inverse-transformed levels to the prediction in `block`.
void add_residual(const Levels& levels, Transform transform, int qp, int bit_depth,
                  const View& block);

}  // namespace pelnet::codec
