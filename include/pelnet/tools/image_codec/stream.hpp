// The container of a compressed picture: header, coded latents, checksum (docs/stream_formats.md).
#pragma once

#include <algorithm>

#include "pelnet/core/plane.hpp"
#include "pelnet/entropy/checksum.hpp"

namespace pelnet {

struct ImageInfo {
  int width = 0;
  int height = 0;
  int planes = 3;  ///< 3 for RGB, 1 for grey
  int quality = 1;
  std::uint64_t model_hash = 0;
};

namespace detail::image {

inline constexpr int qualities = 6;
inline constexpr std::uint8_t signature[4] = {'P', 'L', 'I', 1};
inline constexpr std::size_t header_bytes = 17, checksum_bytes = 4;

inline Status check_size(int width, int height) {
  if (std::min(width, height) >= 1 && std::max(width, height) <= max_picture_side &&
      std::int64_t{width} * height <= max_picture_samples) {
    return {};
  }
  return Status(Error::unsupported, "a picture of ", width, "x", height,
                " is outside the limits of ", max_picture_side, " a side and ", max_picture_samples,
                " pixels");
}

/// Streams are padded to this, so that a tiny file cannot ask for a huge picture.
inline std::size_t least_bytes(int width, int height) {
  constexpr int most_pixels_a_byte = 4096;
  return header_bytes + checksum_bytes +
         static_cast<std::size_t>(std::int64_t{width} * height / most_pixels_a_byte);
}

inline void write_header(const ImageInfo& info, std::uint8_t* stream) {
  const auto width = static_cast<std::uint16_t>(info.width - 1);
  const auto height = static_cast<std::uint16_t>(info.height - 1);
  std::memcpy(stream, signature, 4);
  std::memcpy(stream + 4, &width, 2);
  std::memcpy(stream + 6, &height, 2);
  stream[8] = static_cast<std::uint8_t>(info.planes << 4 | info.quality);
  std::memcpy(stream + 9, &info.model_hash, 8);
}

/// Fills in the last four of `size` bytes.
inline void seal(std::uint8_t* stream, std::size_t size) {
  const std::uint32_t crc = crc32(0, stream, size - checksum_bytes);
  std::memcpy(stream + size - checksum_bytes, &crc, checksum_bytes);
}

}  // namespace detail::image

/// Checks a whole compressed picture for damage, and tells what it holds.
inline Result<ImageInfo> read_image_info(const std::uint8_t* stream, std::size_t size) {
  using namespace detail::image;
  if (stream == nullptr || size < 4 || std::memcmp(stream, signature, 3) != 0)
    return Status(Error::bad_data, "not a compressed pelnet picture");
  if (stream[3] != signature[3]) {
    return Status(Error::unsupported, "the stream has version ", stream[3],
                  "; this decoder reads version ", signature[3]);
  }
  if (size < header_bytes + checksum_bytes)
    return Status(Error::bad_data, "the stream is cut short");
  std::uint32_t stated = 0;
  std::memcpy(&stated, stream + size - checksum_bytes, checksum_bytes);
  if (detail::verify_checksums && stated != detail::crc32(0, stream, size - checksum_bytes))
    return Status(Error::bad_data, "the stream is damaged or cut short: its checksum is wrong");
  ImageInfo info{(stream[4] | stream[5] << 8) + 1, (stream[6] | stream[7] << 8) + 1, stream[8] >> 4,
                 stream[8] & 15};
  std::memcpy(&info.model_hash, stream + 9, 8);
  PELNET_TRY(check_size(info.width, info.height));
  if ((info.planes != 1 && info.planes != 3) || info.quality < 1 || info.quality > qualities)
    return Status(Error::unsupported, "the stream has an unknown quality or number of planes");
  if (size < least_bytes(info.width, info.height)) {
    return Status(Error::bad_data, "too little data for a picture of ", info.width, "x",
                  info.height);
  }
  return info;
}

}  // namespace pelnet
