// Puts a movie's packets on one clock that never restarts.
//
// A recording that was joined from parts, or a broadcast, has a new clock for each part. The video
// decides by how much a part is shifted: its first frame follows the last one of the part before.
// The other streams get the same shift, so that they stay in step with it.
#pragma once

#include <deque>
#include <map>

#include "command/movies/demuxer.hpp"

namespace pelnet::movies {

class Timeline {
 public:
  /// `frame_duration` is the usual one of the stream `video`, in that stream's time base.
  Timeline(Demuxer& demuxer, int video, std::int64_t frame_duration, Damage& damage);

  /// Returns the next packet, with its times shifted, or null at the end.
  Owned<AVPacket> read();
  int restarts() const { return static_cast<int>(parts_.size()) - 1; }

 private:
  struct Part {
    std::int64_t position;  ///< The byte at which its video starts.
    std::int64_t shift;     ///< In the video's time base.
  };

  /// The state of one stream. Its times are the file's own, in its own time base.
  struct Track {
    std::int64_t last_dts = AV_NOPTS_VALUE;
    /// These two are the latest display times of the packets of the present part.
    std::int64_t latest_start = AV_NOPTS_VALUE;
    std::int64_t end = AV_NOPTS_VALUE;
    std::int64_t position = 0;
    std::size_t part = 0;
    std::int64_t own_shift = 0;  ///< This makes up for jumps that the video did not share.
    /// The packets since its clock jumped, while the video's has not yet.
    std::deque<Owned<AVPacket>> held;
    /// How many more packets may pass until one that was marked corrupt counts as damage, or 0.
    int doubt = 0;

    void forget_times() {
      latest_start = AV_NOPTS_VALUE;
      end = AV_NOPTS_VALUE;
    }
  };

  void take(Owned<AVPacket> packet);
  void take_video(Owned<AVPacket> packet, Track& track);
  void take_other(Owned<AVPacket> packet, Track& track);
  bool clock_jumps(const AVPacket& packet, const Track& track) const;
  /// Passes on the held packets of a track, in the part that its jump led to.
  void release(Track& track);
  void pass_on(Owned<AVPacket> packet, Track& track);
  void forget_absurd_time(AVPacket& packet);
  void weigh_corruption(const AVPacket& packet, Track& track);
  void finish();

  /// Whether the container allows that, as transport streams do.
  bool clock_may_jump() const { return (demuxer_.file().iformat->flags & AVFMT_TS_DISCONT) != 0; }
  std::size_t part_at(std::int64_t position) const;
  AVRational time_base(int stream) const { return demuxer_.file().streams[stream]->time_base; }
  std::int64_t ticks(int stream, int milliseconds) const {
    return av_rescale_q(milliseconds, {1, 1000}, time_base(stream));
  }
  std::int64_t duration_of(const AVPacket& packet) const;

  Demuxer& demuxer_;
  int video_;
  std::int64_t frame_duration_;
  Damage& damage_;
  std::vector<Part> parts_{{0, 0}};
  std::map<int, Track> tracks_;
  std::deque<Owned<AVPacket>> ready_;
  bool ended_ = false;
};

}  // namespace pelnet::movies
