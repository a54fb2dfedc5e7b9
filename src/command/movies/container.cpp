#include "command/movies/container.hpp"

#include <algorithm>

#include "command/io/tags.hpp"
#include "command/movies/contents.hpp"
#include "command/movies/side_data.hpp"

namespace pelnet::movies {
namespace {

const AVOutputFormat* find_muxer(const std::string& extension) {
  // FFmpeg's own choice for .m4v is a profile for early iPods, which holds less than MP4 does.
  if (extension == "m4v") return av_guess_format("mp4", nullptr, nullptr);
  if (extension == "qt") return av_guess_format("mov", nullptr, nullptr);
  return av_guess_format(nullptr, ("a." + extension).c_str(), nullptr);
}

template <class T>
bool is_among(const T& value, std::initializer_list<T> list) {
  return std::find(list.begin(), list.end(), value) != list.end();
}

/// The muxer of transport streams takes any other codec too, as private data that nothing plays.
bool has_transport_stream_type(AVCodecID codec, bool blu_ray) {
  if (blu_ray &&
      is_among(codec, {AV_CODEC_ID_PCM_BLURAY, AV_CODEC_ID_TRUEHD, AV_CODEC_ID_HDMV_PGS_SUBTITLE}))
    return true;
  return is_among(codec,
                  {AV_CODEC_ID_MPEG1VIDEO,   AV_CODEC_ID_MPEG2VIDEO, AV_CODEC_ID_MPEG4,
                   AV_CODEC_ID_H264,         AV_CODEC_ID_HEVC,       AV_CODEC_ID_VVC,
                   AV_CODEC_ID_VC1,          AV_CODEC_ID_DIRAC,      AV_CODEC_ID_MP2,
                   AV_CODEC_ID_MP3,          AV_CODEC_ID_AAC,        AV_CODEC_ID_AAC_LATM,
                   AV_CODEC_ID_AC3,          AV_CODEC_ID_EAC3,       AV_CODEC_ID_DTS,
                   AV_CODEC_ID_OPUS,         AV_CODEC_ID_S302M,      AV_CODEC_ID_DVB_SUBTITLE,
                   AV_CODEC_ID_DVB_TELETEXT, AV_CODEC_ID_SMPTE_KLV,  AV_CODEC_ID_TIMED_ID3});
}

bool is_blu_ray(const std::string& extension) { return extension == "m2ts" || extension == "mts"; }

/// QuickTime has atoms of its own for these tags, which players know better than the general list.
bool has_quicktime_atom(const std::string& key) {
  return is_among<std::string_view>(
      io::lower_case(key),
      {"title",         "artist",       "album_artist",  "composer", "album",    "date",
       "comment",       "genre",        "copyright",     "grouping", "lyrics",   "description",
       "synopsis",      "show",         "episode_id",    "network",  "keywords", "episode_sort",
       "season_number", "media_type",   "hd_video",      "track",    "disc",     "compilation",
       "location",      "location-eng", "creation_time", "timecode"});
}

/// Matroska holds cover art as an attached file, which needs a name and a media type.
void make_attachment(const AVStream& cover, AVStream& to) {
  AVCodecParameters& coded = *to.codecpar;
  const auto size = static_cast<std::size_t>(cover.attached_pic.size);
  coded.codec_type = AVMEDIA_TYPE_ATTACHMENT;
  av_freep(&coded.extradata);
  coded.extradata =
      static_cast<std::uint8_t*>(allocated(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE)));
  coded.extradata_size = cover.attached_pic.size;
  std::copy_n(cover.attached_pic.data, size, coded.extradata);
  to.disposition = 0;

  const bool jpeg = coded.codec_id == AV_CODEC_ID_MJPEG;
  const std::string kind = avcodec_get_name(coded.codec_id);
  const std::string name = "cover." + (jpeg ? "jpg" : kind);
  const std::string media_type = "image/" + (jpeg ? "jpeg" : kind);
  av_dict_set(&to.metadata, "filename", name.c_str(), AV_DICT_DONT_OVERWRITE);
  av_dict_set(&to.metadata, "mimetype", media_type.c_str(), AV_DICT_DONT_OVERWRITE);
}

void copy_chapters(const AVFormatContext& from, AVFormatContext& to) {
  if (from.nb_chapters == 0) return;
  to.chapters = static_cast<AVChapter**>(allocated(av_calloc(from.nb_chapters, sizeof(void*))));
  for (unsigned i = 0; i < from.nb_chapters; ++i) {
    auto* const chapter =
        static_cast<AVChapter*>(allocated(av_memdup(from.chapters[i], sizeof(AVChapter))));
    chapter->metadata = nullptr;
    av_dict_copy(&chapter->metadata, from.chapters[i]->metadata, 0);
    to.chapters[i] = chapter;
    to.nb_chapters = i + 1;
  }
}

/// Returns an output that throws its bytes away.
Owned<AVIOContext> open_sink(bool seekable) {
  const auto write = [](void* /*opaque*/, auto* /*data*/, int count) { return count; };
  const auto seek = [](void* /*opaque*/, std::int64_t offset, int /*whence*/) { return offset; };
  auto* const buffer = static_cast<std::uint8_t*>(allocated(av_malloc(buffer_bytes)));
  return own(avio_alloc_context(buffer, buffer_bytes, /*write_flag=*/1, nullptr, nullptr, write,
                                seekable ? +seek : nullptr));
}

}  // namespace

