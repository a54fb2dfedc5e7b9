// The file behind --mask: one mask for all frames, or one for each.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "command/command.hpp"
#include "command/io/transform.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::cli {

class MaskFile {
 public:
  Option& declare(Options& options, const char* help);
  bool given() const { return !path_.empty(); }

  /// For frames of `format`. Does nothing without --mask.
  void open(const io::Format& format);
  /// The mask of the next frame, valid until the next call; empty without --mask.
  Mask next();
  /// Call after the last frame: refuses a file with masks left over.
  void finish();
  /// Those two, for io::transform.
  io::Masking masking();

 private:
  std::string path_;
  std::string raw_format_;
  std::optional<io::Reader> reader_;
  io::Frame frame_;
  std::vector<std::uint8_t> active_;
  long long masks_ = 0;
};

/// A mask as an 8-bit grey picture.
io::Frame to_frame(const Mask& mask);

}  // namespace pelnet::cli
