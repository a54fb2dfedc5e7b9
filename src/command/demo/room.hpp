// The depth map that the demo renders.
#pragma once

#include "command/io/frame.hpp"

namespace pelnet::cli {

/// Renders a room's depth in millimetres, from a camera that looks down and is slightly rolled.
io::Frame render_room();

}  // namespace pelnet::cli
