#include "command/movies/demuxer.hpp"

#include <algorithm>

#include "command/movies/missing_end.hpp"

namespace pelnet::movies {
namespace {

bool is_avi(const AVFormatContext& file) { return std::string_view(file.iformat->name) == "avi"; }

/// Returns the length that the file's header states, in seconds, or 0.
double stated_seconds(const AVFormatContext& file) {
  // The AVI demuxer shortens the duration to fit the file, but keeps the header's count of frames.
  if (is_avi(file)) {
    const AVStream& first = *file.streams[0];
    if (first.codecpar->codec_type != AVMEDIA_TYPE_VIDEO) return 0;
    return static_cast<double>(first.nb_frames) * av_q2d(first.time_base);
  }
  if (file.duration_estimation_method != AVFMT_DURATION_FROM_STREAM) return 0;
  return file.duration > 0 ? static_cast<double>(file.duration) / AV_TIME_BASE : 0;
}

/// FFmpeg decodes a few frames for this, so the limit on their size applies here too.
int find_stream_info(AVFormatContext& file, int max_pixels) {
  std::vector<AVDictionary*> settings(file.nb_streams);
  for (AVDictionary*& each : settings)
    av_dict_set_int(&each, "max_pixels", padded_pixel_limit(max_pixels), 0);
  const int result = avformat_find_stream_info(&file, settings.empty() ? nullptr : settings.data());
  for (AVDictionary*& each : settings) av_dict_free(&each);
  return result;
}

}  // namespace

bool Demuxer::recognises(io::Input& input) {
  constexpr std::size_t most_bytes = 1 << 20;  // FFmpeg itself looks at no more.
  for (std::size_t size = 2048; size <= most_bytes; size *= 2) {
    std::string start(input.peek(size));
    const std::size_t held = start.size();
    start.append(AVPROBE_PADDING_SIZE, '\0');
    const AVProbeData data{"", reinterpret_cast<unsigned char*>(start.data()),
                           static_cast<int>(held), nullptr};
    // A lower score is a guess, which raw samples can reach by chance.
    int score = AVPROBE_SCORE_RETRY;
    if (av_probe_input_format2(&data, /*is_opened=*/1, &score) != nullptr) return true;
    if (held < size) break;
  }
  return false;
}

Demuxer::Demuxer(io::Input& input, Damage& damage)
    : input_(input), damage_(damage), errors_(input.name()) {
  open_bytes();
  // avformat_open_input frees the context if it fails, so it has no owner until then.
  AVFormatContext* file = allocated(avformat_alloc_context());
  file->pb = bytes_.get();
  // A movie may name other files or addresses; none is opened.
  file->protocol_whitelist = av_strdup("none");
  errors_.check(avformat_open_input(&file, "", nullptr, nullptr), "read the movie");
  file_ = own(file);
  log_.emplace(file);
  errors_.check(find_stream_info(*file, input.max_pixels()), "read the movie");
  damage_.note_somewhere(log_->take());
}

void Demuxer::open_bytes() {
  const auto read = [](void* opaque, std::uint8_t* data, int count) {
    Demuxer& self = *static_cast<Demuxer*>(opaque);
    return self.errors_.guard([&] {
      io::Bytes bytes;
      self.input_.append(bytes, static_cast<std::size_t>(count));
      std::copy(bytes.begin(), bytes.end(), data);
      return bytes.empty() ? AVERROR_EOF : static_cast<int>(bytes.size());
    });
  };
  const auto seek = [](void* opaque, std::int64_t offset, int whence) -> std::int64_t {
    io::Input& input = static_cast<Demuxer*>(opaque)->input_;
    if ((whence & AVSEEK_SIZE) != 0) return input.size();
    whence &= ~AVSEEK_FORCE;
    if (whence == SEEK_CUR) offset += input.position();
    if (whence == SEEK_END) offset += input.size();
    // Demuxers expect a seek beyond the end to succeed, as it does in a file.
    return input.seek(std::min<long long>(offset, input.size())) ? offset : -1;
  };
  auto* const buffer = static_cast<std::uint8_t*>(allocated(av_malloc(buffer_bytes)));
  bytes_ = own(avio_alloc_context(buffer, buffer_bytes, /*write_flag=*/0, this, read, nullptr,
                                  input_.size() < 0 ? nullptr : +seek));
}

Owned<AVPacket> Demuxer::read() {
  // A demuxer that fails this often in a row makes no progress.
  constexpr int most_failures = 1000;
  Owned<AVPacket> packet = own(av_packet_alloc());
  for (int failures = 0; failures < most_failures; ++failures) {
    const int result = av_read_frame(file_.get(), packet.get());
    errors_.rethrow_pending();
    if (result >= 0) note_extent(*packet);
    damage_.note(log_->take());
    if (result >= 0) return packet;
    if (result == AVERROR_EOF) break;
    // Some demuxers report their ordinary end as an I/O error.
    if (result == AVERROR(EIO) && avio_feof(bytes_.get()) != 0) break;
    if (result != AVERROR(EAGAIN)) damage_.note(error_text(result));
  }
  note_skipped_frames();
  damage_.note_missing_end(evidence_of_missing_end());
  return nullptr;
}

void Demuxer::note_extent(const AVPacket& packet) {
  const AVStream& stream = *file_->streams[packet.stream_index];
  ++packet_counts_[packet.stream_index];
  if (packet.pos >= 0) last_position_ = packet.pos;
  const std::int64_t time = packet.pts != AV_NOPTS_VALUE ? packet.pts : packet.dts;
  if (time == AV_NOPTS_VALUE || is_cover_art(stream)) return;
  const double start = static_cast<double>(time) * av_q2d(stream.time_base);
  const double duration = static_cast<double>(packet.duration) * av_q2d(stream.time_base);
  if (has_times_) longest_step_ = std::max(longest_step_, start - latest_start_);
  has_times_ = true;
  latest_start_ = std::max(latest_start_, start);
  latest_end_ = std::max(latest_end_, start + duration);
  const std::int64_t origin = file_->start_time != AV_NOPTS_VALUE ? file_->start_time : 0;
  damage_.reach(std::max(start - static_cast<double>(origin) / AV_TIME_BASE, 0.0));
}

/// The AVI demuxer skips what it cannot parse, and logs nothing.
void Demuxer::note_skipped_frames() {
  if (!is_avi(*file_)) return;
  for (const auto& [index, count] : packet_counts_) {
    const AVStream* const stream = file_->streams[index];
    const int missing = avformat_index_get_entries_count(stream) - count;
    if (stream->codecpar->codec_type == AVMEDIA_TYPE_VIDEO && missing > 0)
      damage_.note_somewhere("its index lists " + std::to_string(missing) + " more frames");
  }
}

std::string Demuxer::evidence_of_missing_end() const {
  // The last frame may not state how long it lasts, and headers round.
  constexpr double least_slack = 0.1;
  const double stated = stated_seconds(*file_);
  if (has_times_ && stated > latest_end_ + std::max(longest_step_, least_slack))
    return "it should last " + seconds_text(stated) + ", but ends at " + seconds_text(latest_end_);
  return find_missing_end(*file_, input_, last_position_);
}

}  // namespace pelnet::movies
