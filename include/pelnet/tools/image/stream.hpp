// The path under which 0.1.0 declared ImageInfo and read_image_info().
#pragma once

#include "pelnet/tools/image_codec/stream.hpp"
