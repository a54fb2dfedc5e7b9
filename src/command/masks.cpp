#include "command/masks.hpp"

#include <algorithm>

namespace pelnet::cli {

Option& MaskFile::declare(Options& options, const char* help) {
  Option& mask = options.add("--mask", path_, help);
  options.add("--mask-format", raw_format_, "The pixel format of a raw mask, such as gray");
  return mask;
}

void MaskFile::open(const io::Format& format) {
  if (!given()) return;
  reader_.emplace(path_,
                  InputOptions().with_format(size_text(format), raw_format_, "--mask-format"));
  if (size_text(reader_->format()) != size_text(format)) {
    throw Failure(reader_->name(), "the mask is " + size_text(reader_->format()) +
                                       " but the picture is " + size_text(format));
  }
}

Mask MaskFile::next() {
  if (!reader_) return {};
  if (reader_->read(frame_)) {
    ++mask_count_;
    // A sample is active unless it is black or wholly transparent.
    const bool rgb = frame_.format.layout == io::Layout::rgb;
    active_.resize(frame_.planes[0].data.size());
    for (std::size_t i = 0; i < active_.size(); ++i) {
      const int colour = rgb ? frame_.planes[1].data[i] | frame_.planes[2].data[i] : 0;
      const bool visible = frame_.alpha.empty() || frame_.alpha.data[i] != 0;
      active_[i] = visible && (frame_.planes[0].data[i] | colour) != 0;
    }
  } else if (mask_count_ > 1) {
    throw Failure(reader_->name(), "has only " + std::to_string(mask_count_) +
                                       " masks; it needs one for all frames or one for each");
  }
  return {active_.data(), frame_.format.width, frame_.format.width, frame_.format.height};
}

void MaskFile::finish() {
  if (reader_ && reader_->read(frame_)) {
    throw Failure(reader_->name(), "has more masks than there are frames");
  }
}

io::Masking MaskFile::masking() {
  return {[this] { return next(); }, [this] { finish(); }};
}

io::Frame to_frame(const Mask& mask) {
  io::Frame frame({mask.width, mask.height, io::Layout::grey, 8});
  for (int y = 0; y < mask.height; ++y) {
    std::copy_n(mask.row(y), mask.width, frame.planes[0].view().row(y));
  }
  return frame;
}

}  // namespace pelnet::cli
