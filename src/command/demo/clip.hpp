// The clip that the demo renders.
#pragma once

#include <vector>

#include "command/io/frame.hpp"

namespace pelnet::cli {

/// Renders two beach balls that roll past a brick wall, under a panning camera. It is 8-bit 4:2:0.
std::vector<io::Frame> render_clip();

}  // namespace pelnet::cli
