#include "cli/coding.hpp"

#include <algorithm>
#include <cstdlib>

namespace pelnet::cli {

std::string metadata_of(const io::Frame& frame) {
  const int maxval = frame.tags.maxval;
  const bool unusual = maxval > 255 && maxval != frame.format.peak();
  return frame.tags.stream + (unusual ? "\n" + std::to_string(maxval) : "");
}

io::Frame to_frame(const codec::PictureView& picture, const codec::Header& header) {
  io::Frame frame({header.width, header.height,
                   header.chroma ? io::Layout::yuv420 : io::Layout::grey, header.bit_depth});
  const std::size_t end = header.metadata.find('\n');
  frame.tags.stream = header.metadata.substr(0, end);
  if (end != std::string::npos) {
    frame.tags.maxval = static_cast<int>(
        std::clamp(std::strtol(&header.metadata[end + 1], nullptr, 10), 0L, 65535L));
  }
  for (int p = 0; p < picture.plane_count(); ++p) {
    const auto& from = picture.planes[p];
    for (int y = 0; y < from.height; ++y)
      std::copy_n(from.row(y), from.width, frame.planes[p].view().row(y));
  }
  return frame;
}

}  // namespace pelnet::cli
