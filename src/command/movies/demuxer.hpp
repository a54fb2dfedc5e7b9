// Reads the packets of a movie, carries on after damage, and finds out whether its end is missing.
#pragma once

#include <map>
#include <optional>

#include "command/io/input.hpp"
#include "command/movies/damage.hpp"

namespace pelnet::movies {

class Demuxer {
 public:
  /// Whether FFmpeg recognises the start of `input` as a container. Nothing is consumed.
  static bool recognises(io::Input& input);

  Demuxer(io::Input& input, Damage& damage);
  Demuxer(const Demuxer&) = delete;
  Demuxer& operator=(const Demuxer&) = delete;

  AVFormatContext& file() const { return *file_; }
  /// Returns null at the end.
  Owned<AVPacket> read();

 private:
  void open_bytes();
  void note_extent(const AVPacket& packet);
  void note_skipped_frames();
  /// Returns why the file seems to be cut short, or nothing.
  std::string evidence_of_missing_end() const;

  io::Input& input_;
  Damage& damage_;
  Errors errors_;
  Owned<AVIOContext> bytes_;
  Owned<AVFormatContext> file_;
  std::optional<LogWatch> log_;
  std::map<int, int> packet_counts_;  ///< By stream.
  std::int64_t last_position_ = 0;
  // These three are in seconds, over all streams.
  double latest_start_ = 0;
  double latest_end_ = 0;
  double longest_step_ = 0;  ///< The most by which one packet advanced `latest_start_`.
  bool has_times_ = false;
};

}  // namespace pelnet::movies
