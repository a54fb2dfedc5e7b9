// Turns and scales a movie's frames, for an output that cannot say how they are to be shown.
#pragma once

#include "command/io/frame.hpp"

namespace pelnet::io {

/// Turns and mirrors a frame as its tags say, and updates them. Chroma that is subsampled in one
/// direction only becomes 4:4:4 if the frame is turned on its side.
void turn_upright(Frame& frame);

/// Converts a frame to the format of its clip's first one, with a warning that names `file`.
Frame fit_to_first(const Frame& frame, const Format& first, const std::string& file);

}  // namespace pelnet::io
