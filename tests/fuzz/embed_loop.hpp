// The fuzz targets of embed-loop's parsers. Each returns the error that its input met, or nothing.
#pragma once

#include <string>

#include "pelnet/model/model.hpp"

namespace fuzz {

/// Decodes a .pls stream. `filter` stands in for whichever model the stream names.
std::string decode_loop_stream(const std::string& stream, const pelnet::Model& filter);

/// Encodes a Y4M clip. If that succeeds, the stream must decode to the encoder's pictures.
std::string encode_loop_clip(const std::string& clip, const pelnet::Model& filter);

}  // namespace fuzz
