// Puts a movie's packets on one clock that never restarts.
//
// A recording that was joined from parts, or a broadcast, has a new clock for each part. The video
// decides by how much a part is shifted: its first frame follows the last one of the part before.
// The other streams get the same shift, so that they stay in step with it.
#pragma once

#include <deque>
#include <map>

#include "command/movies/stray_times.hpp"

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
    int packets_until_damage = 0;
    /// Unlike the other times, this is the latest one after the shifts.
    std::int64_t latest_passed_dts = AV_NOPTS_VALUE;

    void forget_times() {
      latest_start = AV_NOPTS_VALUE;
      end = AV_NOPTS_VALUE;
    }
  };

  void take(Owned<AVPacket> packet);
  void take_video(Owned<AVPacket> packet, Track& track, bool jumps);
  /// Passes on a packet of another stream whose clock has not jumped, in the part that it belongs
  /// to.
  void take_other(Owned<AVPacket> packet, Track& track);
  /// Keeps a packet of another stream whose clock has jumped, until the video's has too.
  void hold(Owned<AVPacket> packet, Track& track);
  /// Whether the packet starts about where the track's earlier ones ended.
  bool follows_closely(const AVPacket& packet, const Track& track) const;
  bool clock_jumps(const AVPacket& packet, const Track& track) const;
  /// Whether the sound has reached the time of this video packet without a jump of its own.
  bool sound_runs_up_to(const AVPacket& video) const;
  /// Passes on the held packets of a track, in the part that its jump led to.
  void release(Track& track);
  void pass_on(Owned<AVPacket> packet, Track& track);
  /// A corrupt packet counts as damage unless the clock jumps within the next 32 packets, which
  /// indicates a join.
  void note_corruption(const AVPacket& packet, Track& track, bool jumps);
  /// Notes damage if shifted sound starts long before the end of the sound that was passed on.
  void note_overlap(const AVPacket& packet, Track& track);
  void finish();

  std::size_t part_at(std::int64_t position) const;
  const AVStream& stream(int index) const { return *demuxer_.file().streams[index]; }
  AVRational time_base(int index) const { return stream(index).time_base; }
  std::int64_t ticks(int index, int milliseconds) const {
    return ticks_of(stream(index), milliseconds);
  }
  bool is_sound(int index) const {
    return stream(index).codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
  }
  std::int64_t duration_of(const AVPacket& packet) const;

  Demuxer& demuxer_;
  StrayTimes packets_;
  int video_;
  std::int64_t frame_duration_;
  Damage& damage_;
  std::vector<Part> parts_{{0, 0}};
  std::map<int, Track> tracks_;
  std::deque<Owned<AVPacket>> ready_;
  bool ended_ = false;
};

}  // namespace pelnet::movies
