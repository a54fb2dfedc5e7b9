// The exponential and the reciprocal in fixed point, for the softmax and the sigmoid.
#pragma once

#include "pelnet/simd/base.hpp"

namespace pelnet::detail {

inline constexpr int q15_one = 1 << 15;  ///< one more than 16 bits hold

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/fixed_math.hpp"
#include "pelnet/simd/each_level.hpp"
