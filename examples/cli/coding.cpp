#include "cli/coding.hpp"

#include <algorithm>
#include <cstdlib>

#include "cli/models.hpp"
#include "io/failure.hpp"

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

CodecModels::CodecModels(const codec::Header& header, const std::vector<std::string>& names,
                         Side side) {
  for (const std::string& name : names) add(name);
  if (header.attention && models_.attention.empty()) {
    for (const int size : {4, 8, 16, 32}) add("depth_extended_" + std::to_string(size));
  }
  if (header.filter && models_.filters.empty()) {
    add("loop_filter");
    if (!header.chroma || side == Side::decoder) add("loop_filter_depth");
    if (side == Side::decoder) add("loop_filter_fast");
  }
  if (header.virtual_references && models_.interpolator == nullptr) add("interpolate");
}

void CodecModels::add(const std::string& name) {
  const Model& model = *owned_.emplace_back(std::make_shared<const Model>(find_model(name)));
  if (model.tool() == "depth_intra") {
    models_.attention.push_back(&model);
  } else if (model.tool() == "loop_filter" || model.tool() == "network") {
    models_.filters.push_back(&model);
  } else if (model.tool() == "interpolate") {
    models_.interpolator = &model;
  } else {
    throw io::Failure(name, "the codec has no use for a model of '" + model.tool() + "'");
  }
}

}  // namespace pelnet::cli
