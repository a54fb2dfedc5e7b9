#include "command/movies/contents.hpp"

extern "C" {
#include <libavutil/display.h>
#include <libavutil/mastering_display_metadata.h>
#include <libavutil/spherical.h>
#include <libavutil/stereo3d.h>
}

#include <algorithm>
#include <cmath>

#include "command/movies/samples.hpp"
#include "command/movies/side_data.hpp"

namespace pelnet::movies {
namespace {

/// Rounds to whole numbers, since containers differ in precision.
std::string numbers_text(std::initializer_list<double> numbers) {
  std::string text;
  for (const double number : numbers) text += std::to_string(std::lround(number)) + " ";
  return text;
}

/// Returns the part of stream-wide side data that must not change, or nothing if it has no effect.
std::optional<std::string> essence_of(AVFrameSideDataType type, const std::uint8_t* data) {
  constexpr double unit = 1 << 16;  // Matrices and angles have 16 fractional bits.
  if (type == AV_FRAME_DATA_DISPLAYMATRIX) {
    const auto* const matrix = reinterpret_cast<const std::int32_t*>(data);
    if (matrix[0] > 0 && matrix[4] > 0 && matrix[1] == 0 && matrix[3] == 0) return std::nullopt;
    const double determinant = 1.0 * matrix[0] * matrix[4] - 1.0 * matrix[1] * matrix[3];
    const double degrees = std::fmod(std::round(av_display_rotation_get(matrix)) + 360, 360);
    return numbers_text({degrees}) + (determinant < 0 ? "mirrored" : "");
  }
  if (type == AV_FRAME_DATA_STEREO3D) {
    const auto& stereo = *reinterpret_cast<const AVStereo3D*>(data);
    if (stereo.type == AV_STEREO3D_2D) return std::nullopt;
    return numbers_text({1.0 * stereo.type, 1.0 * stereo.flags});
  }
  if (type == AV_FRAME_DATA_SPHERICAL) {
    const auto& sphere = *reinterpret_cast<const AVSphericalMapping*>(data);
    return numbers_text(
        {1.0 * sphere.projection, sphere.yaw / unit, sphere.pitch / unit, sphere.roll / unit});
  }
  if (type == AV_FRAME_DATA_MASTERING_DISPLAY_METADATA) {
    const auto& display = *reinterpret_cast<const AVMasteringDisplayMetadata*>(data);
    return numbers_text({display.has_luminance != 0 ? av_q2d(display.max_luminance) : 0});
  }
  if (type == AV_FRAME_DATA_CONTENT_LIGHT_LEVEL) {
    const auto& light = *reinterpret_cast<const AVContentLightMetadata*>(data);
    if (light.MaxCLL == 0 && light.MaxFALL == 0) return std::nullopt;
    return numbers_text({1.0 * light.MaxCLL, 1.0 * light.MaxFALL});
  }
  return "";
}

void add_stream_wide(const SideDataKind& kind, const std::uint8_t* data, Contents& contents) {
  // A rotation is applied to the samples.
  const Kept kept = kind.of_frame == AV_FRAME_DATA_DISPLAYMATRIX ? Kept::always : Kept::never;
  if (const std::optional<std::string> essence = essence_of(kind.of_frame, data))
    contents.insert({kind.name, *essence, kept});
}

std::string side_data_name(const char* ffmpeg_name) {
  return std::string("the side data '") + (ffmpeg_name != nullptr ? ffmpeg_name : "unknown") + "'";
}

void add_side_data(const AVFrameSideData& data, Contents& contents) {
  if (describes_coding(data)) return;
  for (const SideDataKind& kind : stream_wide_kinds) {
    if (kind.of_frame == data.type) return add_stream_wide(kind, data.data, contents);
  }
  if (data.type == AV_FRAME_DATA_A53_CC) {
    contents.insert({"the closed captions"});
  } else {
    contents.insert({side_data_name(av_frame_side_data_name(data.type))});
  }
}

void add_side_data(const AVPacketSideData& data, bool is_decoded, Contents& contents) {
  if (describes_coding(data.type)) return;
  for (const SideDataKind& kind : stream_wide_kinds) {
    if (kind.of_stream != data.type) continue;
    if (!is_decoded) add_stream_wide(kind, data.data, contents);
    return;
  }
  // An AC-3 stream says this in its own packets.
  if (data.type == AV_PKT_DATA_AUDIO_SERVICE_TYPE) return;
  contents.insert({side_data_name(av_packet_side_data_name(data.type))});
}

/// Containers spell the values of some tags in their own ways, so only the keys are compared.
Item tag_item(const std::string& key) { return {"the tag '" + io::lower_case(key) + "'"}; }

void add_colour(const AVFrame& frame, Contents& contents) {
  const auto add = [&](const char* what, const char* value, Kept kept) {
    if (value != nullptr) contents.insert({std::string(what) + " " + value, "", kept});
  };
  // A player assumes the usual primaries and transfer where none are stated.
  const AVColorPrimaries primaries = frame.color_primaries;
  if (primaries != AVCOL_PRI_UNSPECIFIED && primaries != AVCOL_PRI_RESERVED0) {
    const bool usual = primaries == AVCOL_PRI_BT709 || primaries == AVCOL_PRI_BT470BG ||
                       primaries == AVCOL_PRI_SMPTE170M;
    add("the colour primaries", av_color_primaries_name(primaries),
        usual ? Kept::always : Kept::never);
  }
  const AVColorTransferCharacteristic transfer = frame.color_trc;
  if (transfer != AVCOL_TRC_UNSPECIFIED && transfer != AVCOL_TRC_RESERVED0) {
    const bool usual = transfer == AVCOL_TRC_BT709 || transfer == AVCOL_TRC_SMPTE170M ||
                       transfer == AVCOL_TRC_IEC61966_2_1;
    add("the colour transfer", av_color_transfer_name(transfer),
        usual ? Kept::always : Kept::never);
  }
  const std::optional<io::Format> format = format_of(frame.format, 1, 1);
  if (!format || format->layout == io::Layout::rgb || format->layout == io::Layout::grey) return;
  if (frame.color_range == AVCOL_RANGE_JPEG)
    contents.insert({"the full colour range", "", Kept::in_y4m_and_rgb});
  // Chroma on the left is the default of the codecs here.
  if (format->layout == io::Layout::yuv420 && frame.chroma_location > AVCHROMA_LOC_LEFT)
    add("the chroma siting", av_chroma_location_name(frame.chroma_location), Kept::in_y4m_and_rgb);
  const io::Matrix matrix = matrix_of(frame);
  if (matrix != io::Matrix::unstated) {
    add("the colour matrix", io::name_of(matrix), Kept::in_y4m_and_rgb);
  } else if (frame.colorspace != AVCOL_SPC_UNSPECIFIED) {
    add("the colour matrix", av_color_space_name(frame.colorspace), Kept::never);
  }
}

}  // namespace

bool describes_writing(const AVDictionaryEntry& tag) {
  const std::string key = io::lower_case(tag.key);
  const std::string value = tag.value;
  for (const char* name : {"encoder", "major_brand", "minor_version", "compatible_brands",
                           "vendor_id", "variant_bitrate", "alpha_mode"}) {
    if (key == name) return true;
  }
  // Matroska's statistics may have a language after them.
  const std::string statistic = key.substr(0, key.find('-'));
  for (const char* name : {"duration", "bps", "number_of_frames", "number_of_bytes"}) {
    if (statistic == name) return true;
  }
  if (key.rfind("_statistics_", 0) == 0) return true;
  // These are what FFmpeg writes where it was told nothing.
  if (key == "software") return value.rfind("Lavf", 0) == 0;
  return (key == "language" && value == "und") || (key == "service_name" && value == "Service01") ||
         (key == "service_provider" && value == "FFmpeg");
}

std::map<std::string, std::string> tags_of(const AVFormatContext& file) {
  std::vector<const AVDictionaryEntry*> entries = entries_of(file.metadata);
  if (file.nb_programs == 1) {
    for (const AVDictionaryEntry* tag : entries_of(file.programs[0]->metadata))
      entries.push_back(tag);
  }
  std::map<std::string, std::string> tags;
  for (const AVDictionaryEntry* tag : entries) {
    if (!describes_writing(*tag)) tags.emplace(tag->key, tag->value);
  }
  return tags;
}

Contents contents_of(const AVFormatContext& file) {
  Contents contents;
  for (const auto& [key, value] : tags_of(file)) contents.insert(tag_item(key));
  if (file.nb_chapters > 0) contents.insert({"the chapters"});
  if (file.nb_programs > 1) contents.insert({"the programs", std::to_string(file.nb_programs)});
  return contents;
}

Contents contents_of(const AVStream& stream, bool is_decoded) {
  Contents contents;
  for (const AVDictionaryEntry* tag : entries_of(stream.metadata)) {
    // These repeat what the side data or the file says, or name a part of the container.
    const std::string key = io::lower_case(tag->key);
    const bool repeats = key == "stereo_mode" || key == "rotate" || key == "creation_time" ||
                         key == "handler_name" ||
                         (is_cover_art(stream) && (key == "filename" || key == "mimetype"));
    if (!repeats && !describes_writing(*tag)) contents.insert(tag_item(key));
  }
  const int roles = stream.disposition & ~(AV_DISPOSITION_DEFAULT | AV_DISPOSITION_ATTACHED_PIC);
  for (int bit = 0; bit < 31; ++bit) {
    const char* const role = av_disposition_to_string(roles & (1 << bit));
    if (role != nullptr) contents.insert({std::string("the role '") + role + "'"});
  }
  for (const AVPacketSideData& data : side_data_of(stream))
    add_side_data(data, is_decoded, contents);
  return contents;
}

Contents contents_of(const AVFrame& frame) {
  Contents contents;
  for (int i = 0; i < frame.nb_side_data; ++i) add_side_data(*frame.side_data[i], contents);
  add_colour(frame, contents);
  if (is_translucent(frame)) contents.insert({"the alpha", "", Kept::always});
  if (fields_of(frame) == Fields::top_first)
    contents.insert({"the interlaced field order (top field first)", "", Kept::in_y4m});
  if (fields_of(frame) == Fields::bottom_first)
    contents.insert({"the interlaced field order (bottom field first)", "", Kept::in_y4m});
  const AVRational aspect = frame.sample_aspect_ratio;
  if (aspect.num > 0 && aspect.den > 0 && aspect.num != aspect.den)
    contents.insert(
        {"the sample aspect ratio", numbers_text({100 * av_q2d(aspect)}), Kept::in_y4m});
  return contents;
}

std::string list_text(const std::vector<std::string>& names) {
  std::string text;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (i > 0) text += i + 1 < names.size() ? ", " : " and ";
    text += names[i];
  }
  return text;
}

}  // namespace pelnet::movies
