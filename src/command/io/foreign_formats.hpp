// Names the well-known picture formats that the command does not read itself.
#pragma once

#include "command/io/input.hpp"

namespace pelnet::io {

/// Returns a description such as "a TIFF picture", or nothing. No input is consumed.
std::string foreign_picture_format(Input& input);

/// The same for AVIF and HEIC, some of which FFmpeg reads as movies.
std::string heif_format(Input& input);

}  // namespace pelnet::io
