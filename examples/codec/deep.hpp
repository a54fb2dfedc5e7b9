// The filter and the interpolator on frames of any bit depth, although they are made for 8 to 12
// bits.
#pragma once

#include <vector>

#include "codec/learned.hpp"

namespace pelnet::codec {

/// Filters `areas` of the slice's picture into `out`, with the filter of this index.
Status filter_frame(Slice& slice, int index, const std::vector<Rect>& areas, Frame& out);

Status interpolate_frame(LearnedTools& tools, const Frame& from, const Frame& towards,
                         Frame& middle);

}  // namespace pelnet::codec
