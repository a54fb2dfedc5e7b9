// Names what a movie holds and its output does not.
//
// Which container and codec hold what depends on FFmpeg's version, and a muxer drops most things
// without a word. So a copy is given everything, and is then read back and compared.
#pragma once

#include "command/io/file_names.hpp"
#include "command/movies/contents.hpp"
#include "command/movies/source.hpp"

namespace pelnet::movies {

class Losses {
 public:
  explicit Losses(const Source& source) : source_(source) {}

  /// Takes each frame of the source.
  void add(const AVFrame& frame);

  /// Says that the copy's frames are turned upright, so that it needs no rotation.
  void forget_rotation() { rotation_is_applied_ = true; }

  /// Warns of what is lost in an output that gets only the command's frames.
  void warn_of_frames_only(const std::string& output, io::Container container) const;

  /// Reads a copy, and warns of what it lacks. `copied` lists the source's streams that were
  /// written to it, in their order there.
  void warn_of_copy(io::Input& copy, const std::vector<int>& copied,
                    const std::string& output) const;

 private:
  /// Returns the contents of as many of the copy's frames as can tell whether any were lost.
  Contents frame_contents_of(Source& copy) const;

  const Source& source_;
  Contents of_frames_;
  bool rotation_is_applied_ = false;
  long long frames_ = 0;
  /// The number of frames up to the last one that added an item to `of_frames_`, and at least 1.
  long long frames_to_read_back_ = 0;
};

}  // namespace pelnet::movies
