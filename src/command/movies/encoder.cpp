#include "command/movies/encoder.hpp"

extern "C" {
#include <libavutil/mastering_display_metadata.h>
}

#include <algorithm>
#include <cmath>

#include "command/io/geometry.hpp"
#include "command/movies/samples.hpp"
#include "command/movies/side_data.hpp"

namespace pelnet::movies {
namespace {

/// Returns the lossless encoders, in the order in which to try them for this container and frame.
std::vector<std::string> lossless_encoders(const Container& container, const AVFrame& first) {
  const std::string x264 = "libx264:qp=0";
  const std::string x264_rgb = "libx264rgb:qp=0";
  const std::string x265 = "libx265:x265-params='lossless=1:log-level=none'";
  const std::string vp9 = "libvpx-vp9:lossless=1";
  const std::string ffv1 = "ffv1:level=3";
  // Version 3 of FFV1 refuses very small pictures, which the default version takes.
  const std::string default_ffv1 = "ffv1";
  const auto has = [&](AVFrameSideDataType type) {
    return av_frame_get_side_data(&first, type) != nullptr;
  };
  // Captions travel inside the coded video, and FFV1 has no place for them.
  const bool captions = has(AV_FRAME_DATA_A53_CC);
  if (container.is_any_of({"matroska", "nut", "avi"}) && !captions)
    return {ffv1, default_ffv1, x264, x264_rgb};
  // Where the container has no place for HDR levels, players look for them only in HEVC.
  const bool hdr =
      has(AV_FRAME_DATA_MASTERING_DISPLAY_METADATA) || has(AV_FRAME_DATA_CONTENT_LIGHT_LEVEL);
  if (hdr && !captions && container.is_any_of({"mpegts"})) return {x265, x264};
  return {x264, x264_rgb, x265, ffv1, default_ffv1, vp9};
}

/// Returns a pixel format of the codec that holds the frame's samples exactly, or AV_PIX_FMT_NONE.
/// The frame's own is preferred.
AVPixelFormat pixel_format_for(const AVCodec& codec, const AVFrame& frame, bool alpha) {
  std::vector<AVPixelFormat> formats = pixel_formats_of(codec);
  if (formats.empty()) formats.push_back(static_cast<AVPixelFormat>(frame.format));
  AVPixelFormat found = AV_PIX_FMT_NONE;
  for (const AVPixelFormat each : formats) {
    const bool fits = is_exact(each) && has_alpha(each) == alpha &&
                      format_of(each, 1, 1) == format_of(frame.format, 1, 1);
    if (fits && (each == frame.format || found == AV_PIX_FMT_NONE)) found = each;
  }
  return found;
}

/// Returns the frame's HDR levels as parameters of x264 or x265. `display_key` and `light_key` are
/// that encoder's names for them.
std::string hdr_parameters(const AVFrame& frame, const char* display_key, const char* light_key) {
  const auto pair = [](AVRational a, AVRational b, int unit) {
    return "(" + std::to_string(std::llround(av_q2d(a) * unit)) + "," +
           std::to_string(std::llround(av_q2d(b) * unit)) + ")";
  };
  // The SEI message counts in these fractions.
  constexpr int chromaticity_unit = 50000;
  constexpr int luminance_unit = 10000;
  const auto point = [&](const AVRational(&xy)[2]) {
    return pair(xy[0], xy[1], chromaticity_unit);
  };

  std::string text;
  const auto* const display =
      side_data_as<AVMasteringDisplayMetadata>(frame, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA);
  if (display != nullptr && display->has_primaries != 0 && display->has_luminance != 0) {
    const auto& [red, green, blue] = display->display_primaries;
    text += std::string(display_key) + "=G" + point(green) + "B" + point(blue) + "R" + point(red) +
            "WP" + point(display->white_point) + "L" +
            pair(display->max_luminance, display->min_luminance, luminance_unit) + ":";
  }
  if (const auto* const light =
          side_data_as<AVContentLightMetadata>(frame, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL)) {
    text += std::string(light_key) + "=" + std::to_string(light->MaxCLL) + "," +
            std::to_string(light->MaxFALL) + ":";
  }
  return text;
}

/// Asks x264 or x265 to keep what it otherwise leaves out. The user's own settings come last, and
/// so win.
void add_x26x_settings(const AVCodec& codec, const AVFrame& like, int format_changes,
                       Settings& settings) {
  const std::string name = codec.name;
  const bool x264 = name.rfind("libx264", 0) == 0;
  if (!x264 && name != "libx265") return;
  std::string parameters = x264 ? hdr_parameters(like, "mastering-display", "cll")
                                : hdr_parameters(like, "master-display", "max-cll");
  // The standards count the sitings from 0, and FFmpeg from 1.
  if (like.chroma_location > AVCHROMA_LOC_LEFT)
    parameters += "chromaloc=" + std::to_string(like.chroma_location - AVCHROMA_LOC_LEFT) + ":";
  // Otherwise x264 learns of the order only after it has written its first frame's header.
  if (x264 && fields_of(like) == Fields::bottom_first) parameters += "bff=1:";
  // The file's header holds the first format's SPS, which has the ID 0. Later formats use the IDs 1
  // to 31, so a decoder still has that SPS when a player seeks back to the start.
  constexpr int later_sps_ids = 31;
  if (x264 && format_changes > 0)
    parameters += "sps-id=" + std::to_string(1 + format_changes % later_sps_ids) + ":";

  const char* const key = x264 ? "x264-params" : "x265-params";
  parameters += value_of(settings.entries(), key);
  if (!parameters.empty() && parameters.back() == ':') parameters.pop_back();
  if (!parameters.empty()) settings.set(key, parameters);
  av_dict_set(settings.address(), "udu_sei", "1", AV_DICT_DONT_OVERWRITE);
}

void describe_frames(const AVFrame& like, const AVStream& stream, AVCodecContext& encoder) {
  encoder.width = like.width;
  encoder.height = like.height;
  encoder.sample_aspect_ratio = like.sample_aspect_ratio;
  encoder.color_range = like.color_range;
  encoder.color_primaries = like.color_primaries;
  encoder.color_trc = like.color_trc;
  encoder.colorspace = like.colorspace;
  encoder.chroma_sample_location = like.chroma_location;
  for (const SideDataKind& kind : stream_wide_kinds) {
    const AVFrameSideData* const data = av_frame_get_side_data(&like, kind.of_frame);
    // An encoder passes these on to the container, which must not get the stereo layout that way.
    if (data != nullptr && data->type != AV_FRAME_DATA_STEREO3D) announce_side_data(encoder, *data);
  }
  encoder.field_order = stream.codecpar->field_order;
  if (fields_of(like) == Fields::progressive) return;
  encoder.flags |= AV_CODEC_FLAG_INTERLACED_DCT | AV_CODEC_FLAG_INTERLACED_ME;
  if (encoder.field_order == AV_FIELD_UNKNOWN || encoder.field_order == AV_FIELD_PROGRESSIVE)
    encoder.field_order = fields_of(like) == Fields::top_first ? AV_FIELD_TT : AV_FIELD_BB;
}

/// Removes what tells of the old stream, and would steer the encoder or mislead a decoder.
void forget_old_coding(AVFrame& frame) {
  frame.pict_type = AV_PICTURE_TYPE_NONE;
  frame.quality = 0;
  std::vector<std::pair<AVFrameSideDataType, std::string>> kept;
  for (int i = 0; i < frame.nb_side_data; ++i) {
    const AVFrameSideData& data = *frame.side_data[i];
    if (data.type == AV_FRAME_DATA_SEI_UNREGISTERED && !describes_coding(data))
      kept.emplace_back(data.type, std::string(data.data, data.data + data.size));
  }
  // FFmpeg removes side data only by type, so the user's own SEI messages are put back.
  for (const AVFrameSideDataType type :
       {AV_FRAME_DATA_SEI_UNREGISTERED, AV_FRAME_DATA_FILM_GRAIN_PARAMS,
        AV_FRAME_DATA_VIDEO_ENC_PARAMS})
    av_frame_remove_side_data(&frame, type);
  for (const auto& [type, bytes] : kept)
    std::copy(bytes.begin(), bytes.end(),
              allocated(av_frame_new_side_data(&frame, type, bytes.size()))->data);
}

/// These codecs state the format at each key frame, so a stream may change it.
bool can_change_format(AVCodecID id) {
  return id == AV_CODEC_ID_H264 || id == AV_CODEC_ID_HEVC || id == AV_CODEC_ID_VP8 ||
         id == AV_CODEC_ID_VP9 || id == AV_CODEC_ID_AV1;
}

}  // namespace

Encoder::Encoder(const Source& source, const AVFrame& first, const Container& container,
                 const std::string& choice, const std::string& output)
    : source_(source),
      container_(container),
      output_(output),
      errors_(output),
      last_format_(format_of(first.format, first.width, first.height).value()) {
  choose(choice, first);
  if (codec_) return;
  const std::string name = choice.substr(0, choice.find(':'));
  const auto exists = [](const std::string& encoder) {
    return avcodec_find_encoder_by_name(encoder.c_str()) != nullptr;
  };
  if (!choice.empty() && !exists(name)) {
    const std::string advice =
        exists("lib" + name) ? "it has 'lib" + name + "'" : "`ffmpeg -encoders` lists them";
    throw io::Failure(output, "FFmpeg has no encoder '" + name + "' here; " + advice);
  }
  const std::string missing =
      choice.empty() ? "no lossless encoder" : "no encoder '" + choice + "'";
  const std::string logged = take_logged_error();
  const std::string cause = choice.empty() || logged.empty() ? "" : " (" + logged + ")";
  const std::string other_container = container.extension() == "mkv" ? "" : ".mkv takes most, and ";
  throw io::Failure(output, missing + " here writes " + last_format_.text() + " into ." +
                                container.extension() + cause + "; " + other_container +
                                "--encoder chooses another");
}

void Encoder::choose(const std::string& choice, const AVFrame& first) {
  const std::vector<std::string> choices =
      choice.empty() ? lossless_encoders(container_, first) : std::vector{choice};
  // Some encoders take no finer time base than one frame.
  std::vector<AVRational> time_bases{source_.stream().time_base, av_inv_q(source_.rate())};
  if (container_.counts_frames()) time_bases.erase(time_bases.begin());

  // An encoder that drops the alpha is the last resort.
  std::vector<Attempt> attempts;
  for (const bool alpha : {true, false}) {
    if (alpha && !has_alpha(first.format)) continue;
    for (const std::string& each : choices) {
      for (const AVRational time_base : time_bases) attempts.push_back({each, alpha, time_base});
    }
  }
  for (const Attempt& attempt : attempts) {
    Owned<AVCodecContext> codec = open(attempt, first);
    if (!codec || !container_.takes({{&source_.stream(), codec.get(), &first}})) continue;
    chosen_ = attempt;
    codec_ = std::move(codec);
    return;
  }
}

Owned<AVCodecContext> Encoder::open(const Attempt& attempt, const AVFrame& like) const {
  const std::string& choice = attempt.choice;
  const std::size_t colon = std::min(choice.find(':'), choice.size());
  const AVCodec* const codec = avcodec_find_encoder_by_name(choice.substr(0, colon).c_str());
  if (codec == nullptr || codec->type != AVMEDIA_TYPE_VIDEO || !container_.knows(codec->id))
    return nullptr;
  const bool alpha_beside = codec->id == AV_CODEC_ID_VP8 || codec->id == AV_CODEC_ID_VP9;
  if (attempt.alpha && alpha_beside && !container_.is_any_of({"matroska", "webm"})) return nullptr;

  Owned<AVCodecContext> encoder = own(avcodec_alloc_context3(codec));
  encoder->pix_fmt = pixel_format_for(*codec, like, attempt.alpha);
  if (encoder->pix_fmt == AV_PIX_FMT_NONE) return nullptr;
  describe_frames(like, source_.stream(), *encoder);
  encoder->time_base = attempt.time_base;
  encoder->framerate = source_.rate();
  // The file's header describes the first format only. Later ones go into the stream.
  if ((container_.format().flags & AVFMT_GLOBALHEADER) != 0 && format_changes_ == 0)
    encoder->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;

  Settings settings;
  const std::string text = choice.substr(std::min(colon + 1, choice.size()));
  if (av_dict_parse_string(settings.address(), text.c_str(), "=", ":", 0) < 0) return nullptr;
  add_x26x_settings(*codec, like, format_changes_, settings);
  if (avcodec_open2(encoder.get(), codec, settings.address()) < 0) return nullptr;
  // Opening removes the options that the encoder knows.
  for (const AVDictionaryEntry* unknown : entries_of(settings.entries()))
    throw io::Failure("--encoder",
                      std::string(codec->name) + " has no option '" + unknown->key + "'");
  return encoder;
}

void Encoder::follow_format(const AVFrame& like, const Sink& sink) {
  if (!can_change_format(codec_->codec_id)) return;
  ++format_changes_;
  Owned<AVCodecContext> next = open(chosen_, like);
  if (!next) return;
  encode(nullptr, sink);
  codec_ = std::move(next);
}

void Encoder::put(const io::Frame& frame, const AVFrame& original, std::int64_t duration,
                  const Sink& sink) {
  const io::Format own_format = format_of(original.format, original.width, original.height).value();
  if (frame.format != last_format_ && frame.format == own_format) follow_format(original, sink);
  last_format_ = frame.format;

  const Owned<AVFrame> made = own(av_frame_alloc());
  made->width = codec_->width;
  made->height = codec_->height;
  made->format = codec_->pix_fmt;
  errors_.check(av_frame_get_buffer(made.get(), 0), "encode");
  errors_.check(av_frame_copy_props(made.get(), &original), "encode");
  forget_old_coding(*made);
  if (!container_.leaves_stereo_to(codec_->codec_id, source_.stream()))
    av_frame_remove_side_data(made.get(), AV_FRAME_DATA_STEREO3D);
  const io::Format format = format_of(made->format, made->width, made->height).value();
  if (frame.format == format) {
    to_libav(frame, *made);
  } else {
    to_libav(io::fit_to_first(frame, format, output_), *made);
  }

  const AVRational from = source_.stream().time_base;
  made->pts = av_rescale_q(original.pts, from, codec_->time_base);
  if (last_time_) made->pts = std::max(made->pts, *last_time_ + 1);
  last_time_ = made->pts;
  durations_[made->pts] = av_rescale_q(duration, from, codec_->time_base);
  encode(made.get(), sink);
}

void Encoder::encode(const AVFrame* frame, const Sink& sink) {
  errors_.check(avcodec_send_frame(codec_.get(), frame), "encode");
  const Owned<AVPacket> packet = own(av_packet_alloc());
  while (true) {
    const int result = avcodec_receive_packet(codec_.get(), packet.get());
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return;
    errors_.check(result, "encode");
    if (const auto known = durations_.extract(packet->pts)) packet->duration = known.mapped();
    sink(*packet);
  }
}

void Encoder::finish(const Sink& sink) { encode(nullptr, sink); }

}  // namespace pelnet::movies
