#pragma once

#include "command/io/frame.hpp"

namespace pelnet::io {

/// For a tool that takes samples from both frames. Where it is clear how, one is converted to the
/// other's form; any other difference of format or scale is a Failure that names it.
void make_alike(Frame& a, const std::string& a_name, Frame& b, const std::string& b_name);

}  // namespace pelnet::io
