#include "command/movies/side_data.hpp"

#include <cmath>
#include <string_view>

#include "command/io/tags.hpp"

namespace pelnet::movies {

void inherit_side_data(const AVStream& stream, AVFrame& frame) {
  for (const AVPacketSideData& data : side_data_of(stream)) {
    for (const SideDataKind& kind : stream_wide_kinds) {
      if (kind.of_stream != data.type) continue;
      if (av_frame_get_side_data(&frame, kind.of_frame) != nullptr) continue;
      AVFrameSideData* const made =
          allocated(av_frame_new_side_data(&frame, kind.of_frame, data.size));
      std::memcpy(made->data, data.data, data.size);
    }
  }
}

bool describes_coding(const AVFrameSideData& data) {
  if (data.type == AV_FRAME_DATA_SEI_UNREGISTERED) {
    // Encoders write their name and settings there, after a UUID.
    constexpr std::size_t uuid_bytes = 16;
    if (data.size < uuid_bytes) return false;
    const std::string_view text(reinterpret_cast<const char*>(data.data) + uuid_bytes,
                                data.size - uuid_bytes);
    const std::string_view start = text.substr(0, 4);
    return start == "x264" || start == "x265" || start == "Lavc";
  }
  // MPEG-2 has the last two in every stream, whether or not they say anything.
  return data.type == AV_FRAME_DATA_VIDEO_ENC_PARAMS || data.type == AV_FRAME_DATA_MOTION_VECTORS ||
         data.type == AV_FRAME_DATA_FILM_GRAIN_PARAMS || data.type == AV_FRAME_DATA_PANSCAN ||
         data.type == AV_FRAME_DATA_GOP_TIMECODE;
}

bool describes_coding(AVPacketSideDataType type) {
  return type == AV_PKT_DATA_CPB_PROPERTIES || type == AV_PKT_DATA_PALETTE ||
         type == AV_PKT_DATA_NEW_EXTRADATA;
}

std::vector<AVPacketSideData> side_data_for_copy(const AVStream& from, const AVFrame& first) {
  std::vector<AVPacketSideData> kept;
  for (const SideDataKind& kind : stream_wide_kinds) {
    if (const AVFrameSideData* const data = av_frame_get_side_data(&first, kind.of_frame))
      kept.push_back({data->data, data->size, kind.of_stream});
  }
  for (const AVPacketSideData& data : side_data_of(from)) {
    // A configuration record would promise a layer that the new stream does not have.
    const char* const name = av_packet_side_data_name(data.type);
    const bool is_record =
        name != nullptr && io::lower_case(name).find("configuration") != std::string::npos;
    if (!describes_coding(data.type) && !is_record) kept.push_back(data);
  }
  return kept;
}

std::optional<int> orientation_of(const AVFrame& frame) {
  const auto* const matrix = side_data_as<std::int32_t>(frame, AV_FRAME_DATA_DISPLAYMATRIX);
  if (matrix == nullptr) return io::upright_orientation;
  // The sample at (x, y) is shown at (a x + c y, b x + d y).
  const double a = matrix[0];
  const double b = matrix[1];
  const double c = matrix[3];
  const double d = matrix[4];
  const double straight = std::abs(a) + std::abs(d);
  const double crossed = std::abs(b) + std::abs(c);
  constexpr double tolerance = 0.01;  // This is about half a degree.
  // Both tables are indexed by whether the stored y is reversed, and then by whether x is.
  constexpr int straight_orientations[2][2] = {{1, 2}, {4, 3}};
  constexpr int transposed_orientations[2][2] = {{5, 8}, {6, 7}};
  if (crossed <= tolerance * straight) return straight_orientations[d < 0][a < 0];
  if (straight <= tolerance * crossed) return transposed_orientations[c < 0][b < 0];
  return std::nullopt;
}

}  // namespace pelnet::movies
