// Turns a rotated movie's frames upright, for a copy whose container cannot state a rotation.
#pragma once

#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Returns whether the samples can be turned without loss. Turning would mix up interlaced fields,
/// stereo views and a 360-degree projection. A turn by 90 degrees would also change the subsampling
/// of 4:2:2 and 4:1:1 chroma. `orientation` is an Exif orientation, from 1 to 8.
bool can_turn(const AVFrame& frame, int orientation);

/// Returns a frame without samples, which has the properties that `frame` has once it is upright.
Owned<AVFrame> upright_properties(const AVFrame& frame, int orientation);

}  // namespace pelnet::movies
