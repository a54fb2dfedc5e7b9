// Tells from a container's own structure whether its end is missing. Most demuxers take the end of
// the file for the end of the movie, and say nothing.
#pragma once

#include "command/io/input.hpp"
#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Returns why the file seems to be cut short, or nothing. The demuxer must have reached its end.
/// `last_position` is the byte at which one of the last packets starts.
std::string find_missing_end(AVFormatContext& file, io::Input& input, std::int64_t last_position);

}  // namespace pelnet::movies
