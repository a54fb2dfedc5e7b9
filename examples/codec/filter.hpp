// The learned in-loop filter: a flag for the picture, then a strength for each CTU and plane.
#pragma once

#include "codec/contexts.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

/// Both filter the slice's picture.
Status encode_filter(Writer& writer, Contexts& contexts, Slice& slice, const Frame& source,
                     double lambda);
Status decode_filter(Reader& reader, Contexts& contexts, Slice& slice);

}  // namespace pelnet::codec
