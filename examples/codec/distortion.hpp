// The encoder's measures of distortion. All but `sse` take square blocks.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

/// Returns the sum of absolute differences.
int sad(const ConstView& source, const ConstView& prediction);

/// Returns the sum of squared errors.
double sse(const ConstView& a, const ConstView& b);

/// Estimates the cost of a residual, for ranking predictions. It is the lesser of two sums. The
/// SATD, over 4x4 Hadamard transforms, stands for the DCT. A sum over samples stands for transform
/// skip; in it, an error's cost rises steeply up to about `knee`, and only slowly after that.
int rough_distortion(const ConstView& source, const ConstView& prediction, int knee);

struct ResidualSummary {
  double sse;
  int peak;  ///< the largest magnitude
};

/// Writes `source` less `prediction` to `residual`, with packed rows.
ResidualSummary subtract(const ConstView& source, const ConstView& prediction, float* residual);

}  // namespace pelnet::codec
