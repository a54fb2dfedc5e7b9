// Hides the differences between FFmpeg's versions, from 5.1 on.
#pragma once

#include <cstring>

#include "command/movies/libav.hpp"

namespace pelnet::movies {

/// Returns the pixel formats that an encoder takes. None means that it does not say.
inline std::vector<AVPixelFormat> pixel_formats_of(const AVCodec& codec) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(61, 13, 100)
  const void* config = nullptr;
  avcodec_get_supported_config(nullptr, &codec, AV_CODEC_CONFIG_PIX_FORMAT, 0, &config, nullptr);
  const auto* each = static_cast<const AVPixelFormat*>(config);
#else
  const AVPixelFormat* each = codec.pix_fmts;
#endif
  std::vector<AVPixelFormat> formats;
  for (; each != nullptr && *each != AV_PIX_FMT_NONE; ++each) formats.push_back(*each);
  return formats;
}

inline std::vector<AVPacketSideData> side_data_of(const AVStream& stream) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
  const AVPacketSideData* const first = stream.codecpar->coded_side_data;
  return {first, first + stream.codecpar->nb_coded_side_data};
#else
  return {stream.side_data, stream.side_data + stream.nb_side_data};
#endif
}

/// Replaces any side data of that type.
inline void set_side_data(AVStream& stream, AVPacketSideDataType type, const std::uint8_t* data,
                          std::size_t size) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
  AVCodecParameters& coded = *stream.codecpar;
  std::uint8_t* const to = allocated(av_packet_side_data_new(&coded.coded_side_data,
                                                             &coded.nb_coded_side_data, type, size,
                                                             /*flags=*/0))
                               ->data;
#else
  std::uint8_t* const to = allocated(av_stream_new_side_data(&stream, type, size));
#endif
  std::memcpy(to, data, size);
}

/// Tells an encoder that is not yet open of side data that holds for the whole stream. Before
/// FFmpeg 7 an encoder cannot be told.
inline void announce_side_data([[maybe_unused]] AVCodecContext& encoder,
                               [[maybe_unused]] const AVFrameSideData& data) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(61, 2, 100)
  const int result = av_frame_side_data_clone(&encoder.decoded_side_data,
                                              &encoder.nb_decoded_side_data, &data, /*flags=*/0);
  if (result < 0) throw std::bad_alloc();
#endif
}

/// The Matroska muxer writes a rotation from FFmpeg 6.1 on.
inline constexpr bool matroska_keeps_rotation =
    LIBAVFORMAT_VERSION_INT >= AV_VERSION_INT(60, 16, 100);

/// From FFmpeg 7.1 on, the MP4 muxer adds a second box for stereo, which hides the first one's
/// layout from FFmpeg's own demuxer.
inline constexpr bool mp4_keeps_stereo_layout =
    LIBAVFORMAT_VERSION_INT < AV_VERSION_INT(61, 7, 100);

enum class Fields { progressive, top_first, bottom_first };

inline Fields fields_of(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  const bool interlaced = (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
  const bool top_first = (frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0;
#else
  const bool interlaced = frame.interlaced_frame != 0;
  const bool top_first = frame.top_field_first != 0;
#endif
  if (!interlaced) return Fields::progressive;
  return top_first ? Fields::top_first : Fields::bottom_first;
}

inline void mark_interlaced(AVFrame& frame, Fields fields) {
#ifdef AV_FRAME_FLAG_INTERLACED
  frame.flags |= AV_FRAME_FLAG_INTERLACED;
  frame.flags &= ~AV_FRAME_FLAG_TOP_FIELD_FIRST;
  if (fields == Fields::top_first) frame.flags |= AV_FRAME_FLAG_TOP_FIELD_FIRST;
#else
  frame.interlaced_frame = 1;
  frame.top_field_first = fields == Fields::top_first ? 1 : 0;
#endif
}

/// Returns 0 if the duration is not known.
inline std::int64_t duration_of(const AVFrame& frame) {
#if LIBAVUTIL_VERSION_INT >= AV_VERSION_INT(57, 30, 100)
  return frame.duration;
#else
  return frame.pkt_duration;
#endif
}

/// Lets a decoder that is not yet open pass the number of each packet on to its frame.
inline void pass_on_packet_numbers([[maybe_unused]] AVCodecContext& decoder) {
#ifdef AV_CODEC_FLAG_COPY_OPAQUE
  decoder.flags |= AV_CODEC_FLAG_COPY_OPAQUE;
#endif
}

inline void set_packet_number(AVPacket& packet, std::intptr_t number) {
#ifdef AV_CODEC_FLAG_COPY_OPAQUE
  std::memcpy(static_cast<void*>(&packet.opaque), &number, sizeof number);
#else
  packet.pos = number;
#endif
}

/// Returns the number of the packet from which a frame was decoded.
inline std::intptr_t packet_number_of(const AVFrame& frame) {
#ifdef AV_CODEC_FLAG_COPY_OPAQUE
  return reinterpret_cast<std::intptr_t>(frame.opaque);
#else
  return static_cast<std::intptr_t>(frame.pkt_pos);
#endif
}

/// Whether the file holds a picture that is made of tiles, each of which is a stream. Before
/// FFmpeg 7 no such file can be decoded at all.
inline bool has_tile_grid([[maybe_unused]] const AVFormatContext& file) {
#if LIBAVFORMAT_VERSION_MAJOR >= 61
  for (unsigned i = 0; i < file.nb_stream_groups; ++i) {
    if (file.stream_groups[i]->type == AV_STREAM_GROUP_PARAMS_TILE_GRID) return true;
  }
#endif
  return false;
}

}  // namespace pelnet::movies
