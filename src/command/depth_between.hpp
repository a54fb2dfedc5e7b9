// Interpolates depth maps, without blending holes with depth or objects with their background.
#pragma once

#include <functional>

#include "command/io/frame.hpp"

namespace pelnet::cli {

/// Returns the picture between two others.
using PictureBetween = std::function<io::Frame(const io::Frame& first, const io::Frame& second)>;

/// Returns the map between two grey maps of one format. Each of its samples is a hole, or a value
/// that one of the two has.
io::Frame depth_between(const io::Frame& first, const io::Frame& second,
                        const PictureBetween& between);

}  // namespace pelnet::cli
