#include "command/movies/timeline.hpp"

#include <algorithm>

namespace pelnet::movies {
namespace {

/// In a transport stream and its kin, a longer step forwards is a new clock, as in FFmpeg.
constexpr int longest_pause_ms = 10000;
/// After a longer step, a stream may have had no packets for a whole part, so its part is looked
/// up.
constexpr int longest_continuous_step_ms = 500;
/// Sound may overlap by this much where parts join, since its packets do not end with the frames.
constexpr int longest_harmless_overlap_ms = 500;
/// The sound of a part may end this long before its video. If the clock then steps back by less,
/// the sound's times still rise, and only the video's show the jump.
constexpr int longest_unseen_jump_ms = 200;
/// Sound that is moved against the video by more than this is noticeably out of step.
constexpr int longest_harmless_shift_ms = 100;
/// A stream waits this long for the video to follow its jump. Muxers interleave more closely.
constexpr int longest_wait_ms = 3000;
/// At a join the demuxer marks the last packet of the old part as corrupt, because its counter of
/// transport packets breaks there. Parsers delay the jump of the clock by up to this many packets.
constexpr int most_packets_before_jump = 32;

std::int64_t decoding_time(const AVPacket& packet) {
  return packet.dts != AV_NOPTS_VALUE ? packet.dts : packet.pts;
}

std::int64_t display_time(const AVPacket& packet) {
  return packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
}

/// An edit list marks packets that are decoded but not shown. Their times overlap the others'.
bool has_own_time(const AVPacket& packet) {
  return display_time(packet) != AV_NOPTS_VALUE && (packet.flags & AV_PKT_FLAG_DISCARD) == 0;
}

}  // namespace

Timeline::Timeline(Demuxer& demuxer, int video, std::int64_t frame_duration, Damage& damage)
    : demuxer_(demuxer),
      packets_(demuxer, damage),
      video_(video),
      frame_duration_(frame_duration),
      damage_(damage) {}

Owned<AVPacket> Timeline::read() {
  while (ready_.empty() && !ended_) {
    if (Owned<AVPacket> packet = packets_.read()) {
      take(std::move(packet));
    } else {
      finish();
    }
  }
  if (ready_.empty()) return nullptr;
  Owned<AVPacket> packet = std::move(ready_.front());
  ready_.pop_front();
  return packet;
}

void Timeline::take(Owned<AVPacket> packet) {
  Track& track = tracks_[packet->stream_index];
  if (packet->pos >= 0) track.position = packet->pos;
  // A track that holds packets has jumped already. The video's never holds any.
  const bool jumps = track.held.empty() && clock_jumps(*packet, track);
  note_corruption(*packet, track, jumps);
  if (packet->stream_index == video_) {
    take_video(std::move(packet), track, jumps);
  } else if (jumps || !track.held.empty()) {
    hold(std::move(packet), track);
  } else {
    take_other(std::move(packet), track);
  }
}

void Timeline::note_corruption(const AVPacket& packet, Track& track, bool jumps) {
  if (jumps) {
    track.packets_until_damage = 0;
  } else if (track.packets_until_damage > 0) {
    --track.packets_until_damage;
    if (track.packets_until_damage == 0) damage_.note("a packet is incomplete");
  } else if ((packet.flags & AV_PKT_FLAG_CORRUPT) != 0) {
    track.packets_until_damage = most_packets_before_jump;
  }
}

std::int64_t Timeline::duration_of(const AVPacket& packet) const {
  if (packet.duration > 0) return packet.duration;
  return packet.stream_index == video_ ? frame_duration_ : 0;
}

bool Timeline::clock_jumps(const AVPacket& packet, const Track& track) const {
  const int index = packet.stream_index;
  if (!is_continuous(stream(index)) || !has_own_time(packet) || track.end == AV_NOPTS_VALUE)
    return false;

  // Times that were guessed or rounded may step back a little.
  const std::int64_t slack = std::max(duration_of(packet), ticks(index, 10));
  const std::int64_t step = decoding_time(packet) - track.last_dts;
  // A key frame is shown after all frames before it, which tells of even a small step back.
  const bool early_key = (packet.flags & AV_PKT_FLAG_KEY) != 0 && packet.pts != AV_NOPTS_VALUE &&
                         packet.pts < track.latest_start;
  // Other containers may state no decoding times, so that FFmpeg guesses them.
  if (!clock_may_jump(demuxer_.file())) return early_key && step < -slack;
  if (step > ticks(index, longest_pause_ms)) return index != video_ || !sound_runs_up_to(packet);
  return step < -slack || (early_key && index == video_);
}

bool Timeline::sound_runs_up_to(const AVPacket& video) const {
  return std::any_of(tracks_.begin(), tracks_.end(), [&](const auto& entry) {
    const auto& [index, track] = entry;
    const bool in_present_part = track.held.empty() && track.part + 1 == parts_.size();
    if (!is_sound(index) || !in_present_part || track.end == AV_NOPTS_VALUE) return false;
    const std::int64_t end = av_rescale_q(track.end, time_base(index), time_base(video_));
    return std::abs(decoding_time(video) - end) < ticks(video_, longest_wait_ms);
  });
}

void Timeline::take_video(Owned<AVPacket> packet, Track& track, bool jumps) {
  if (jumps) {
    parts_.push_back({track.position, parts_.back().shift + track.end - display_time(*packet)});
    track.part = parts_.size() - 1;
    track.forget_times();
  }
  pass_on(std::move(packet), track);
  if (!jumps) return;
  for (auto& [index, other] : tracks_) release(other);
}

bool Timeline::follows_closely(const AVPacket& packet, const Track& track) const {
  if (!has_own_time(packet) || track.end == AV_NOPTS_VALUE) return false;
  const std::int64_t step = std::abs(display_time(packet) - track.end);
  return step < ticks(packet.stream_index, longest_continuous_step_ms);
}

void Timeline::take_other(Owned<AVPacket> packet, Track& track) {
  // The packet lies among the video of this part, but may still belong to the track's earlier one.
  const std::size_t surrounding_part = std::max(track.part, part_at(track.position));
  const std::int64_t video_jump =
      std::abs(parts_[surrounding_part].shift - parts_[track.part].shift);
  const bool jump_would_show = video_jump >= ticks(video_, longest_unseen_jump_ms);
  const bool continues_own_part = jump_would_show && follows_closely(*packet, track);
  if (!continues_own_part) track.part = surrounding_part;
  pass_on(std::move(packet), track);
}

void Timeline::hold(Owned<AVPacket> packet, Track& track) {
  const int index = packet->stream_index;
  const AVPacket& newest = *track.held.emplace_back(std::move(packet));
  const bool video_has_jumped = track.part + 1 < parts_.size();
  const bool waited_enough =
      has_own_time(newest) && std::abs(display_time(newest) - display_time(*track.held.front())) >
                                  ticks(index, longest_wait_ms);
  if (video_has_jumped || waited_enough) release(track);
}

void Timeline::release(Track& track) {
  if (track.held.empty()) return;
  const AVPacket& first = *track.held.front();
  const std::int64_t step = display_time(first) - track.end;
  if (track.part + 1 < parts_.size()) {
    track.part = std::max(track.part + 1, part_at(track.position));
    track.own_shift = 0;
  } else if (step < 0) {
    // Only this stream stepped back, so it carries on from where it was. A pause is kept.
    track.own_shift -= step;
    if (track.own_shift > ticks(first.stream_index, longest_harmless_shift_ms))
      damage_.note("the times of " + name_of(stream(first.stream_index)) + " alone step back");
  }
  track.forget_times();
  for (Owned<AVPacket>& packet : track.held) pass_on(std::move(packet), track);
  track.held.clear();
}

void Timeline::pass_on(Owned<AVPacket> packet, Track& track) {
  if (has_own_time(*packet)) {
    track.last_dts = decoding_time(*packet);
    // AV_NOPTS_VALUE is the least number.
    track.latest_start = std::max(track.latest_start, display_time(*packet));
    track.end = std::max(track.end, display_time(*packet) + duration_of(*packet));
  }
  const std::int64_t shift =
      track.own_shift +
      av_rescale_q(parts_[track.part].shift, time_base(video_), time_base(packet->stream_index));
  if (packet->pts != AV_NOPTS_VALUE) packet->pts += shift;
  if (packet->dts != AV_NOPTS_VALUE) packet->dts += shift;
  note_overlap(*packet, track);
  ready_.push_back(std::move(packet));
}

void Timeline::note_overlap(const AVPacket& packet, Track& track) {
  const int index = packet.stream_index;
  if (!is_sound(index) || !has_own_time(packet)) return;
  if (decoding_time(packet) + ticks(index, longest_harmless_overlap_ms) < track.latest_passed_dts)
    damage_.note("the times of " + name_of(stream(index)) + " overlap");
  track.latest_passed_dts = std::max(track.latest_passed_dts, decoding_time(packet));
}

void Timeline::finish() {
  ended_ = true;
  for (auto& [index, track] : tracks_) {
    release(track);
    if (track.packets_until_damage > 0) damage_.note("a packet is incomplete");
  }
}

std::size_t Timeline::part_at(std::int64_t position) const {
  std::size_t part = parts_.size() - 1;
  while (part > 0 && parts_[part].position > position) --part;
  return part;
}

}  // namespace pelnet::movies
