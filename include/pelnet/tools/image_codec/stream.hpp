// The container of a compressed picture: header, coded latents, checksum
// (docs/reference/stream_formats.md).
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

inline constexpr int first_qualities = 6;  ///< in version 1
inline constexpr int most_qualities = 15;  ///< the header has four bits for one
inline constexpr std::uint8_t signature[3] = {'P', 'L', 'I'}, newest_version = 2;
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

/// Where an encoder writes. Past its capacity it only counts.
struct Payload {
  std::uint8_t* data;
  std::size_t capacity, size = 0;

  void put(const std::uint8_t* bytes, std::size_t count) {
    if (size + count <= capacity) std::copy_n(bytes, count, data + size);
    size += count;
  }
};

inline void write_header(const ImageInfo& info, std::uint8_t* stream, int version = 1) {
  const auto width = static_cast<std::uint16_t>(info.width - 1);
  const auto height = static_cast<std::uint16_t>(info.height - 1);
  std::memcpy(stream, signature, 3);
  stream[3] = static_cast<std::uint8_t>(version);
  std::memcpy(stream + 4, &width, 2);
  std::memcpy(stream + 6, &height, 2);
  stream[8] = static_cast<std::uint8_t>(info.planes << 4 | info.quality);
  std::memcpy(stream + 9, &info.model_hash, 8);
}

inline int version_of(const std::uint8_t* stream) { return stream[sizeof signature]; }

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
  const int version = version_of(stream);
  if (version < 1 || version > newest_version) {
    return Status(Error::unsupported, "the stream has version ", version,
                  "; this decoder reads up to version ", newest_version);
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
  const int qualities = version == 1 ? first_qualities : most_qualities;
  if ((info.planes != 1 && info.planes != 3) || info.quality < 1 || info.quality > qualities)
    return Status(Error::unsupported, "the stream has an unknown quality or number of planes");
  if (size < least_bytes(info.width, info.height)) {
    return Status(Error::bad_data, "too little data for a picture of ", info.width, "x",
                  info.height);
  }
  return info;
}

}  // namespace pelnet
