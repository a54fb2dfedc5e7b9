#include "command/content.hpp"

#include <algorithm>

#include "command/io/failure.hpp"

namespace pelnet::cli {
namespace {

/// A picture's black has dark greys beside it, and a mask has only one other value. A depth map has
/// many values, and none close to 0.
bool zeros_look_like_holes(const io::Frame& frame) {
  int least = UINT16_MAX;
  int greatest = 0;
  for (const int sample : frame.planes[0].data) {
    if (sample != 0) least = std::min(least, sample);
    greatest = std::max(greatest, sample);
  }
  constexpr int darkest_part = 64;
  return least < greatest && least > greatest / darkest_part + 1;
}

}  // namespace

bool is_deep_grey(const io::Format& format) {
  constexpr int deepest_grey_picture = 12;
  return format.layout == io::Layout::grey && format.bit_depth > deepest_grey_picture;
}

bool has_zeros(const io::Frame& frame) {
  const std::vector<std::uint16_t>& samples = frame.planes[0].data;
  return std::find(samples.begin(), samples.end(), 0) != samples.end();
}

void warn_if_it_has_holes(const io::Frame& frame, const std::string& file) {
  if (frame.format.layout != io::Layout::grey || !has_zeros(frame)) return;
  if (!zeros_look_like_holes(frame)) return;
  io::warn(file,
           "its zeros look like holes, and are blended as black; say --content depth to keep "
           "them, or --content picture");
}

void ContentOption::declare(Options& options) {
  options
      .add("--content", content_,
           "depth blends neither holes nor edges; auto takes grey of over 12 bits with zeros for "
           "depth")
      .choices({"auto", "picture", "depth"});
}

void ContentOption::examine(const io::Frame& frame, const std::string& file) {
  const bool is_grey = frame.format.layout == io::Layout::grey;
  if (is_depth() && !is_grey)
    throw io::Failure(file, "is " + frame.format.text() + ", but a depth map is grey");
  if (content_ != "auto") return;
  if (!is_deep_grey(frame.format)) {
    warn_if_it_has_holes(frame, file);
  } else if (has_zeros(frame)) {
    content_ = "depth";
  }
}

}  // namespace pelnet::cli
