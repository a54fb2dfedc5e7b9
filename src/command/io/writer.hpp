// Writes frames to Y4M, raw YUV, PNG and PNM files, and into copies of movies.
#pragma once

#include <string>

#include "command/io/frame.hpp"
#include "command/io/output.hpp"
#include "command/io/reader.hpp"

namespace pelnet::io {

class Writer {
 public:
  /// The path's extension picks the container. If it names no format it is `fallback`, usually the
  /// input's; JPEG falls back to PNG, and a movie to Y4M. Other formats' names are refused.
  Writer(const std::string& path, Container fallback);
  /// Use this where one frame is written for each frame of `source`. A movie can then be written as
  /// a movie; see Movie::start_copy. Any other output gets its frames upright and in one format.
  Writer(const std::string& path, const Reader& source, const std::string& encoder);

  const std::string& name() const { return output_.name(); }
  Container container() const { return container_; }
  /// Whether colour is stored as RGB rather than YCbCr.
  bool holds_rgb() const {
    return container_ == Container::png || container_ == Container::pnm || rgb_movie_;
  }

  /// Converts between RGB and YCbCr (4:4:4) if the container needs it.
  void write(const Frame& frame);
  /// As with Output, nothing appears at the path before `commit`.
  void close();
  void commit();

 private:
  void write_frame(const Frame& frame);
  bool holds_alpha(const Frame& frame) const;
  /// Takes a frame in the container's colour space, and fits its alpha and channels to the
  /// container.
  void write_converted(const Frame& frame);
  void write_fitted(const Frame& frame);

  std::string extension_;
  Container container_;
  Output output_;
  const Reader* source_ = nullptr;
  Format format_;
  bool started_ = false;
  bool with_alpha_ = false;  ///< whether the first frame was written with alpha
  Movie* movie_ = nullptr;
  bool rgb_movie_ = false;
};

/// Writes and commits one frame, as PNG unless the extension says otherwise.
void write_picture(const std::string& path, const Frame& frame);

}  // namespace pelnet::io