bool is_made_by_muxer(const AVFormatContext& file, const AVStream& stream) {
  if (stream.codecpar->codec_type != AVMEDIA_TYPE_DATA) return false;
  const unsigned tag = stream.codecpar->codec_tag;
  return tag == MKTAG('t', 'm', 'c', 'd') ||
         (file.nb_chapters > 0 && tag == MKTAG('t', 'e', 'x', 't'));
}

bool Container::exists(const std::string& extension) {
  const AVOutputFormat* const muxer = find_muxer(extension);
  return muxer != nullptr && muxer->video_codec != AV_CODEC_ID_NONE &&
         (muxer->flags & AVFMT_NOFILE) == 0;
}

Container::Container(const std::string& extension, const AVFormatContext& source, bool seekable)
    : extension_(extension), format_(find_muxer(extension)), source_(source), seekable_(seekable) {}

bool Container::is_any_of(std::initializer_list<const char*> muxers) const {
  const auto is_own = [&](const char* name) { return std::string_view(name) == format_->name; };
  return std::any_of(muxers.begin(), muxers.end(), is_own);
}

bool Container::counts_frames() const {
  return (format_->flags & AVFMT_NOTIMESTAMPS) != 0 || is_any_of({"avi", "mxf", "ogv", "ogg"});
}

bool Container::holds_rotation() const {
  return is_quicktime() || (matroska_keeps_rotation && is_any_of({"matroska", "webm"}));
}

bool Container::attaches(const AVStream& stream) const {
  return stream.codecpar->codec_type == AVMEDIA_TYPE_ATTACHMENT ||
         (is_cover_art(stream) && !is_quicktime());
}

bool Container::leaves_stereo_to(AVCodecID codec, const AVStream& source) const {
  const std::vector<AVPacketSideData> all = side_data_of(source);
  const auto has = [&](AVPacketSideDataType type) {
    return std::any_of(all.begin(), all.end(),
                       [&](const AVPacketSideData& data) { return data.type == type; });
  };
  // Players of 360-degree video look only in the container.
  const bool mp4_holds_it =
      is_any_of({"mp4"}) && (mp4_keeps_stereo_layout || has(AV_PKT_DATA_SPHERICAL));
  const bool stays_in_container =
      has(AV_PKT_DATA_STEREO3D) && (is_any_of({"matroska"}) || mp4_holds_it);
  return codec == AV_CODEC_ID_H264 && !stays_in_container;
}

bool Container::knows(AVCodecID codec) const {
  if (is_any_of({"mpegts"})) return has_transport_stream_type(codec, is_blu_ray(extension_));
  if (codec == format_->video_codec || codec == format_->audio_codec) return true;
  const int answer = avformat_query_codec(format_, codec, FF_COMPLIANCE_EXPERIMENTAL);
  if (answer >= 0) return answer != 0;
  // The muxer has no table. A bare stream holds its own codec only.
  if (is_any_of({"mpeg", "vob", "svcd", "dvd"})) {
    return has_transport_stream_type(codec, /*blu_ray=*/false) ||
           is_among(codec, {AV_CODEC_ID_PCM_DVD, AV_CODEC_ID_PCM_S16BE, AV_CODEC_ID_DVD_SUBTITLE});
  }
  return (format_->flags & AVFMT_NOTIMESTAMPS) == 0;
}

bool Container::takes(const std::vector<PlannedStream>& streams) const {
  for (const PlannedStream& planned : streams) {
    const AVStream& from = *planned.source;
    const AVCodecID codec =
        planned.encoder != nullptr ? planned.encoder->codec_id : from.codecpar->codec_id;
    const bool fits =
        attaches(from) ? is_any_of({"matroska"}) : codec != AV_CODEC_ID_NONE && knows(codec);
    if (!fits) return false;
  }
  const Owned<AVIOContext> sink = open_sink(seekable_);
  const Owned<AVFormatContext> file = make_file(streams);
  file->pb = sink.get();
  return write_header(*file) >= 0;
}

