#include "command/movies/stray_times.hpp"

#include <algorithm>

namespace pelnet::movies {
namespace {

/// Containers round decoding times and FFmpeg guesses them, but by less than this.
constexpr int decoding_tolerance_ms = 100;
/// Reordering explains a shorter step between display times.
constexpr int display_tolerance_ms = 500;
/// In a transport stream no frame is shown this long after it was decoded.
constexpr int longest_reordering_ms = 30000;
/// No encoder puts a frame ahead of this many that are shown before it.
constexpr int most_reordered_frames = 64;
/// This bounds the memory where a stream ends long before the others.
constexpr std::size_t most_packets_ahead = 1000;

constexpr const char* stray_time = "a packet has an impossible time";

/// An edit list marks packets that are decoded but not shown. Their times overlap the others'.
bool is_shown(const AVPacket& packet) { return (packet.flags & AV_PKT_FLAG_DISCARD) == 0; }

/// A container may state one time for several packets, and FFmpeg then derives the later ones.
bool shares_timestamp(const AVPacket& later, const AVPacket& first) {
  return later.pos < 0 || later.pos == first.pos;
}

}  // namespace

Owned<AVPacket> StrayTimes::read() {
  if (ahead_.empty() && !read_ahead()) return nullptr;
  Owned<AVPacket> packet = std::move(ahead_.front());
  ahead_.pop_front();
  if (!is_continuous(stream_of(*packet)) || !is_shown(*packet)) return packet;

  Previous& previous = previous_[packet->stream_index];
  correct_decoding_time(*packet, previous);
  if (display_time_is_stray(*packet, previous)) {
    packet->pts = AV_NOPTS_VALUE;
    damage_.note(stray_time);
  }
  if (packet->dts != AV_NOPTS_VALUE) previous.dts = packet->dts;
  if (packet->pts != AV_NOPTS_VALUE) previous.pts = packet->pts;
  previous.duration = packet->duration;
  return packet;
}

std::int64_t StrayTimes::tolerance(const AVPacket& packet) const {
  const AVStream& stream = stream_of(packet);
  const AVCodecDescriptor* const codec = avcodec_descriptor_get(stream.codecpar->codec_id);
  const bool may_reorder = codec != nullptr && (codec->props & AV_CODEC_PROP_REORDER) != 0;
  // Where FFmpeg guesses the decoding times of reordered frames, it may get their order wrong.
  const bool may_be_out_of_order = may_reorder && !clock_may_jump(demuxer_.file());
  const int packets = may_be_out_of_order ? most_reordered_frames / 2 : 2;
  return std::max(ticks_of(stream, decoding_tolerance_ms), packets * packet.duration);
}

void StrayTimes::correct_decoding_time(AVPacket& packet, const Previous& previous) {
  if (packet.dts == AV_NOPTS_VALUE) return;
  const bool is_first = previous.dts == AV_NOPTS_VALUE;
  if (!is_first && std::abs(packet.dts - previous.dts - previous.duration) <= tolerance(packet))
    return;

  std::vector<AVPacket*> group{&packet};
  std::size_t place = 0;
  AVPacket* next = next_of_stream(packet, place);
  while (next != nullptr && next->dts != AV_NOPTS_VALUE && shares_timestamp(*next, packet)) {
    group.push_back(next);
    next = next_of_stream(packet, place);
  }
  // The least number is AV_NOPTS_VALUE, so this also returns if `next` has no time.
  if (next == nullptr || next->dts <= previous.dts) return;
  const AVPacket& last = *group.back();
  const bool in_order = packet.dts >= previous.dts && last.dts <= next->dts;
  std::int64_t error = last.dts + last.duration - next->dts;
  if (in_order || std::abs(error) <= tolerance(packet)) return;

  // The group moves to just before `next`. If its durations do not fit there, it goes half way.
  const bool fits = last.duration > 0 && packet.dts - error > previous.dts;
  if (!fits && !is_first) error = packet.dts - (previous.dts + (next->dts - previous.dts) / 2);
  const bool reorders = stream_of(packet).codecpar->video_delay > 0;
  for (AVPacket* const each : group) {
    each->dts -= error;
    // The display time of a reordered frame is left to the decoder.
    each->pts = reorders ? AV_NOPTS_VALUE : each->dts;
  }
  damage_.note(stray_time);
}

bool StrayTimes::display_time_is_stray(const AVPacket& packet, const Previous& previous) {
  if (packet.pts == AV_NOPTS_VALUE) return false;
  const AVStream& stream = stream_of(packet);
  const std::int64_t slack = std::max(ticks_of(stream, display_tolerance_ms), 4 * packet.duration);
  // FFmpeg guesses no decoding times for the first reordered frames of a Matroska file.
  if (packet.dts != AV_NOPTS_VALUE) {
    const std::int64_t delay = packet.pts - packet.dts;
    const bool impossible = delay < -slack || delay > ticks_of(stream, longest_reordering_ms);
    if (impossible && clock_may_jump(demuxer_.file())) return true;
    if (delay <= slack) return false;
  }
  if (previous.pts != AV_NOPTS_VALUE && packet.pts - previous.pts <= slack) return false;

  std::size_t place = 0;
  std::int64_t dts = packet.dts;
  for (int i = 0; i < most_reordered_frames; ++i) {
    const AVPacket* const next = next_of_stream(packet, place);
    if (next == nullptr || next->pts == AV_NOPTS_VALUE) return false;
    const bool clock_restarts = next->dts != AV_NOPTS_VALUE && next->dts + slack < dts;
    if (clock_restarts || next->pts > packet.pts - slack) return false;
    // A key frame is shown after all frames before it.
    if ((next->flags & AV_PKT_FLAG_KEY) != 0) return true;
    dts = next->dts;
  }
  return true;
}

AVPacket* StrayTimes::next_of_stream(const AVPacket& packet, std::size_t& place) {
  while (place < most_packets_ahead && (place < ahead_.size() || read_ahead())) {
    AVPacket& next = *ahead_[place];
    ++place;
    if (next.stream_index == packet.stream_index && is_shown(next)) return &next;
  }
  return nullptr;
}

bool StrayTimes::read_ahead() {
  if (ended_) return false;
  Owned<AVPacket> packet = demuxer_.read();
  ended_ = packet == nullptr;
  if (packet) ahead_.push_back(std::move(packet));
  return !ended_;
}

}  // namespace pelnet::movies
