// Brings two frames to one format, for a tool that takes samples from both.
#pragma once

#include "command/io/frame.hpp"

namespace pelnet::io {

/// Converts one frame to the other's format, where it is clear how. Any other difference of format
/// or scale is a Failure that names it.
void match_formats(Frame& a, const std::string& a_name, Frame& b, const std::string& b_name);

}  // namespace pelnet::io
