// The learned in-loop filter. A picture has a flag for it, and if that is set, a strength for each
// CTU and plane.
#pragma once

#include "codec/contexts.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

/// Chooses and writes the flag and the strengths. If the filter is on, the slice's picture gets the
/// strengths, and `filtered` gets its filtered samples. The picture's own samples stay unfiltered.
Status encode_filter(Writer& writer, Contexts& contexts, Slice& slice, const Frame& source,
                     double lambda, Frame& filtered);

// A decoder takes two steps, because the filter needs the hole mask, which follows the strengths.
Status read_strengths(Reader& reader, Contexts& contexts, Slice& slice);
Status apply_strengths(Slice& slice);

}  // namespace pelnet::codec
