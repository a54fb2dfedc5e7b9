#include "command/movies/copy.hpp"

#include <algorithm>

namespace pelnet::movies {
namespace {

/// A decoder needs some sound before the first that it plays. Opus needs the most, with 80 ms.
constexpr int pre_roll_ms = 100;

/// Whether a container hides the sound that an edit list cuts from the start of a stream.
/// QuickTime's family has edit lists too. Newer versions of FFmpeg also state that sound as the
/// stream's padding, which Matroska holds.
bool hides_trimmed_sound(const Container& container, const AVStream& stream) {
  const AVCodecParameters& coded = *stream.codecpar;
  const bool is_padding = coded.initial_padding > av_rescale(pre_roll_ms, coded.sample_rate, 1000);
  return container.is_quicktime() || (is_padding && container.is_any_of({"matroska", "webm"}));
}

/// Whether a packet is sound that an edit list cuts from the start, and that no decoder needs.
bool is_trimmed_sound(const AVPacket& packet, const AVStream& stream) {
  if (stream.codecpar->codec_type != AVMEDIA_TYPE_AUDIO) return false;
  if ((packet.flags & AV_PKT_FLAG_DISCARD) == 0 || packet.pts == AV_NOPTS_VALUE) return false;
  return packet.pts + packet.duration < -ticks_of(stream, pre_roll_ms);
}

}  // namespace

Copy::Copy(const Source& source, const AVFrame& first, io::Output& output,
           const std::string& extension, const std::string& encoder)
    : source_(source),
      output_(output),
      errors_(output.name()),
      container_(extension, source.file(), /*seekable=*/!output.is_stream()),
      encoder_(source, first, container_, encoder, output.name()),
      tracks_(source.file().nb_streams) {
  const std::vector<PlannedStream> streams = plan_streams(first);
  take_logged_error();  // The trials have logged theirs.
  open_bytes();
  file_ = container_.make_file(streams);
  file_->pb = bytes_.get();
  for (std::size_t i = 0; i < streams.size(); ++i) {
    const AVStream& from = *streams[i].source;
    copied_.push_back(from.index);
    if (!container_.attaches(from))
      tracks_[static_cast<std::size_t>(from.index)].stream = file_->streams[i];
  }
  errors_.check(container_.write_header(*file_), "write");
}

/// Returns the video, and each other stream that the container takes beside those before it.
std::vector<PlannedStream> Copy::plan_streams(const AVFrame& first) const {
  const AVFormatContext& file = source_.file();
  std::vector<PlannedStream> streams{{&source_.stream(), &encoder_.context(), &first}};
  // Some muxers number their tracks wrongly unless the attachments come last.
  const auto place = [&](const PlannedStream& planned) {
    return std::pair(container_.attaches(*planned.source), planned.source->index);
  };
  for (unsigned i = 0; i < file.nb_streams; ++i) {
    const AVStream& stream = *file.streams[i];
    if (&stream == &source_.stream() || is_made_by_muxer(file, stream)) continue;
    std::vector<PlannedStream> more = streams;
    more.push_back({&stream});
    std::sort(more.begin(), more.end(),
              [&](const PlannedStream& a, const PlannedStream& b) { return place(a) < place(b); });
    if (container_.takes(more)) {
      streams = more;
    } else {
      io::warn(output_.name(), "cannot hold " + name_of(stream) + ", which is left out");
    }
  }
  return streams;
}

void Copy::open_bytes() {
  // Its second parameter is const only in later versions.
  const auto write = [](void* opaque, auto* data, int count) {
    Copy& self = *static_cast<Copy*>(opaque);
    return self.errors_.guard([&] {
      constexpr std::size_t most_kept = std::size_t{64} << 20;
      if (self.output_.is_stream() && self.piped_start_.size() < most_kept)
        self.piped_start_.append(data, data + count);
      self.output_.write(data, static_cast<std::size_t>(count));
      return count;
    });
  };
  const auto seek = [](void* opaque, std::int64_t offset, int whence) -> std::int64_t {
    if ((whence & AVSEEK_SIZE) != 0) return -1;  // The size is not known.
    return static_cast<Copy*>(opaque)->output_.seek(offset, whence & ~AVSEEK_FORCE);
  };
  auto* const buffer = static_cast<std::uint8_t*>(allocated(av_malloc(buffer_bytes)));
  bytes_ = own(avio_alloc_context(buffer, buffer_bytes, /*write_flag=*/1, this, nullptr, write,
                                  output_.is_stream() ? nullptr : +seek));
}

int Copy::write(AVPacket& packet, AVRational time_base, Track& track) {
  av_packet_rescale_ts(&packet, time_base, track.stream->time_base);
  const bool follows = track.last_dts != AV_NOPTS_VALUE;
  if (packet.dts == AV_NOPTS_VALUE && packet.pts == AV_NOPTS_VALUE)
    packet.dts = follows ? track.last_dts + track.last_duration : 0;
  if (packet.pts == AV_NOPTS_VALUE) packet.pts = packet.dts;
  if (packet.dts != AV_NOPTS_VALUE) {
    // Where two parts of a recording meet, their sound may overlap, which muxers refuse. Subtitles
    // may share a time.
    const bool may_repeat = track.stream->codecpar->codec_type == AVMEDIA_TYPE_SUBTITLE;
    if (follows) packet.dts = std::max(packet.dts, track.last_dts + (may_repeat ? 0 : 1));
    packet.pts = std::max(packet.pts, packet.dts);
    track.last_dts = packet.dts;
    track.last_duration = packet.duration;
  }
  packet.stream_index = track.stream->index;
  packet.pos = -1;
  return av_interleaved_write_frame(file_.get(), &packet);
}

void Copy::warn_if_delayed(const AVPacket& packet, const AVStream& from, const Track& track) const {
  // The sound of two parts of a recording overlaps by less than this.
  constexpr int longest_harmless_delay_ms = 500;
  if (packet.dts == AV_NOPTS_VALUE || track.last_dts == AV_NOPTS_VALUE) return;
  const std::int64_t earliest =
      av_rescale_q(track.last_dts, track.stream->time_base, from.time_base);
  if (earliest - packet.dts <= ticks_of(from, longest_harmless_delay_ms)) return;
  io::warn(output_.name(),
           "has packets of " + name_of(from) + " late, since their times step back");
}

void Copy::put(AVPacket& packet) {
  const auto index = static_cast<std::size_t>(packet.stream_index);
  const AVStream& from = *source_.file().streams[index];
  if (index >= tracks_.size()) {
    io::warn(output_.name(), "lacks " + name_of(from) + ", which starts late in the movie");
    return;
  }
  if (tracks_[index].stream == nullptr) return;
  if (is_trimmed_sound(packet, from) && !hides_trimmed_sound(container_, from)) return;
  warn_if_delayed(packet, from, tracks_[index]);
  const int result = write(packet, from.time_base, tracks_[index]);
  errors_.rethrow_pending();
  if (result < 0) {
    io::warn(output_.name(),
             "lacks packets of " + name_of(from) + " that it cannot hold: " + error_text(result));
  }
}

void Copy::write_video(AVPacket& packet) {
  Track& track = tracks_[static_cast<std::size_t>(source_.stream().index)];
  errors_.check(write(packet, encoder_.context().time_base, track), "write");
}

void Copy::put(const io::Frame& frame, const AVFrame& original, std::int64_t duration) {
  encoder_.put(frame, original, duration, [&](AVPacket& packet) { write_video(packet); });
}

void Copy::finish(const Losses& losses) {
  encoder_.finish([&](AVPacket& packet) { write_video(packet); });
  errors_.check(av_write_trailer(file_.get()), "write");
  output_.flush();

  const bool keeps_times = !container_.counts_frames() &&
                           av_cmp_q(encoder_.context().time_base, source_.stream().time_base) == 0;
  if (source_.has_uneven_times() && !keeps_times)
    io::warn(output_.name(),
             "cannot hold a variable frame rate exactly, so frames may move in time");
  try {
    io::Input written = output_.is_stream() ? io::Input("", std::move(piped_start_))
                                            : io::Input(output_.temporary_path());
    losses.warn_of_copy(written, copied_, output_.name());
  } catch (const io::Failure&) {
    throw io::Failure(output_.name(), std::string("FFmpeg cannot read back ") +
                                          avcodec_get_name(encoder_.context().codec_id) + " in ." +
                                          container_.extension() + "; .mkv takes most");
  }
}

}  // namespace pelnet::movies
