// A copy of a movie with its main video stream replaced.
#pragma once

#include <map>
#include <vector>

#include "command/io/frame.hpp"
#include "command/io/output.hpp"
#include "command/movies/libav.hpp"

namespace pelnet::movies {

class Copy {
 public:
  /// `first` is the stream's first frame. For `encoder`, see Movie::start_copy.
  Copy(const AVFormatContext& source, int video, const AVFrame& first, AVRational rate,
       io::Output& output, const std::string& extension, const std::string& encoder);

  /// Writes a packet, whose index and times are those of the source.
  void put(AVPacket& packet);
  /// Encodes the samples of `frame`, with the time and all other properties of `original`.
  void put(const io::Frame& frame, const AVFrame& original, std::int64_t duration);
  void finish();

 private:
  /// Returns false if that encoder is missing or does not take the frames.
  bool open_encoder(const std::string& choice, const AVFrame& first, AVRational rate);
  void add_stream(const AVStream& from);
  void copy_chapters();
  /// Null flushes the encoder.
  void encode(const AVFrame* frame);

  const AVFormatContext& source_;
  int video_;  ///< the index of the source's main video stream
  io::Output& output_;
  Errors errors_;
  Owned<AVIOContext> bytes_;
  Owned<AVFormatContext> file_;
  Owned<AVCodecContext> encoder_;
  std::vector<const AVStream*> streams_;            ///< by the source's index; null if left out
  std::map<std::int64_t, std::int64_t> durations_;  ///< by time; not every encoder passes them on
};

}  // namespace pelnet::movies
