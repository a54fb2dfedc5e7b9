// What a PNG's ancillary chunks say: orientation, colours, and the true depth of its samples.
#pragma once

#include "command/io/frame.hpp"
#include "command/io/input.hpp"

namespace pelnet::io {

/// `file` is a whole PNG, whose samples `frame` holds.
void apply_chunks(const Bytes& file, const Input& input, Frame& frame);

/// Grey of 9 to 15 bits is usually depth, whose values are units. Colour is scaled to 16 bits.
bool keeps_units(const Frame& frame);

/// Those that go before the samples.
std::vector<Chunk> chunks_for(const Frame& frame);

}  // namespace pelnet::io
