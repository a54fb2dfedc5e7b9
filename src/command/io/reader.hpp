// Reads frames from Y4M, raw YUV, PNG, PNM and JPEG files and from movies. It recognises a file by
// its content.
#pragma once

#include <optional>
#include <string>

#include "command/io/file_names.hpp"
#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/movie.hpp"

namespace pelnet::io {

/// What the user says of a file.
struct ReadOptions {
  std::optional<Format> raw = {};  ///< for a file without a header
  Packing packing = Packing::planar;
  const char* raw_options = "--size and --format";  ///< how the user can give those two
  /// If stated, these override the file's own.
  Matrix matrix = Matrix::unstated;
  Range range = Range::unstated;
  double float_scale = 0;
  int max_pixels = max_picture_samples;

  MovieOptions movie = {};
  /// Leaves a movie's frames on the grid that they were coded on. Writer turns them if it must.
  bool keep_orientation = false;
  /// Lets a movie's frames differ in format. Otherwise they are converted to the first one's.
  bool keep_format_changes = false;

  /// Puts the user's matrix and range into `tags`.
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
  /// Returns null unless the file is a movie.
  Movie* movie() const { return movie_.get(); }
  /// Every frame has this format, except with `keep_format_changes`. RGB is read as grey if all
  /// pictures have three equal channels. That cannot be known of several pictures in a pipe, so
  /// those stay RGB.
  const Format& format() const { return format_; }
  /// Returns the share of the file read so far, or a negative number for a pipe.
  double progress() const;

  /// Returns false at the end. Samples above the bit depth are limited to it, with one warning.
  bool read(Frame& frame);
  /// Whether no frame follows those read so far, of which the first always counts as read. On a
  /// pipe this waits.
  bool at_end();
  /// Warns of all that a movie holds beside its frames, since `output` gets only those. Call it
  /// after the last frame. `container` is the output's, or one that keeps the same tags.
  void warn_of_frames_only(const std::string& output, Container container) const;

 private:
  Frame read_first();
  bool read_next(Frame& frame);
  bool read_from_movie(Frame& frame);
  Frame read_still();
  /// Looks through the remaining pictures, and then goes back.
  bool rest_is_grey();
  void limit_samples(Frame& frame) const;

  Input input_;
  ReadOptions options_;
  Container container_;
  std::unique_ptr<Movie> movie_;
  Format format_;
  Tags tags_;
  bool alpha_ = false;            ///< whether a Y4M file has an alpha plane
  bool read_as_grey_ = false;     ///< whether every picture is RGB with equal channels
  bool ignore_the_rest_ = false;  ///< whether what follows only belongs to the last picture
  long long count_ = 0;           ///< of the frames taken from the file
  Bytes buffer_;
  std::optional<Frame> first_;  ///< held from the constructor until the first read()
};

/// Reads the picture in a file. One with several frames is refused.
Frame read_picture(const std::string& path, const ReadOptions& options = {});

}  // namespace pelnet::io
