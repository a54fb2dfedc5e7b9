// Reads and writes movie files through FFmpeg's libraries. Loading those would slow the start of
// every command, so they sit in a module (src/command/movies) that is loaded only for a movie.
#pragma once

#include <memory>

#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/output.hpp"

namespace pelnet::io {

/// A file's main video stream.
class Movie {
 public:
  virtual ~Movie() = default;

  virtual bool at_end() = 0;
  virtual bool read(Frame& frame) = 0;

  /// Starts a copy of the file, in which each frame that is read is replaced by one that is
  /// written. Call it before the second frame is read. `encoder` is NAME or NAME:KEY=VALUE:..., or
  /// empty for a lossless one.
  virtual void start_copy(Output& output, const std::string& extension,
                          const std::string& encoder) = 0;
  virtual void write(const Frame& frame) = 0;
  virtual void finish_copy() = 0;
};

/// Recognises a movie by its signature. Raw samples may spell the short signatures by chance, so
/// those count only with `accept_short`.
bool is_movie(Input& input, bool accept_short);

/// Loads the module. `input` must outlive the result.
std::unique_ptr<Movie> open_movie(Input& input);

}  // namespace pelnet::io
