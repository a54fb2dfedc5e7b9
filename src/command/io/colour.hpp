// Converts between RGB and YCbCr, by the matrix, range and chroma siting in a frame's tags. The
// result keeps the frame's alpha and tags.
#pragma once

#include "command/io/frame.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::io {

/// Converts an RGB frame to 4:2:0 or 4:4:4, and returns any other as it is. A chroma sample is the
/// mean over its pixels. With a mask only the active ones count, unless there are none.
Frame to_ycbcr(const Frame& frame, Layout layout = Layout::yuv420, const Mask& mask = {});

/// Converts a YCbCr frame to RGB, with bilinear chroma. RGB and grey are returned as they are.
Frame to_rgb(const Frame& frame);

/// Converts any colour frame to 4:2:0 with centred chroma. Grey is returned as it is.
Frame to_centred_420(const Frame& frame);

/// Adds to `rgb` what a tool changed between `before`, which is `to_ycbcr(rgb)`, and `after`.
/// Where it changed nothing, the loss of a round trip is avoided.
Frame carry_change(const Frame& rgb, const Frame& before, const Frame& after);

/// Whether the frame is RGB with three equal channels.
bool has_equal_channels(const Frame& frame);
/// Keeps one channel of such a frame, and records in its tags that it was RGB.
void rgb_to_grey(Frame& frame);
/// Gives a grey frame three equal channels.
void grey_to_rgb(Frame& frame);

}  // namespace pelnet::io
