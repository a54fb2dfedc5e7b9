// RGB and YCbCr, by the matrix, range and siting in a frame's tags. Alpha and tags carry over.
#pragma once

#include "command/io/frame.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::io {

/// Converts an RGB frame to 4:2:0 or 4:4:4, and returns any other as it is. Chroma is the mean of
/// its samples; with a mask, of the active ones if it has any.
Frame to_ycbcr(const Frame& frame, Layout layout = Layout::yuv420, const Mask& mask = {});

/// Converts a YCbCr frame, with chroma interpolated. RGB and grey are returned as they are.
Frame to_rgb(const Frame& frame);

/// Any colour frame as 4:2:0 with centred chroma. Grey is returned as it is.
Frame to_centred_420(const Frame& frame);

/// Adds to `rgb` what a tool changed between `before`, which is `to_ycbcr(rgb)`, and `after`.
/// Where it changed nothing, the loss of a round trip is avoided.
Frame carry_change(const Frame& rgb, const Frame& before, const Frame& after);

/// Whether the frame is RGB with three equal channels.
bool is_grey_in_disguise(const Frame& frame);
/// Both change only such a frame's form.
void unmask_grey(Frame& frame);
void grey_to_rgb(Frame& frame);

}  // namespace pelnet::io