Owned<AVFormatContext> Container::make_file(const std::vector<PlannedStream>& streams) const {
  AVFormatContext* made = nullptr;
  avformat_alloc_output_context2(&made, format_, nullptr, nullptr);
  Owned<AVFormatContext> file = own(made);
  // Without this, MP4 takes neither FLAC nor the boxes for stereo and 360-degree video.
  file->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;
  if (counts_frames()) file->avoid_negative_ts = AVFMT_AVOID_NEG_TS_MAKE_ZERO;
  for (const PlannedStream& planned : streams) add_stream(planned, *file);
  for (const auto& [key, value] : tags_of(source_))
    av_dict_set(&file->metadata, key.c_str(), value.c_str(), 0);
  copy_chapters(source_, *file);
  if (source_.nb_programs > 1) copy_programs(streams, *file);
  return file;
}

void Container::add_stream(const PlannedStream& planned, AVFormatContext& file) const {
  const AVStream& from = *planned.source;
  AVStream& to = *allocated(avformat_new_stream(&file, nullptr));
  const int result = planned.encoder != nullptr
                         ? avcodec_parameters_from_context(to.codecpar, planned.encoder)
                         : avcodec_parameters_copy(to.codecpar, from.codecpar);
  if (result < 0) throw std::bad_alloc();
  // A codec may have several tags, which mean different things. Each container has its own.
  const bool knows_tag =
      format_->codec_tag != nullptr &&
      av_codec_get_id(format_->codec_tag, to.codecpar->codec_tag) == to.codecpar->codec_id;
  if (!knows_tag) to.codecpar->codec_tag = 0;
  to.time_base = planned.encoder != nullptr ? planned.encoder->time_base : from.time_base;
  to.avg_frame_rate = from.avg_frame_rate;
  if (planned.encoder == nullptr && from.sample_aspect_ratio.num != 0)
    to.codecpar->sample_aspect_ratio = from.sample_aspect_ratio;
  to.sample_aspect_ratio = to.codecpar->sample_aspect_ratio;
  to.disposition = from.disposition;
  // A transport stream keeps its PIDs. The muxer has those from this one up for its own tables.
  constexpr int first_table_pid = 0x1000;
  const bool has_pid =
      std::string_view(source_.iformat->name) == "mpegts" && from.id < first_table_pid;
  if (has_pid && is_any_of({"mpegts"}) && !is_blu_ray(extension_)) to.id = from.id;

  for (const AVDictionaryEntry* tag : entries_of(from.metadata)) {
    if (!describes_writing(*tag)) av_dict_set(&to.metadata, tag->key, tag->value, 0);
  }
  if (planned.encoder != nullptr) {
    const bool stereo_in_codec = leaves_stereo_to(planned.encoder->codec_id, from);
    for (const AVPacketSideData& data : side_data_for_copy(from, *planned.first_frame)) {
      if (data.type != AV_PKT_DATA_STEREO3D || !stereo_in_codec)
        set_side_data(to, data.type, data.data, data.size);
    }
    return;
  }
  // A stream that is copied still has its alpha.
  if (value_of(from.metadata, "alpha_mode") == "1") av_dict_set(&to.metadata, "alpha_mode", "1", 0);
  for (const AVPacketSideData& data : side_data_of(from))
    set_side_data(to, data.type, data.data, data.size);
  if (is_cover_art(from) && attaches(from)) make_attachment(from, to);
}

void Container::copy_programs(const std::vector<PlannedStream>& streams,
                              AVFormatContext& file) const {
  for (unsigned i = 0; i < source_.nb_programs; ++i) {
    const AVProgram& from = *source_.programs[i];
    if (from.nb_stream_indexes == 0) continue;
    av_dict_copy(&allocated(av_new_program(&file, from.id))->metadata, from.metadata, 0);
    const unsigned* const first = from.stream_index;
    const unsigned* const last = first + from.nb_stream_indexes;
    for (unsigned own = 0; own < streams.size(); ++own) {
      const auto index = static_cast<unsigned>(streams[own].source->index);
      if (std::find(first, last, index) != last) av_program_add_stream_index(&file, from.id, own);
    }
  }
}

int Container::write_header(AVFormatContext& file) const {
  Settings settings;
  if (is_blu_ray(extension_)) settings.set("mpegts_m2ts_mode", "1");
  if (is_quicktime()) {
    const std::vector<const AVDictionaryEntry*> tags = entries_of(file.metadata);
    const bool usual_tags = std::all_of(tags.begin(), tags.end(), [](const AVDictionaryEntry* tag) {
      return has_quicktime_atom(tag->key);
    });
    const bool has_cover =
        std::any_of(file.streams, file.streams + file.nb_streams,
                    [](const AVStream* stream) { return is_cover_art(*stream); });
    // The general list holds any tag, but no cover art.
    std::string flags = usual_tags || has_cover ? "" : "+use_metadata_tags";
    if (!seekable_) flags += "+frag_keyframe+delay_moov";
    if (!flags.empty()) settings.set("movflags", flags);
  }
  return avformat_write_header(&file, settings.address());
}

}  // namespace pelnet::movies
