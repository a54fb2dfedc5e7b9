// The demo of the video filter.
#pragma once

#include <cstdio>

#include "command/io/frame.hpp"
#include "pelnet/core/context.hpp"

namespace pelnet::cli {

/// Renders a clip, codes it, filters it, and prints the gain and the time. It returns a picture of
/// a part of one frame: as rendered, as decoded, and as filtered.
io::Frame show_video_filter(std::FILE* to, const Context& context);

}  // namespace pelnet::cli
