// Reads and writes movie files through FFmpeg's libraries. Loading those would slow the start of
// every command, so they sit in a module (src/command/movies) that is loaded only for a movie.
#pragma once

#include <memory>
#include <optional>

#include "command/io/file_names.hpp"
#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/output.hpp"

namespace pelnet::io {

struct MovieOptions {
  /// Counts the video tracks from 0. Without it the main one is read.
  std::optional<int> track = {};
  /// Reads the video of a movie that has only one track, whatever `track` says.
  bool accept_only_track = false;
  /// If stated, these override the file's own, in a copy too.
  Matrix matrix = Matrix::unstated;
  Range range = Range::unstated;
  /// Puts synthesised film grain in Frame::grain, and leaves it out of the planes.
  bool without_grain = false;
};

/// One video track of a file. Its frames come as they are stored, and may differ in format.
class Movie {
 public:
  virtual ~Movie() = default;

  /// At the end it warns of damage, and of times that were changed or ignored.
  virtual bool at_end() = 0;
  virtual bool read(Frame& frame) = 0;
  /// Whether the part that was read is damaged, or the file was found to be cut short.
  virtual bool damaged() const = 0;

  virtual bool can_copy_to(const std::string& extension) const = 0;
  /// Starts a copy of the file, in which each frame that is read is replaced by one that is
  /// written. Call it before the second frame is read. `encoder` is NAME or NAME:KEY=VALUE:..., or
  /// empty for a lossless one.
  virtual void start_copy(Output& output, const std::string& extension,
                          const std::string& encoder) = 0;
  virtual void write(const Frame& frame) = 0;
  /// Warns of all that the file holds and the copy does not.
  virtual void finish_copy() = 0;

  /// Gives that warning for an output that is not a movie.
  virtual void warn_of_frames_only(const std::string& output, Container container) const = 0;
};

/// What the module's function `pelnet_movie_module` returns.
class MovieModule {
 public:
  virtual ~MovieModule() = default;
  virtual bool recognises(Input& input) const = 0;
  virtual std::unique_ptr<Movie> open(Input& input, const MovieOptions& options) const = 0;
};

/// Recognises the usual containers, without the module. Raw samples may spell the short signatures
/// by chance, so those count only with `accept_short`.
bool has_movie_signature(Input& input, bool accept_short);

/// Loads the module, if there is one, and asks whether FFmpeg knows the container.
bool ffmpeg_recognises(Input& input);

/// Loads the module. `input` must outlive the result.
std::unique_ptr<Movie> open_movie(Input& input, const MovieOptions& options);

}  // namespace pelnet::io
