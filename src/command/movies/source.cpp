#include "command/movies/source.hpp"

#include <algorithm>

#include "command/movies/side_data.hpp"

namespace pelnet::movies {
namespace {

AVStream& choose_stream(AVFormatContext& file, const TrackChoice& choice, const io::Input& input) {
  if (has_tile_grid(file))
    input.fail("is an AVIF or HEIC picture in tiles, which pelnet cannot read; convert it to PNG");
  const std::vector<const AVStream*> tracks = video_tracks(file);
  if (tracks.empty()) input.fail("has no video stream");
  std::optional<int> track = choice.index;
  if (choice.accept_only_track && tracks.size() == 1 && track.value_or(0) != 0) {
    io::warn(input.name(), "has only one video track, which is read in spite of --track");
    track = 0;
  }
  if (track && static_cast<std::size_t>(*track) >= tracks.size()) {
    input.fail("has no video track " + std::to_string(*track) + "; it has " +
               std::to_string(tracks.size()) + ", and --track counts from 0");
  }
  const int best = av_find_best_stream(&file, AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
  if (!track && best >= 0 && !is_cover_art(*file.streams[best])) return *file.streams[best];
  return *file.streams[tracks[static_cast<std::size_t>(track.value_or(0))]->index];
}

AVRational rate_of(AVFormatContext& file, AVStream& stream) {
  const AVRational rate = av_guess_frame_rate(&file, &stream, nullptr);
  return rate.num > 0 && rate.den > 0 ? rate : AVRational{25, 1};
}

bool may_have_grain(AVCodecID id) {
  return id == AV_CODEC_ID_AV1 || id == AV_CODEC_ID_H264 || id == AV_CODEC_ID_HEVC;
}

/// FFmpeg's own muxers and encoders take the first letter for the field that is shown first.
Fields fields_of(AVFieldOrder order) {
  if (order == AV_FIELD_TT || order == AV_FIELD_TB) return Fields::top_first;
  if (order == AV_FIELD_BB || order == AV_FIELD_BT) return Fields::bottom_first;
  return Fields::progressive;
}

/// MPEG-2 has its time code in the coded video. As a tag of the stream it can reach a copy.
void adopt_time_code(const AVFrame& first, AVStream& stream) {
  const std::string code = value_of(first.metadata, "timecode");
  const bool stated = code.find_first_of("123456789") != std::string::npos;
  if (stated) av_dict_set(&stream.metadata, "timecode", code.c_str(), AV_DICT_DONT_OVERWRITE);
}

}  // namespace

std::vector<const AVStream*> video_tracks(const AVFormatContext& file) {
  std::vector<const AVStream*> tracks;
  for (unsigned i = 0; i < file.nb_streams; ++i) {
    const AVStream& stream = *file.streams[i];
    if (stream.codecpar->codec_type == AVMEDIA_TYPE_VIDEO && !is_cover_art(stream))
      tracks.push_back(&stream);
  }
  return tracks;
}

Source::Source(io::Input& input, const TrackChoice& track, Grain grain)
    : demuxer_(input, damage_),
      stream_(choose_stream(demuxer_.file(), track, input)),
      rate_(rate_of(demuxer_.file(), stream_)),
      timeline_(demuxer_, stream_.index, usual_duration(), damage_),
      decoder_(stream_, may_have_grain(stream_.codecpar->codec_id) ? grain : Grain::applied, input,
               damage_) {
  if (grain == Grain::exported && may_have_grain(stream_.codecpar->codec_id))
    grain_.emplace(stream_, input);
}

std::int64_t Source::usual_duration() const {
  return std::max<std::int64_t>(av_rescale_q(1, av_inv_q(rate_), stream_.time_base), 1);
}

Decoded Source::read(const std::function<void(Owned<AVPacket>)>& others) {
  const auto next_packet = [&] {
    Owned<AVPacket> packet = timeline_.read();
    while (packet && packet->stream_index != stream_.index) {
      others(std::move(packet));
      packet = timeline_.read();
    }
    if (packet && grain_) grain_->remember(*packet);
    return packet;
  };
  Decoded decoded;
  decoded.frame = decoder_.decode(next_packet);
  if (!decoded.frame) return decoded;
  if (grain_) decoded.with_grain = grain_->with_grain(*decoded.frame);
  set_time(*decoded.frame);
  inherit_from_stream(*decoded.frame);
  if (frames_ == 0) adopt_time_code(*decoded.frame, stream_);
  ++frames_;
  return decoded;
}

/// Gives the frame a time that is later than the last one, as muxers require. A frame that states
/// none, as in a bare stream, gets its time from the frame rate.
void Source::set_time(AVFrame& frame) {
  const std::int64_t stated = frame.best_effort_timestamp;
  if (frames_ == 0) first_time_ = stated != AV_NOPTS_VALUE ? stated : 0;
  const std::int64_t even = first_time_ + av_rescale_q(frames_, av_inv_q(rate_), stream_.time_base);
  if (frames_ == 0) {
    frame.pts = first_time_;
  } else if (stated == AV_NOPTS_VALUE) {
    frame.pts = uneven_ ? last_time_ + usual_duration() : std::max(even, last_time_ + 1);
    damage_.reach(static_cast<double>(frames_) / av_q2d(rate_));
  } else {
    frame.pts = std::max(stated, last_time_ + 1);
    // Times that FFmpeg has guessed may step back by a few frames.
    constexpr int most_frames_back = 8;
    if (frame.pts - stated > most_frames_back * usual_duration())
      damage_.note("the times of its frames step back");
  }
  last_time_ = frame.pts;
  if (2 * std::abs(frame.pts - even) > usual_duration()) uneven_ = true;
}

void Source::inherit_from_stream(AVFrame& frame) {
  inherit_side_data(stream_, frame);
  if (stream_.sample_aspect_ratio.num != 0) frame.sample_aspect_ratio = stream_.sample_aspect_ratio;

  const AVCodecParameters& coded = *stream_.codecpar;
  if (frame.color_range == AVCOL_RANGE_UNSPECIFIED) frame.color_range = coded.color_range;
  if (frame.color_primaries == AVCOL_PRI_UNSPECIFIED) frame.color_primaries = coded.color_primaries;
  if (frame.color_trc == AVCOL_TRC_UNSPECIFIED) frame.color_trc = coded.color_trc;
  if (frame.colorspace == AVCOL_SPC_UNSPECIFIED) frame.colorspace = coded.color_space;
  if (frame.chroma_location == AVCHROMA_LOC_UNSPECIFIED)
    frame.chroma_location = coded.chroma_location;

  // Some codecs do not know of fields, so that only their container does.
  if (fields_of(frame) != Fields::progressive) frames_state_fields_ = true;
  const Fields of_stream = fields_of(coded.field_order);
  if (!frames_state_fields_ && of_stream != Fields::progressive) mark_interlaced(frame, of_stream);
}

}  // namespace pelnet::movies
