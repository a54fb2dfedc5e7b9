// The probabilities of the classes of k. Each context has a cumulative table, which moves towards
// each class that it codes. The mixer would take longer, and save only a thousandth of the bits.
#pragma once

#include <cstdint>

#include "pelnet/tools/depth_codec/kernels/arithmetic_coder.hpp"

namespace pelnet::detail::pld {

/// A table moves 1/128 of the way. A lower rate would round too many moves to nothing.
inline constexpr int class_rate_divisor = 128;

struct alignas(16) ClassTable {
  Starts starts;  ///< The total is `certainty`.
};

}  // namespace pelnet::detail::pld
