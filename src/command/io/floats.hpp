// Turns the floats of a PFM or a NumPy array into samples, and says what that loses.
#pragma once

#include <string>
#include <vector>

#include "command/io/frame.hpp"

namespace pelnet::io {

/// `values` go from the top row down, with RGB interleaved, and `shape` has their size and layout.
/// A `scale` above 0 multiplies them. Without one, values within 0..1 become 16 bits, and larger
/// ones are taken as samples. Negative and non-finite values become 0. `file` is for messages.
Frame from_floats(const std::vector<float>& values, Format shape, double scale,
                  const std::string& file);

}  // namespace pelnet::io
