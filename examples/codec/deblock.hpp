// The deblocking filter.
#pragma once

#include "codec/slice.hpp"

namespace pelnet::codec {

/// Smooths the block edges that lie on the 8x8 grid, as HEVC does. `frame` holds the slice's
/// picture, or a copy of it.
void deblock(const Slice& slice, Frame& frame);

}  // namespace pelnet::codec
