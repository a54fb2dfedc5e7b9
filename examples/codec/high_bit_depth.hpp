// Runs the learned filter and the interpolator on frames of up to 16 bits, although their networks
// are made for 8 to 12.
#pragma once

#include <vector>

#include "codec/learned.hpp"

namespace pelnet::codec {

/// Filters the luma `areas` of the slice's picture, with their chroma, into `out`.
Status filter_frame(Slice& slice, int filter_index, const std::vector<Rect>& areas, Frame& out);

/// Interpolates the picture midway between `from` and `towards`.
Status interpolate_frame(LearnedTools& tools, const Frame& from, const Frame& towards,
                         Frame& middle);

}  // namespace pelnet::codec
