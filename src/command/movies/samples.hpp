// Between FFmpeg's frames and ours.
#pragma once

#include <optional>

#include "command/io/frame.hpp"
#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// None for a pixel format that our frames cannot hold exactly.
std::optional<io::Format> format_of(int pixel_format, int width, int height);
bool has_alpha(int pixel_format);

/// With its tags, and the QP if the decoder has exported it. Its format must be one of ours.
io::Frame from_libav(const AVFrame& frame, const AVStream& stream, AVRational rate);

/// `to` has its buffers, and the format of `from`.
void to_libav(const io::Frame& from, AVFrame& to);

}  // namespace pelnet::movies
