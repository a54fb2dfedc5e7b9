// Movie files, through FFmpeg's libraries. Loading those would slow the start of every command,
// so they sit in a module (src/command/movies) that is loaded only for a movie.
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

  /// Before a second frame is read: starts a copy of the file, in which each frame read is replaced
  /// by one written. `encoder` is NAME or NAME:KEY=VALUE:..., or empty for a lossless one.
  virtual void start_copy(Output& output, const std::string& extension,
                          const std::string& encoder) = 0;
  virtual void write(const Frame& frame) = 0;
  virtual void finish_copy() = 0;
};

/// By its signature. The `weak` ones are those that raw samples may spell by chance.
bool is_movie(Input& input, bool weak);

/// `input` must outlive it.
std::unique_ptr<Movie> open_movie(Input& input);

}  // namespace pelnet::io
