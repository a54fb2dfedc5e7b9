// What JPEG 2000 loses of a picture: the second input of some image codecs.
#pragma once

#include <vector>

#include "command/io/frame.hpp"

namespace pelnet::io {

/// An 8-bit RGB or grey frame less its decode at this compression ratio, plane after plane.
std::vector<std::int16_t> jpeg2000_residual(const Frame& frame, int ratio);

}  // namespace pelnet::io
