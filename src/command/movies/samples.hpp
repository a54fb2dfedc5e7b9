// Converts between FFmpeg's frames and the command's.
#pragma once

#include <optional>

#include "command/io/frame.hpp"
#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Returns the format in which an io::Frame holds such pixels, or nothing if it cannot.
std::optional<io::Format> format_of(int pixel_format, int width, int height);
/// Whether that format is the same. Palettes, under 8 bits and rare subsamplings are expanded.
bool is_exact(int pixel_format);
bool has_alpha(int pixel_format);
/// Whether any sample is less than opaque.
bool is_translucent(const AVFrame& frame);
io::Matrix matrix_of(const AVFrame& frame);
/// Sets a frame's colour matrix and range, except where the argument is `unstated`. An RGB frame
/// stays as it is, and a grey frame takes only the range.
void override_colour(AVFrame& frame, io::Matrix matrix, io::Range range);

/// The result has tags, and a QP if the decoder exported one. format_of() must know the format.
io::Frame from_libav(const AVFrame& frame, AVRational rate);

/// `to` must have its buffers, and exactly the format of `from`. Either may lack alpha.
void to_libav(const io::Frame& from, AVFrame& to);

}  // namespace pelnet::movies
