// An output's container: what it can hold, and how a source's streams and tags go into it.
#pragma once

#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Whether a stream only repeats the file's time code or chapters, as some of QuickTime's do. A
/// muxer makes those anew.
bool is_made_by_muxer(const AVFormatContext& file, const AVStream& stream);

/// A stream of the output.
struct PlannedStream {
  const AVStream* source;
  /// These two are null for a stream that is copied as it is.
  const AVCodecContext* encoder = nullptr;
  const AVFrame* first_frame = nullptr;
};

class Container {
 public:
  /// Whether FFmpeg writes movies with this extension.
  static bool exists(const std::string& extension);

  Container(const std::string& extension, const AVFormatContext& source, bool seekable);

  const std::string& extension() const { return extension_; }
  const AVOutputFormat& format() const { return *format_; }
  bool is_any_of(std::initializer_list<const char*> muxers) const;
  bool is_quicktime() const { return is_any_of({"mp4", "mov", "3gp", "3g2", "ipod", "f4v"}); }
  /// Whether its frames lie on an even grid from time 0, as AVI's do.
  bool counts_frames() const;
  bool holds_rotation() const;
  /// Whether the stream has no packets here, as with cover art in Matroska.
  bool attaches(const AVStream& stream) const;

  /// Whether the stereo layout of `source` goes into the new coded video, and not into the
  /// container. FFmpeg's own command cannot decode a file that states it in both.
  bool leaves_stereo_to(AVCodecID codec, const AVStream& source) const;

  /// Whether the container takes the codec, as far as FFmpeg tells without a trial.
  bool knows(AVCodecID codec) const;
  /// Whether it takes all these streams together. This writes a header, and throws it away.
  bool takes(const std::vector<PlannedStream>& streams) const;

  /// Returns a file with these streams, and with the source's tags, chapters and programs.
  Owned<AVFormatContext> make_file(const std::vector<PlannedStream>& streams) const;
  /// Returns FFmpeg's result.
  int write_header(AVFormatContext& file) const;

 private:
  void add_stream(const PlannedStream& planned, AVFormatContext& file) const;
  void copy_programs(const std::vector<PlannedStream>& streams, AVFormatContext& file) const;

  std::string extension_;
  const AVOutputFormat* format_;
  const AVFormatContext& source_;
  bool seekable_;
};

}  // namespace pelnet::movies
