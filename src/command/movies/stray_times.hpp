// Finds single wrong timestamps, corrects them, and notes them as damage.
//
// Without this, one wrong timestamp would look like a new clock, or would hold back all packets
// after it. A timestamp is stray if the packets after it go on from those before it. So this class
// reads ahead, but only after a step in time that is unusually long.
#pragma once

#include <deque>
#include <map>

#include "command/movies/demuxer.hpp"

namespace pelnet::movies {

/// Whether the container lets its clock restart, as transport streams do.
inline bool clock_may_jump(const AVFormatContext& file) {
  return (file.iformat->flags & AVFMT_TS_DISCONT) != 0;
}

/// Whether each packet of the stream starts where the one before it ends.
inline bool is_continuous(const AVStream& stream) {
  const AVMediaType type = stream.codecpar->codec_type;
  return type == AVMEDIA_TYPE_VIDEO || type == AVMEDIA_TYPE_AUDIO;
}

inline std::int64_t ticks_of(const AVStream& stream, int milliseconds) {
  return av_rescale_q(milliseconds, {1, 1000}, stream.time_base);
}

class StrayTimes {
 public:
  StrayTimes(Demuxer& demuxer, Damage& damage) : demuxer_(demuxer), damage_(damage) {}

  /// Returns the demuxer's next packet, or null at the end.
  Owned<AVPacket> read();

 private:
  /// The times of a stream's previous packet.
  struct Previous {
    std::int64_t dts = AV_NOPTS_VALUE;
    std::int64_t pts = AV_NOPTS_VALUE;
    std::int64_t duration = 0;
  };

  void correct_decoding_time(AVPacket& packet, const Previous& previous);
  bool display_time_is_stray(const AVPacket& packet, const Previous& previous);
  /// Returns how far a decoding time may be from the expected one without being examined.
  std::int64_t tolerance(const AVPacket& packet) const;

  /// Returns the next packet of the same stream from `place` in `ahead_` on, and moves `place` past
  /// it. Returns null if the file ends first, or if that packet is too far away.
  AVPacket* next_of_stream(const AVPacket& packet, std::size_t& place);
  /// Appends a packet to `ahead_`. Returns false at the end of the file.
  bool read_ahead();
  const AVStream& stream_of(const AVPacket& packet) const {
    return *demuxer_.file().streams[packet.stream_index];
  }

  Demuxer& demuxer_;
  Damage& damage_;
  std::map<int, Previous> previous_;
  std::deque<Owned<AVPacket>> ahead_;
  bool ended_ = false;
};

}  // namespace pelnet::movies
