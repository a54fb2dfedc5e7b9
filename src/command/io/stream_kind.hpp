// Recognises the project's own compressed streams (docs/reference/stream_formats.md).
#pragma once

#include "command/io/input.hpp"

namespace pelnet::io {

enum class StreamKind { none, example_codec, picture, depth, embed_loop };

/// No input is consumed.
StreamKind stream_kind(Input& input);

/// Fails if the input is such a stream, and names the command that decodes it.
void refuse_stream(Input& input);

}  // namespace pelnet::io
