#pragma once

#include "codec/slice.hpp"

namespace pelnet::codec {

/// Smooths block edges on the 8x8 grid, in the manner of HEVC.
void deblock(const Slice& slice, Frame& frame);

}  // namespace pelnet::codec
