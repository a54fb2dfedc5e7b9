// Small functions on vectors that many kernels share. They are templates on a tag, and are made of
// the operations that simd/portable.hpp defines.
#pragma once

#include "pelnet/simd/base.hpp"

#define PELNET_KERNELS "pelnet/kernels/each_level/vectors.hpp"
#include "pelnet/simd/each_level.hpp"
