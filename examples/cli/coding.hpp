// What `encode` and `decode` share: the codec's view of frames and models.
#pragma once

#include <string>

#include "codec/codec.hpp"
#include "io/frame.hpp"
#include "io/reader.hpp"

namespace pelnet::cli {

/// A stream's metadata: the Y4M tags, then a line with the PNM maxval if it is unusual.
std::string metadata_of(const io::Frame& frame);

/// With the tags that `metadata_of` stored.
io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header);

}  // namespace pelnet::cli
