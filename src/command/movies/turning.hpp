// Turns a rotated movie's frames upright, for a copy whose container cannot state a rotation.
#pragma once

#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Whether turning the samples would lose nothing. It would mix up fields, stereo views and a
/// 360-degree projection, and 4:2:2 has no form that lies on its side. `orientation` is Exif's.
bool can_turn(const AVFrame& frame, int orientation);

/// Returns a frame without samples, which has the properties that `frame` has once it is upright.
Owned<AVFrame> upright_properties(const AVFrame& frame, int orientation);

}  // namespace pelnet::movies
