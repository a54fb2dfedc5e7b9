// Release 0.1.0 declared ImageInfo and read_image_info() in this header, so it keeps doing that.
#pragma once

#include "pelnet/tools/image_codec/stream.hpp"
