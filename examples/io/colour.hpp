// RGB and YCbCr, by the BT.601 matrix. The range is limited, as with FFmpeg's default conversion,
// unless the frame's tags say that it is full. Alpha and tags carry over.
#pragma once

#include "io/frame.hpp"

namespace pelnet::io {

/// Converts an RGB frame to `layout`, averaging chroma. Any other frame is returned as it is.
Frame to_ycbcr(const Frame& frame, Layout layout = Layout::yuv420);

/// Converts a YCbCr frame, with chroma interpolated. RGB and grey are returned as they are.
Frame to_rgb(const Frame& frame);

/// Adds to `rgb` what a tool changed between `before`, which is `to_ycbcr(rgb)`, and `after`.
/// Where it changed nothing, the loss of a round trip is avoided.
Frame carry_change(const Frame& rgb, const Frame& before, const Frame& after);

}  // namespace pelnet::io
