// Reads the file that --mask names. It holds one mask for all frames, or one for each.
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

  /// Opens the file, for frames of `format`. It does nothing without --mask.
  void open(const io::Format& format);
  /// Returns the next frame's mask, which is valid until the next call. It is empty without --mask.
  Mask next();
  /// Call this after the last frame. It refuses a file that has masks left over.
  void finish();
  /// Returns `next` and `finish` in the form that io::transform takes.
  io::Masking masking();

 private:
  std::string path_;
  std::string raw_format_;
  std::optional<io::Reader> reader_;
  io::Frame frame_;
  std::vector<std::uint8_t> active_;
  long long mask_count_ = 0;
};

/// Returns a mask as an 8-bit grey picture.
io::Frame to_frame(const Mask& mask);

}  // namespace pelnet::cli
