// The multiplications of the inner loops, in the shape that suits each ISA level.
//
// A micro-kernel multiplies vectors of samples by single words of weights. x86 can only broadcast
// such a word from memory, and then needs one instruction for a dot product of halves. Arm loads
// four words at once and multiplies by a lane, but has no dot product of halves. So kernels keep
// their loops, and leave each step to `Products<Tag>`.
//
// each_level/products.hpp defines every step on a tag's plain operations. A tag that can do better
// has a member template `Products`. That takes the plain class as its base, and replaces any of its
// members. The results stay the same, and so do the layouts of samples and weights.
#pragma once

#include <cstddef>
#include <type_traits>

#include "pelnet/kernels/vectors.hpp"

namespace pelnet::detail {

template <class S, class Plain, class = void>
struct ChosenProducts {
  using Type = Plain;
};

template <class S, class Plain>
struct ChosenProducts<S, Plain, std::void_t<typename S::template Products<Plain>>> {
  using Type = typename S::template Products<Plain>;
};

}  // namespace pelnet::detail

#define PELNET_KERNELS "pelnet/kernels/each_level/products.hpp"
#include "pelnet/simd/each_level.hpp"
