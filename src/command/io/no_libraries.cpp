// With PELNET_PICTURE_LIBRARIES off, the formats that need a library are refused by name.
#include "command/io/codecs.hpp"
#include "command/io/failure.hpp"
#include "command/io/jpeg2000.hpp"

namespace pelnet::io {

Frame read_png(Input& input) { input.fail("this build has no libpng; use PNM or Y4M"); }

Frame read_jpeg(Input& input, bool& /*has_attachments*/) {
  input.fail("this build has no libjpeg; use PNM or Y4M");
}

void write_png(Output& output, const Frame& /*frame*/) {
  throw Failure(output.name(), "this build has no libpng; write .pnm or .y4m");
}

std::vector<std::int16_t> jpeg2000_residual(const Frame& /*frame*/, int /*ratio*/) {
  throw Failure("this model needs OpenJPEG, which this build lacks");
}

}  // namespace pelnet::io
