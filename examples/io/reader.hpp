// Frames from Y4M, raw YUV, PNG, PNM and JPEG files, told apart by content.
#pragma once

#include <optional>
#include <string>

#include "io/frame.hpp"
#include "io/input.hpp"

namespace pelnet::io {

enum class Container { y4m, raw, png, pnm, jpeg };

class Reader {
 public:
  /// "-" is standard input. `raw` describes the file if it has no header, and `raw_options`
  /// tells the user how to. The first frame is read at once, so a file without one is refused here.
  explicit Reader(const std::string& path, const std::optional<Format>& raw = {},
                  const char* raw_options = "--size and --format");
  explicit Reader(Input input, const std::optional<Format>& raw = {},
                  const char* raw_options = "--size and --format");

  const std::string& name() const { return input_.name(); }
  Container container() const { return container_; }
  /// Every frame has this format.
  const Format& format() const { return format_; }
  /// The share of the file read so far, or a negative number for a pipe.
  double progress() const;

  /// False at the end. Samples above the bit depth are limited to it, with one warning.
  bool read(Frame& frame);
  /// Whether nothing follows the frames read so far, or the first. On a pipe this waits.
  bool at_end() { return input_.peek(1).empty(); }

 private:
  bool read_next(Frame& frame);
  void limit_samples(Frame& frame);

  Input input_;
  Container container_;
  Format format_;
  bool alpha_ = false;
  bool warned_ = false;
  std::string tags_;
  long long count_ = 0;
  Bytes buffer_;
  std::optional<Frame> first_;
};

/// The picture in a file. One with several frames is refused.
Frame read_picture(const std::string& path, const std::optional<Format>& raw = {});

}  // namespace pelnet::io
