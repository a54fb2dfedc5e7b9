// The container of a compressed picture (docs/reference/stream_formats.md). It has a header, a
// payload and a checksum. Its numbers are little-endian, as is every processor that pelnet runs on.
#pragma once

#include <algorithm>
#include <cstring>

#include "pelnet/core/plane.hpp"
#include "pelnet/entropy/checksum.hpp"

namespace pelnet {

/// This is what the header of a compressed picture says.
struct ImageInfo {
  int width = 0;
  int height = 0;
  int planes = 3;  ///< This is 3 for RGB, and 1 for grey.
  int quality = 1;
  std::uint64_t model_hash = 0;  ///< The decoder needs the model whose Model::hash() is this.
};

namespace detail::image {

inline constexpr std::uint8_t signature[3] = {'P', 'L', 'I'};
/// This is version 2 with a scale of the stream's own, which need not be that of a quality.
inline constexpr std::uint8_t own_scale_version = 3;
inline constexpr std::uint8_t newest_version = 3;

/// The fields of the header start at these bytes.
inline constexpr std::size_t version_offset = 3;
inline constexpr std::size_t width_offset = 4;   ///< Two bytes hold the width less 1.
inline constexpr std::size_t height_offset = 6;  ///< Two bytes hold the height less 1.
inline constexpr std::size_t format_offset = 8;  ///< One byte holds the planes and the quality.
inline constexpr std::size_t model_hash_offset = 9;
inline constexpr std::size_t header_bytes = 17;
inline constexpr std::size_t checksum_bytes = 4;

/// The quality takes the low bits of its byte, and the number of planes the rest.
inline constexpr int quality_bits = 4;
inline constexpr int most_qualities = (1 << quality_bits) - 1;
inline constexpr int version1_qualities = 6;

inline Status check_size(int width, int height) {
  if (std::min(width, height) >= 1 && std::max(width, height) <= max_picture_side &&
      std::int64_t{width} * height <= max_picture_samples) {
    return {};
  }
  return Status(Error::unsupported, "a picture of ", width, "x", height,
                " is outside the limits of ", max_picture_side, " a side and ", max_picture_samples,
                " pixels");
}

/// Streams are padded to this size, so that a tiny file cannot ask for a huge picture.
inline std::size_t least_bytes(int width, int height) {
  constexpr int most_pixels_per_byte = 4096;
  return header_bytes + checksum_bytes +
         static_cast<std::size_t>(std::int64_t{width} * height / most_pixels_per_byte);
}

/// An encoder writes into this. Past its capacity it only counts, so `size` may exceed `capacity`.
struct Payload {
  std::uint8_t* data = nullptr;
  std::size_t capacity = 0;
  std::size_t size = 0;

  bool fits() const { return size <= capacity; }

  void put(const std::uint8_t* bytes, std::size_t count) {
    if (size + count <= capacity) std::copy_n(bytes, count, data + size);
    size += count;
  }
  void put_byte(std::uint8_t byte) { put(&byte, 1); }
};

template <class Field>
void put_field(std::uint8_t* at, Field value) {
  std::memcpy(at, &value, sizeof value);
}

template <class Field>
Field get_field(const std::uint8_t* at) {
  Field value = 0;
  std::memcpy(&value, at, sizeof value);
  return value;
}

inline void write_header(const ImageInfo& info, std::uint8_t* stream, int version = 1) {
  std::memcpy(stream, signature, sizeof signature);
  stream[version_offset] = static_cast<std::uint8_t>(version);
  put_field(stream + width_offset, static_cast<std::uint16_t>(info.width - 1));
  put_field(stream + height_offset, static_cast<std::uint16_t>(info.height - 1));
  stream[format_offset] = static_cast<std::uint8_t>((info.planes << quality_bits) | info.quality);
  put_field(stream + model_hash_offset, info.model_hash);
}

/// Reads the fields without checking them.
inline ImageInfo read_header(const std::uint8_t* stream) {
  ImageInfo info;
  info.width = get_field<std::uint16_t>(stream + width_offset) + 1;
  info.height = get_field<std::uint16_t>(stream + height_offset) + 1;
  info.planes = stream[format_offset] >> quality_bits;
  info.quality = stream[format_offset] & most_qualities;
  info.model_hash = get_field<std::uint64_t>(stream + model_hash_offset);
  return info;
}

inline int version_of(const std::uint8_t* stream) { return stream[version_offset]; }

/// Writes the checksum of a stream of `size` bytes into its last four.
inline void seal(std::uint8_t* stream, std::size_t size) {
  const std::size_t covered = size - checksum_bytes;
  put_field(stream + covered, crc32(0, stream, covered));
}

/// Returns the part of a stream's buffer that the payload may fill.
inline Payload payload_in(std::uint8_t* stream, std::size_t capacity) {
  return {stream + header_bytes, capacity - header_bytes - checksum_bytes};
}

/// Puts the header, any padding and the checksum around a payload. Returns the stream's size.
inline std::size_t complete_stream(const ImageInfo& info, int version, std::size_t payload_size,
                                   std::uint8_t* stream) {
  const std::size_t payload_end = header_bytes + payload_size;
  const std::size_t size =
      std::max(payload_end + checksum_bytes, least_bytes(info.width, info.height));
  std::fill(stream + payload_end, stream + size, std::uint8_t{0});
  write_header(info, stream, version);
  seal(stream, size);
  return size;
}

inline bool checksum_matches(const std::uint8_t* stream, std::size_t size) {
  const std::size_t covered = size - checksum_bytes;
  return get_field<std::uint32_t>(stream + covered) == crc32(0, stream, covered);
}

}  // namespace detail::image

/// Checks a whole compressed picture for damage, and returns what its header says.
inline Result<ImageInfo> read_image_info(const std::uint8_t* stream, std::size_t size) {
  using namespace detail::image;
  if (stream == nullptr || size <= version_offset ||
      std::memcmp(stream, signature, sizeof signature) != 0) {
    return Status(Error::bad_data, "not a compressed pelnet picture");
  }
  const int stream_version = version_of(stream);
  if (stream_version < 1 || stream_version > newest_version) {
    return Status(Error::unsupported, "the stream has version ", stream_version,
                  "; this decoder reads up to version ", newest_version);
  }
  if (size < header_bytes + checksum_bytes)
    return Status(Error::bad_data, "the stream is cut short");
  if (detail::verify_checksums && !checksum_matches(stream, size))
    return Status(Error::bad_data, "the stream is damaged or cut short: its checksum is wrong");
  const ImageInfo info = read_header(stream);
  PELNET_TRY(check_size(info.width, info.height));
  const int qualities = stream_version == 1 ? version1_qualities : most_qualities;
  if ((info.planes != 1 && info.planes != 3) || info.quality < 1 || info.quality > qualities)
    return Status(Error::unsupported, "the stream has an unknown quality or number of planes");
  if (size < least_bytes(info.width, info.height)) {
    return Status(Error::bad_data, "too little data for a picture of ", info.width, "x",
                  info.height);
  }
  return info;
}

/// The same, but a picture of more than `max_pixels` is Error::unsupported. A host calls this
/// before it takes memory for a stream that it does not trust.
inline Result<ImageInfo> read_image_info(const std::uint8_t* stream, std::size_t size,
                                         std::int64_t max_pixels) {
  PELNET_TRY_VALUE(info, read_image_info(stream, size));
  if (std::int64_t{info.width} * info.height <= max_pixels) return info;
  return Status(Error::unsupported, "a picture of ", info.width, "x", info.height,
                " has more than the limit of ", max_pixels, " pixels");
}

}  // namespace pelnet
