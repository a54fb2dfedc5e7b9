// Frames to Y4M, raw YUV, PNG and PNM files.
#pragma once

#include <string>

#include "io/frame.hpp"
#include "io/output.hpp"
#include "io/reader.hpp"

namespace pelnet::io {

class Writer {
 public:
  /// The path's extension picks the container. Without a known one it is `fallback`, usually the
  /// input's; JPEG falls back to PNG.
  Writer(const std::string& path, Container fallback);

  const std::string& name() const { return output_.name(); }
  /// Whether colour is stored as RGB rather than YCbCr.
  bool holds_rgb() const { return container_ == Container::png || container_ == Container::pnm; }

  /// Converts between RGB and YCbCr (4:4:4) if the container needs it.
  void write(const Frame& frame);
  /// As for Output: nothing appears at the path before `commit`.
  void close() { output_.close(); }
  void commit() { output_.commit(); }

 private:
  void write_converted(const Frame& frame);

  std::string extension_;
  Container container_;
  Output output_;
  Format format_;
  bool started_ = false;
};

/// Writes and commits one frame, as PNG unless the extension says otherwise.
void write_picture(const std::string& path, const Frame& frame);

}  // namespace pelnet::io
