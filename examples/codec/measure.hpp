// The encoder's measures of how far a square prediction is from the source.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

int absolute_error(const ConstView& source, const ConstView& prediction);

/// A guess at what the residual would cost: the lesser of its Hadamard sum, which stands for the
/// DCT, and a sum for transform skip, where an error costs little more once it passes `knee`.
int rough_error(const ConstView& source, const ConstView& prediction, int knee);

struct Energy {
  double squared_error;
  int peak;
};

/// Writes the difference with packed rows.
Energy subtract(const ConstView& source, const ConstView& prediction, float* residual);

/// For planes of any size.
double squared_error(const ConstView& a, const ConstView& b);

}  // namespace pelnet::codec
