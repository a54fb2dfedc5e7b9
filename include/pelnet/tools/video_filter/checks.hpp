// Checks the format, the options and the frames that a host gives the video filter.
#pragma once

#include "pelnet/tools/video_filter/format.hpp"
#include "pelnet/tools/video_filter/history.hpp"

namespace pelnet::detail::video {

inline Status check_format(const VideoFormat& format, const VideoOptions& options) {
  const auto [width, height] = format.luma;
  if (width < 1 || height < 1)
    return Status(Error::invalid_argument, "the video's size is ", width, "x", height);
  // The second limit keeps the state of a clip, up to 55 bytes a luma sample, within the address
  // space.
  constexpr std::int64_t most_samples = sizeof(void*) < 8 ? 1 << 24 : max_picture_samples;
  if (width > max_picture_side || height > max_picture_side ||
      std::int64_t{width} * height > most_samples) {
    return Status(Error::unsupported, "the video's size is ", width, "x", height,
                  "; the limits are ", max_picture_side, " a side and ", most_samples, " samples");
  }
  const bool grey = format.chroma.width == 0 && format.chroma.height == 0;
  if (!grey && (subsampling(width, format.chroma.width) < 0 ||
                subsampling(height, format.chroma.height) < 0)) {
    return Status(Error::invalid_argument, "chroma of ", format.chroma.width, "x",
                  format.chroma.height, " does not fit luma of ", width, "x", height);
  }
  PELNET_TRY(check_bit_depth<std::uint16_t>(format.bit_depth));
  if (options.delay < 0 || options.delay > max_later_frames) {
    return Status(Error::invalid_argument, "delay ", options.delay, " is outside 0..",
                  max_later_frames);
  }
  if (options.strength < 0 || options.strength > full_strength) {
    return Status(Error::invalid_argument, "strength ", options.strength, " is outside 0..",
                  full_strength);
  }
  return {};
}

template <class T>
Status check_frame(const Picture<T>& picture, const char* name, const VideoFormat& format) {
  PELNET_TRY(check_bit_depth<T>(picture.bit_depth));
  if (picture.bit_depth != format.bit_depth) {
    return Status(Error::invalid_argument, name, " has ", picture.bit_depth,
                  " bits, but the video has ", format.bit_depth);
  }
  if (format.high_bits && sizeof(T) == 1)
    return Status(Error::invalid_argument, name, " has bytes, which have no high bits to lie in");
  PELNET_TRY(check_plane(picture.planes[0], name, format.luma.width, format.luma.height));

  const auto [width, height] = format.chroma;
  const Plane<T>& cb = picture.planes[1];
  const Plane<T>& cr = picture.planes[2];
  const bool interleaved = cr.empty();
  bool fits = cb.width == (interleaved ? 2 * width : width) && cb.height == height;
  if (!interleaved) fits = fits && cr.width == width && cr.height == height;
  if (width == 0) fits = cb.empty() && cr.empty();
  if (!fits) {
    return Status(Error::invalid_argument, name, " has chroma that is not the video's, ", width,
                  "x", height, " for each of Cb and Cr");
  }
  if (width != 0) PELNET_TRY(check_plane(cb, name));
  if (!interleaved) PELNET_TRY(check_plane(cr, name));
  return {};
}

}  // namespace pelnet::detail::video
