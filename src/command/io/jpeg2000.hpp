// Computes JPEG 2000's coding error, which some models of the image codec take as a second input.
#pragma once

#include <vector>

#include "command/io/frame.hpp"

namespace pelnet::io {

/// Codes an 8-bit RGB or grey frame at this compression ratio. It returns the frame less its
/// reconstruction, plane after plane.
std::vector<std::int16_t> jpeg2000_residual(const Frame& frame, int ratio);

}  // namespace pelnet::io
