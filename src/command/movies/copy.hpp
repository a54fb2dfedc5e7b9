// A copy of a movie with one video stream replaced.
#pragma once

#include "command/io/output.hpp"
#include "command/movies/encoder.hpp"
#include "command/movies/losses.hpp"

namespace pelnet::movies {

class Copy {
 public:
  /// `first` is the source's first frame. For `encoder`, see Movie::start_copy.
  Copy(const Source& source, const AVFrame& first, io::Output& output, const std::string& extension,
       const std::string& encoder);
  Copy(const Copy&) = delete;
  Copy& operator=(const Copy&) = delete;

  /// Writes a packet of another stream, whose index and times are those of the source.
  void put(AVPacket& packet);
  /// Encodes the samples of `frame`, with the time and all other properties of `original`.
  void put(const io::Frame& frame, const AVFrame& original, std::int64_t duration);
  /// Ends the file, and warns of what it lacks.
  void finish(const Losses& losses);

 private:
  struct Track {
    AVStream* stream = nullptr;  ///< Null if the source's stream has no packets here.
    std::int64_t last_dts = AV_NOPTS_VALUE;
    std::int64_t last_duration = 0;
  };

  std::vector<PlannedStream> plan_streams(const AVFrame& first) const;
  void open_bytes();
  void write_video(AVPacket& packet);
  /// Warns if write() will have to move the packet far, to keep the stream's times rising.
  void warn_if_delayed(const AVPacket& packet, const AVStream& from, const Track& track) const;
  /// Returns FFmpeg's result.
  int write(AVPacket& packet, AVRational time_base, Track& track);

  const Source& source_;
  io::Output& output_;
  Errors errors_;
  Container container_;
  Encoder encoder_;
  Owned<AVIOContext> bytes_;
  Owned<AVFormatContext> file_;
  std::vector<Track> tracks_;  ///< By the source's index.
  std::vector<int> copied_;    ///< The source's index of each stream.
  std::string piped_start_;    ///< The first bytes of an output that cannot be read back.
};

}  // namespace pelnet::movies
