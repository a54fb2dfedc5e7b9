// Frames from Y4M, raw YUV, PNG, PNM and JPEG files and from movies, told apart by content.
#pragma once

#include <optional>
#include <string>

#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/movie.hpp"

namespace pelnet::io {

enum class Container { y4m, raw, png, pnm, jpeg, movie };

/// What the user says of a file.
struct ReadOptions {
  std::optional<Format> raw = {};  ///< for a file without a header
  Packing packing = Packing::planar;
  const char* raw_options = "--size and --format";  ///< how the user can give those two
  /// If stated, these override the file's own.
  Matrix matrix = Matrix::unstated;
  Range range = Range::unstated;
  double float_scale = 0;

  void override(Tags& tags) const {
    if (matrix != Matrix::unstated) tags.matrix = matrix;
    if (range != Range::unstated) tags.range = range;
  }
};

class Reader {
 public:
  /// "-" is standard input. The first frame is read at once, so a file without one is refused here.
  explicit Reader(const std::string& path, const ReadOptions& options = {});
  explicit Reader(Input input, const ReadOptions& options = {});
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;

  const std::string& name() const { return input_.name(); }
  Container container() const { return container_; }
  /// Null unless the container is one.
  Movie* movie() const { return movie_.get(); }
  /// Every frame has this format. It is grey if all pictures have three equal channels; for
  /// several in a pipe that cannot be known.
  const Format& format() const { return format_; }
  /// The share of the file read so far, or a negative number for a pipe.
  double progress() const;

  /// False at the end. Samples above the bit depth are limited to it, with one warning.
  bool read(Frame& frame);
  /// Whether nothing follows the frames read so far, or the first. On a pipe this waits.
  bool at_end();

 private:
  bool read_next(Frame& frame);
  Frame read_still();
  bool rest_is_grey();
  void limit_samples(Frame& frame) const;

  Input input_;
  ReadOptions options_;
  Container container_;
  std::unique_ptr<Movie> movie_;
  Format format_;
  Tags tags_;
  bool alpha_ = false;
  bool grey_ = false;
  bool alone_ = false;
  long long count_ = 0;
  Bytes buffer_;
  std::optional<Frame> first_;
};

/// The picture in a file. One with several frames is refused.
Frame read_picture(const std::string& path, const ReadOptions& options = {});

}  // namespace pelnet::io
