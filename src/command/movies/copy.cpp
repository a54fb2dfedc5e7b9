#include "command/movies/copy.hpp"

#include <cstring>

#include "command/movies/samples.hpp"

namespace pelnet::movies {
namespace {

/// Returns the lossless encoders for a container. The first that takes the pixel format is used.
std::vector<std::string> lossless_encoders(const std::string& extension) {
  if (extension == "mkv" || extension == "nut") return {"ffv1:level=3", "ffv1"};
  if (extension == "webm") return {"libvpx-vp9:lossless=1"};
  return {"libx264:qp=0", "libx264rgb:qp=0", "libx265:x265-params='lossless=1:log-level=error'"};
}

/// Returns a pixel format of the codec that holds the frame's samples exactly, or AV_PIX_FMT_NONE.
/// The frame's own is preferred.
AVPixelFormat pixel_format_for(const AVCodec& codec, const AVFrame& frame) {
  AVPixelFormat found = AV_PIX_FMT_NONE;
  for (const AVPixelFormat* each = codec.pix_fmts; each != nullptr && *each != AV_PIX_FMT_NONE;
       ++each) {
    const bool equivalent = format_of(*each, 1, 1) == format_of(frame.format, 1, 1) &&
                            has_alpha(*each) == has_alpha(frame.format);
    if (*each == frame.format || (equivalent && found == AV_PIX_FMT_NONE)) found = *each;
  }
  return found;
}

/// Copies side data, such as a phone's rotation and the mastering display. It returns whether there
/// was a rotation.
bool copy_side_data(const AVStream& from, AVStream& to) {
  bool rotated = false;
  const auto fill = [&](void* target, const AVPacketSideData& data) {
    rotated = rotated || data.type == AV_PKT_DATA_DISPLAYMATRIX;
    if (target == nullptr) throw std::bad_alloc();
    std::memcpy(target, data.data, static_cast<std::size_t>(data.size));
  };
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
  for (int i = 0; i < from.codecpar->nb_coded_side_data; ++i) {
    const AVPacketSideData& data = from.codecpar->coded_side_data[i];
    const AVPacketSideData* const made = av_packet_side_data_new(
        &to.codecpar->coded_side_data, &to.codecpar->nb_coded_side_data, data.type, data.size, 0);
    fill(made != nullptr ? made->data : nullptr, data);
  }
#else
  for (int i = 0; i < from.nb_side_data; ++i)
    fill(av_stream_new_side_data(&to, from.side_data[i].type, from.side_data[i].size),
         from.side_data[i]);
#endif
  return rotated;
}

}  // namespace

Copy::Copy(const AVFormatContext& source, int video, const AVFrame& first, AVRational rate,
           io::Output& output, const std::string& extension, const std::string& encoder)
    : source_(source), video_(video), output_(output), errors_(output.name()) {
  AVFormatContext* made = nullptr;
  const std::string name = "a." + extension;  // FFmpeg picks the container by a file name
  errors_.check(avformat_alloc_output_context2(&made, nullptr, nullptr, name.c_str()), "create");
  file_ = own(made);
  // Its second parameter is const only in later versions.
  const auto write = [](void* opaque, auto* data, int count) {
    Copy& self = *static_cast<Copy*>(opaque);
    return self.errors_.guard([&] {
      self.output_.write(data, static_cast<std::size_t>(count));
      return count;
    });
  };
  const auto seek = [](void* opaque, std::int64_t offset, int whence) -> std::int64_t {
    if ((whence & AVSEEK_SIZE) != 0) return -1;  // the size is not known
    return static_cast<Copy*>(opaque)->output_.seek(offset, whence & ~AVSEEK_FORCE);
  };
  auto* const buffer = static_cast<std::uint8_t*>(av_malloc(buffer_bytes));
  bytes_ = own(avio_alloc_context(buffer, buffer_bytes, /*write_flag=*/1, this, nullptr, write,
                                  output.is_stream() ? nullptr : +seek));
  file_->pb = bytes_.get();

  for (const std::string& choice :
       encoder.empty() ? lossless_encoders(extension) : std::vector{encoder}) {
    if (open_encoder(choice, first, rate)) break;
  }
  if (!encoder_) {
    const std::string missing =
        encoder.empty() ? "no lossless encoder" : "no encoder '" + encoder + "'";
    const io::Format format = format_of(first.format, first.width, first.height).value();
    throw io::Failure(output.name(), missing + " here writes " + format.text() + " into ." +
                                         extension + "; .mkv takes most");
  }
  for (unsigned i = 0; i < source.nb_streams; ++i) add_stream(*source.streams[i]);
  av_dict_copy(&file_->metadata, source.metadata, 0);
  copy_chapters();
  errors_.check(avformat_write_header(file_.get(), nullptr), "write");
}

bool Copy::open_encoder(const std::string& choice, const AVFrame& first, AVRational rate) {
  const std::size_t colon = std::min(choice.find(':'), choice.size());
  const AVCodec* const codec = avcodec_find_encoder_by_name(choice.substr(0, colon).c_str());
  if (codec == nullptr || pixel_format_for(*codec, first) == AV_PIX_FMT_NONE) return false;
  Owned<AVCodecContext> encoder = own(avcodec_alloc_context3(codec));
  const AVStream& stream = *source_.streams[video_];
  encoder->width = first.width;
  encoder->height = first.height;
  encoder->pix_fmt = pixel_format_for(*codec, first);
  encoder->time_base = stream.time_base;
  encoder->framerate = rate;
  encoder->sample_aspect_ratio =
      stream.sample_aspect_ratio.num != 0 ? stream.sample_aspect_ratio : first.sample_aspect_ratio;
  encoder->field_order = stream.codecpar->field_order;
  encoder->color_range = first.color_range;
  encoder->color_primaries = first.color_primaries;
  encoder->color_trc = first.color_trc;
  encoder->colorspace = first.colorspace;
  encoder->chroma_sample_location = first.chroma_location;
  if ((file_->oformat->flags & AVFMT_GLOBALHEADER) != 0)
    encoder->flags |= AV_CODEC_FLAG_GLOBAL_HEADER;

  AVDictionary* options = nullptr;
  const std::string settings = choice.substr(std::min(colon + 1, choice.size()));
  const bool parsed = av_dict_parse_string(&options, settings.c_str(), "=", ":", 0) >= 0;
  const bool opened = parsed && avcodec_open2(encoder.get(), codec, &options) >= 0;
  // Opening removes the options that the encoder knows.
  const AVDictionaryEntry* const unused = av_dict_get(options, "", nullptr, AV_DICT_IGNORE_SUFFIX);
  const std::string unknown = opened && unused != nullptr ? unused->key : "";
  av_dict_free(&options);
  if (!unknown.empty())
    throw io::Failure("--encoder", codec->name + (" has no option '" + unknown + "'"));
  if (opened) encoder_ = std::move(encoder);
  return opened;
}

void Copy::add_stream(const AVStream& from) {
  const AVCodecParameters& coded = *from.codecpar;
  // Only Matroska takes attachments, such as fonts, and no container is given data streams.
  const bool attached = coded.codec_type == AVMEDIA_TYPE_ATTACHMENT &&
                        std::strcmp(file_->oformat->name, "matroska") == 0;
  const bool unfit =
      coded.codec_type == AVMEDIA_TYPE_DATA || coded.codec_type == AVMEDIA_TYPE_ATTACHMENT ||
      avformat_query_codec(file_->oformat, coded.codec_id, FF_COMPLIANCE_NORMAL) == 0;
  if (from.index != video_ && !attached && unfit) {
    io::warn(output_.name(), "cannot hold stream " + std::to_string(from.index) + " (" +
                                 avcodec_get_name(coded.codec_id) + "), which is left out");
    streams_.push_back(nullptr);
    return;
  }
  AVStream* const to = avformat_new_stream(file_.get(), nullptr);
  if (to == nullptr) throw std::bad_alloc();
  errors_.check(from.index == video_ ? avcodec_parameters_from_context(to->codecpar, encoder_.get())
                                     : avcodec_parameters_copy(to->codecpar, &coded),
                "create");
  to->codecpar->codec_tag = 0;  // each container has its own
  to->time_base = from.time_base;
  to->avg_frame_rate = from.avg_frame_rate;
  to->sample_aspect_ratio = to->codecpar->sample_aspect_ratio.num != 0
                                ? to->codecpar->sample_aspect_ratio
                                : from.sample_aspect_ratio;
  to->disposition = from.disposition;
  av_dict_copy(&to->metadata, from.metadata, 0);
  if (from.index == video_) av_dict_set(&to->metadata, "encoder", nullptr, 0);
  const std::string container = file_->oformat->name;
  const bool rotated = copy_side_data(from, *to);
  if (rotated && container != "mp4" && container != "mov")
    io::warn(output_.name(), "may not hold the movie's rotation; .mp4 and .mov do");
  streams_.push_back(to);
}

void Copy::copy_chapters() {
  file_->chapters =
      static_cast<AVChapter**>(av_calloc(source_.nb_chapters + 1, sizeof(AVChapter*)));
  for (unsigned i = 0; i < source_.nb_chapters; ++i) {
    if (file_->chapters == nullptr) throw std::bad_alloc();
    auto* const chapter =
        static_cast<AVChapter*>(av_memdup(source_.chapters[i], sizeof(AVChapter)));
    if (chapter == nullptr) throw std::bad_alloc();
    chapter->metadata = nullptr;
    av_dict_copy(&chapter->metadata, source_.chapters[i]->metadata, 0);
    file_->chapters[file_->nb_chapters++] = chapter;
  }
}

void Copy::put(AVPacket& packet) {
  const auto index = static_cast<std::size_t>(packet.stream_index);
  if (index >= streams_.size() || streams_[index] == nullptr) return;
  av_packet_rescale_ts(&packet, source_.streams[index]->time_base, streams_[index]->time_base);
  packet.stream_index = streams_[index]->index;
  packet.pos = -1;
  errors_.check(av_interleaved_write_frame(file_.get(), &packet), "write");
}

void Copy::put(const io::Frame& frame, const AVFrame& original, std::int64_t duration) {
  const Owned<AVFrame> made = own(av_frame_alloc());
  made->width = encoder_->width;
  made->height = encoder_->height;
  made->format = encoder_->pix_fmt;
  errors_.check(av_frame_get_buffer(made.get(), 0), "encode");
  errors_.check(av_frame_copy_props(made.get(), &original), "encode");
  made->pict_type = AV_PICTURE_TYPE_NONE;  // the encoder's own choice
  to_libav(frame, *made);
  durations_[made->pts] = duration;
  encode(made.get());
}

void Copy::encode(const AVFrame* frame) {
  errors_.check(avcodec_send_frame(encoder_.get(), frame), "encode");
  const Owned<AVPacket> packet = own(av_packet_alloc());
  while (true) {
    const int result = avcodec_receive_packet(encoder_.get(), packet.get());
    if (result == AVERROR(EAGAIN) || result == AVERROR_EOF) return;
    errors_.check(result, "encode");
    if (const auto known = durations_.extract(packet->pts)) packet->duration = known.mapped();
    packet->stream_index = video_;
    put(*packet);
  }
}

void Copy::finish() {
  encode(nullptr);
  errors_.check(av_write_trailer(file_.get()), "write");
}

}  // namespace pelnet::movies
