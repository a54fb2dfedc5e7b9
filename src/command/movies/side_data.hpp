// Side data: what a stream or a frame says beside its samples, such as its rotation or HDR levels.
#pragma once

#include <optional>

#include "command/movies/versions.hpp"

namespace pelnet::movies {

/// A kind of side data that a container may state for a stream, or a codec for a frame. Both have
/// the same bytes.
struct SideDataKind {
  AVPacketSideDataType of_stream;
  AVFrameSideDataType of_frame;
  const char* name;
};

inline constexpr const char* rotation_name = "the rotation";

inline constexpr SideDataKind stream_wide_kinds[] = {
    {AV_PKT_DATA_DISPLAYMATRIX, AV_FRAME_DATA_DISPLAYMATRIX, rotation_name},
    {AV_PKT_DATA_STEREO3D, AV_FRAME_DATA_STEREO3D, "the stereo 3D layout"},
    {AV_PKT_DATA_SPHERICAL, AV_FRAME_DATA_SPHERICAL, "the spherical (360-degree) projection"},
    {AV_PKT_DATA_MASTERING_DISPLAY_METADATA, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA,
     "the HDR mastering display"},
    {AV_PKT_DATA_CONTENT_LIGHT_LEVEL, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL,
     "the HDR content light level (MaxCLL)"},
    {AV_PKT_DATA_ICC_PROFILE, AV_FRAME_DATA_ICC_PROFILE, "the ICC colour profile"},
#if LIBAVCODEC_VERSION_MAJOR >= 61
    {AV_PKT_DATA_AMBIENT_VIEWING_ENVIRONMENT, AV_FRAME_DATA_AMBIENT_VIEWING_ENVIRONMENT,
     "the HDR ambient viewing environment"},
#endif
};

/// Returns the side data of a frame as a T, or null.
template <class T>
const T* side_data_as(const AVFrame& frame, AVFrameSideDataType type) {
  const AVFrameSideData* const data = av_frame_get_side_data(&frame, type);
  return data != nullptr ? reinterpret_cast<const T*>(data->data) : nullptr;
}

/// Gives a frame the stream-wide side data that it lacks and `stream` has.
void inherit_side_data(const AVStream& stream, AVFrame& frame);

/// Whether side data only describes how the old stream was coded, so that a copy must not have it
/// and no user misses it.
bool describes_coding(const AVFrameSideData& data);
bool describes_coding(AVPacketSideDataType type);

/// Returns views of the side data that a stream keeps when it is coded anew: that of its first
/// frame, and then its own.
std::vector<AVPacketSideData> side_data_for_copy(const AVStream& from, const AVFrame& first);

/// Returns the Exif orientation that turns a frame as its display matrix does, or nothing if the
/// angle is not a multiple of 90 degrees.
std::optional<int> orientation_of(const AVFrame& frame);

}  // namespace pelnet::movies
