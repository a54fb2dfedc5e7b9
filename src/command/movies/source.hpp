// The frames of one video track of a movie, each with a time and all that its stream says of it.
#pragma once

#include "command/movies/grain.hpp"
#include "command/movies/timeline.hpp"
#include "command/movies/versions.hpp"

namespace pelnet::movies {

/// Returns the video streams that are not cover art.
std::vector<const AVStream*> video_tracks(const AVFormatContext& file);

struct TrackChoice {
  /// An index into video_tracks(). Without one, FFmpeg picks the main track.
  std::optional<int> index;
  /// Whether a movie with one video track gives that, whatever the index is.
  bool accept_only_track = false;
};

struct Decoded {
  Owned<AVFrame> frame;       ///< Null at the end.
  Owned<AVFrame> with_grain;  ///< Null unless `frame` lacks its film grain.
};

class Source {
 public:
  Source(io::Input& input, const TrackChoice& track, Grain grain);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;

  const AVFormatContext& file() const { return demuxer_.file(); }
  const AVStream& stream() const { return stream_; }
  AVRational rate() const { return rate_; }
  std::int64_t usual_duration() const;
  const Damage& damage() const { return damage_; }
  int clock_restarts() const { return timeline_.restarts(); }
  /// Whether a frame so far was more than half a frame from where the rate would put it.
  bool has_uneven_times() const { return uneven_; }
  long long frames() const { return frames_; }

  /// Returns the next frame, whose time is later than that of the frame before. Each packet of
  /// another stream that is read on the way is passed to `others`.
  Decoded read(const std::function<void(Owned<AVPacket>)>& others);

 private:
  void set_time(AVFrame& frame);
  void inherit_from_stream(AVFrame& frame);

  Damage damage_;
  Demuxer demuxer_;
  AVStream& stream_;
  AVRational rate_;
  Timeline timeline_;
  Decoder decoder_;
  std::optional<GrainDecoder> grain_;
  long long frames_ = 0;
  std::int64_t first_time_ = 0;
  std::int64_t last_time_ = 0;
  bool uneven_ = false;
  bool frames_state_fields_ = false;
};

}  // namespace pelnet::movies
