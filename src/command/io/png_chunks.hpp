// A PNG's ancillary chunks, which give its orientation, its colours and its true bit depth.
#pragma once

#include "command/io/frame.hpp"
#include "command/io/input.hpp"

namespace pelnet::io {

/// Applies the chunks of `file`, which is a whole PNG, to `frame`, which holds its samples.
void apply_chunks(const Bytes& file, const Input& input, Frame& frame);

/// Whether samples of 9 to 15 bits are stored unscaled. Such grey is usually depth, whose values
/// are units. Colour is scaled to 16 bits.
bool keeps_units(const Frame& frame);

/// Returns the chunks to write before the samples.
std::vector<Chunk> chunks_for(const Frame& frame);

}  // namespace pelnet::io
