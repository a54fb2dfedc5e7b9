// The exponential, the reciprocal and the logistic function in fixed point, for other kernels to
// use.
#pragma once

#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

inline constexpr int q15_one = 1 << 15;  ///< This is one more than a signed 16-bit number holds.

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/fixed_math.hpp"
#include "pelnet/simd/each_level.hpp"
