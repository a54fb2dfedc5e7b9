// Converts between FFmpeg's frames and the command's.
#pragma once

#include <optional>

#include "command/io/frame.hpp"
#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Returns nothing for a pixel format that an io::Frame cannot hold exactly.
std::optional<io::Format> format_of(int pixel_format, int width, int height);
bool has_alpha(int pixel_format);

/// The result has tags, and a QP if the decoder exported one. format_of() must know the format.
io::Frame from_libav(const AVFrame& frame, const AVStream& stream, AVRational rate);

/// `to` must have its buffers, and the format of `from`.
void to_libav(const io::Frame& from, AVFrame& to);

}  // namespace pelnet::movies
