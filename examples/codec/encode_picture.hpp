// One picture's bytes, with the choices that take a whole trial each.
#pragma once

#include "codec/holes.hpp"
#include "codec/sequence.hpp"

namespace pelnet::codec {

struct Source {
  Frame frame;  // with its edges repeated out to the coded size, and any kept holes filled
  HoleMask holes;
  std::string metadata = {};
};

/// Leaves the reconstruction in the slice's picture.
Result<Bytes> encode_choosing(Sequence& sequence, Slice& slice, const Source& source);

}  // namespace pelnet::codec
