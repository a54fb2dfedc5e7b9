// Tells depth maps from pictures. In a depth map 0 is a hole, which must not be blended with depth.
#pragma once

#include <string>

#include "command/io/frame.hpp"
#include "command/option.hpp"

namespace pelnet::cli {

/// Grey of over 12 bits is taken for depth unless the user says otherwise.
bool is_deep_grey(const io::Format& format);
bool has_zeros(const io::Frame& frame);
/// This is for a frame that is taken for a picture, although the user has not said that it is one.
void warn_if_it_has_holes(const io::Frame& frame, const std::string& file);

/// The option --content of a command that resamples frames.
class ContentOption {
 public:
  void declare(Options& options);

  /// Call this for each frame. Unless the user has said, frames are depth from the first one that
  /// is deep grey and has a hole. Other grey that seems to have holes gets a warning.
  void examine(const io::Frame& frame, const std::string& file);
  bool is_depth() const { return content_ == "depth"; }

 private:
  std::string content_ = "auto";
};

}  // namespace pelnet::cli
