// Encodes one picture. Some of its choices are made by encoding the whole picture in each way.
#pragma once

#include "codec/holes.hpp"
#include "codec/sequence.hpp"

namespace pelnet::codec {

/// A picture that waits to be encoded.
struct Source {
  Frame frame;  ///< with its edges repeated out to the coded size, and any kept holes filled
  HoleMask holes;
  std::string metadata = {};
};

/// Returns the picture's payload, and leaves its reconstruction in the slice's picture.
Result<Bytes> encode_picture(Sequence& sequence, Slice& slice, const Source& source);

}  // namespace pelnet::codec
