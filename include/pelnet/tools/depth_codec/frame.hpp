// The container of a compressed depth map (docs/reference/depth_format.md):
//
//     header | metadata | directory | table of values | stripes | padding | checksum
//
// Its numbers are little-endian, as is every processor that pelnet runs on.
#pragma once

#include <algorithm>
#include <cstring>

#include "pelnet/core/plane.hpp"
#include "pelnet/entropy/checksum.hpp"

namespace pelnet {

/// This is what the header of a frame says.
struct DepthInfo {
  int width = 0;
  int height = 0;
  int bit_depth = 16;
  /// The encoder's settings of these names. The share is rounded down to millionths.
  int max_error = 0;
  double max_relative_error = 0;
  float step = 0;
  std::uint64_t model_hash = 0;  ///< The decoder needs the model whose Model::hash() is this.
  std::size_t frame_size = 0;    ///< The next frame of a clip starts after so many bytes.
  /// This points into the frame. Only DepthCodec::decode() checks it for damage.
  const std::uint8_t* metadata = nullptr;
  std::size_t metadata_size = 0;
};

/// depth_frame_size() needs so many bytes.
inline constexpr std::size_t depth_header_size = 40;

namespace detail::pld {

inline constexpr char signature[3] = {'P', 'L', 'D'};
inline constexpr std::uint8_t format_version = 1;
inline constexpr int millionths = 1000000;
inline constexpr std::size_t most_metadata = UINT16_MAX;
inline constexpr int most_stripes = 256;
inline constexpr std::size_t checksum_bytes = 4;

/// This is the header as it is stored.
struct Header {
  char signature[3];
  std::uint8_t version;
  std::uint32_t frame_size;
  std::uint16_t width_less_1;
  std::uint16_t height_less_1;
  std::uint8_t bit_depth;
  std::uint8_t stripes_less_1;
  std::uint16_t metadata_size;
  std::uint64_t model_hash;
  std::uint32_t step_bits;  ///< These are the bits of a float, which is 0 for whole numbers.
  std::uint32_t max_error_millionths;
  std::uint16_t max_error;
  std::uint16_t table_size;
  std::uint32_t checksum;  ///< It covers the fields before it, so a reader can trust the size.

  int width() const { return width_less_1 + 1; }
  int height() const { return height_less_1 + 1; }
  int stripes() const { return stripes_less_1 + 1; }
  std::size_t directory_offset() const { return sizeof(Header) + metadata_size; }
};
static_assert(sizeof(Header) == depth_header_size, "the header has no padding");

/// This is a stripe as the directory lists it.
struct StripeEntry {
  static constexpr std::size_t bytes = 6;
  /// The directory's size of a stripe has this bit set if it is stored.
  static constexpr std::uint32_t stored_flag = 1U << 31;

  int top;
  int rows;
  bool stored;  ///< The stripe holds the samples themselves, since coding would enlarge them.
  std::size_t offset;  ///< This counts from the start of the frame.
  std::size_t size;

  void write(std::uint8_t* to) const {
    const auto rows_less_1 = static_cast<std::uint16_t>(rows - 1);
    const std::uint32_t flagged_size =
        static_cast<std::uint32_t>(size) | (stored ? stored_flag : 0);
    std::memcpy(to, &rows_less_1, sizeof rows_less_1);
    std::memcpy(to + sizeof rows_less_1, &flagged_size, sizeof flagged_size);
  }

  /// The directory does not hold `top` and `offset`, which follow from the stripes before.
  static StripeEntry read(const std::uint8_t* from, int top, std::size_t offset) {
    std::uint16_t rows_less_1 = 0;
    std::uint32_t flagged_size = 0;
    std::memcpy(&rows_less_1, from, sizeof rows_less_1);
    std::memcpy(&flagged_size, from + sizeof rows_less_1, sizeof flagged_size);
    return {top, rows_less_1 + 1, (flagged_size & stored_flag) != 0, offset,
            flagged_size & ~stored_flag};
  }
};

inline std::size_t table_offset(const Header& header) {
  return header.directory_offset() +
         StripeEntry::bytes * static_cast<std::size_t>(header.stripes());
}

/// Returns the bytes of stored rows. Their samples are packed, and only the last byte has spare
/// bits.
inline std::size_t stored_size(int width, int rows, int bit_depth) {
  return static_cast<std::size_t>((std::int64_t{width} * rows * bit_depth + 7) / 8);
}

/// Frames are padded to this size, so that a tiny file cannot ask for a huge map.
inline std::size_t least_frame_size(const Header& header) {
  constexpr int most_samples_per_byte = 4096;
  const std::int64_t samples = std::int64_t{header.width()} * header.height();
  return table_offset(header) + static_cast<std::size_t>(samples / most_samples_per_byte) +
         checksum_bytes;
}

/// This is the size of a frame whose stripes are all stored, each with a byte for its spare bits.
inline std::size_t largest_frame_size(const Header& header) {
  return table_offset(header) + stored_size(header.width(), header.height(), header.bit_depth) +
         static_cast<std::size_t>(header.stripes()) + checksum_bytes;
}

inline Status check_map_size(int width, int height, std::int64_t max_pixels = max_picture_samples) {
  const std::int64_t limit = std::min(max_pixels, max_picture_samples);
  if (std::min(width, height) >= 1 && std::max(width, height) <= max_picture_side &&
      std::int64_t{width} * height <= limit) {
    return {};
  }
  return Status(Error::unsupported, "a map of ", width, "x", height, " is outside the limits of ",
                max_picture_side, " a side and ", limit, " pixels");
}

/// Returns whether these are the bits of a step: a positive float, from 2^-64 up to 2^64. The bits
/// are tested, since -ffast-math may drop a test for NaN.
constexpr bool is_step(std::uint32_t bits) { return bits >= 0x1f800000 && bits <= 0x5f800000; }

inline std::uint32_t header_checksum(const std::uint8_t* frame) {
  return crc32(0, frame, sizeof(Header) - checksum_bytes);
}

/// The frame's checksum covers all between the header and itself. It starts from the checksum of
/// the header's fields, so that no header fits the data of another frame.
inline std::uint32_t frame_checksum(const std::uint8_t* frame, std::size_t size) {
  return crc32(header_checksum(frame), frame + sizeof(Header),
               size - sizeof(Header) - checksum_bytes);
}

/// Writes the header and both checksums of a frame that is otherwise complete.
inline void seal(const Header& header, std::uint8_t* frame) {
  std::memcpy(frame, &header, sizeof header);
  const std::uint32_t of_header = header_checksum(frame);
  std::memcpy(frame + sizeof header - checksum_bytes, &of_header, checksum_bytes);
  const std::uint32_t of_frame = frame_checksum(frame, header.frame_size);
  std::memcpy(frame + header.frame_size - checksum_bytes, &of_frame, checksum_bytes);
}

inline bool is_intact(const std::uint8_t* frame, std::size_t size) {
  std::uint32_t stated = 0;
  std::memcpy(&stated, frame + size - checksum_bytes, checksum_bytes);
  return !verify_checksums || stated == frame_checksum(frame, size);
}

/// Reads and checks a header. The rest of the frame need not be there.
inline Result<Header> read_header(const std::uint8_t* data, std::size_t size) {
  if (data == nullptr || std::memcmp(data, signature, std::min(size, sizeof signature)) != 0)
    return Status(Error::bad_data, "not a compressed pelnet depth map");
  if (size < sizeof(Header)) return Status(Error::bad_data, "the frame is cut short in its header");
  Header header{};
  std::memcpy(&header, data, sizeof header);
  if (verify_checksums && header.checksum != header_checksum(data))
    return Status(Error::bad_data, "the frame's header is damaged: its checksum is wrong");
  if (header.version != format_version) {
    return Status(Error::unsupported, "the frame has version ", header.version,
                  "; this decoder reads version ", format_version);
  }
  PELNET_TRY(check_map_size(header.width(), header.height()));
  if (header.bit_depth < 8 || header.bit_depth > 16 || header.max_error_millionths >= millionths ||
      (header.step_bits != 0 && !is_step(header.step_bits))) {
    return Status(Error::bad_data, "the frame has an impossible bit depth, bound or step");
  }
  if (header.frame_size < least_frame_size(header) ||
      header.frame_size > largest_frame_size(header)) {
    return Status(Error::bad_data, header.frame_size, " bytes cannot be a map of ", header.width(),
                  "x", header.height());
  }
  return header;
}

/// This also requires that all of the frame is there.
inline Result<Header> read_whole_header(const std::uint8_t* data, std::size_t size) {
  PELNET_TRY_VALUE(header, read_header(data, size));
  if (size >= header.frame_size) return header;
  return Status(Error::bad_data, "the frame is cut short: it has ", size, " of its ",
                header.frame_size, " bytes");
}

/// Reads the directory, and checks that the stripes fill the map and fit in the frame.
inline Status read_directory(const Header& header, const std::uint8_t* frame,
                             StripeEntry* stripes) {
  const std::size_t end = header.frame_size - checksum_bytes;
  const std::uint8_t* entry = frame + header.directory_offset();
  std::size_t offset = table_offset(header) + header.table_size;
  int top = 0;
  for (int i = 0; i < header.stripes(); ++i) {
    const StripeEntry stripe = StripeEntry::read(entry, top, offset);
    const bool fits =
        stripe.rows <= header.height() - top && offset <= end && stripe.size <= end - offset;
    if (!fits || (stripe.stored &&
                  stripe.size != stored_size(header.width(), stripe.rows, header.bit_depth)))
      return Status(Error::bad_data, "stripe ", i, " does not fit in its frame");
    stripes[i] = stripe;
    entry += StripeEntry::bytes;
    top += stripe.rows;
    offset += stripe.size;
  }
  if (top == header.height()) return {};
  return Status(Error::bad_data, "the frame's stripes have ", top, " of its ", header.height(),
                " rows");
}

}  // namespace detail::pld

/// Returns the size of the frame that starts at `data`, from its first `depth_header_size` bytes. A
/// reader of a pipe learns from it how much more to read. After damage, the next frame starts at
/// the next byte for which this succeeds.
inline Result<std::size_t> depth_frame_size(const std::uint8_t* data, std::size_t size) {
  PELNET_TRY_VALUE(header, detail::pld::read_header(data, size));
  return std::size_t{header.frame_size};
}

/// Returns what the header of the frame at `data` says. Other frames may follow it. This refuses a
/// map that the data is too short to hold, or that has more than `max_pixels`, so call it before
/// you allocate the map.
inline Result<DepthInfo> read_depth_info(const std::uint8_t* data, std::size_t size,
                                         std::int64_t max_pixels = max_picture_samples) {
  using namespace detail::pld;
  PELNET_TRY_VALUE(header, read_whole_header(data, size));
  PELNET_TRY(check_map_size(header.width(), header.height(), max_pixels));
  DepthInfo info;
  info.width = header.width();
  info.height = header.height();
  info.bit_depth = header.bit_depth;
  info.max_error = header.max_error;
  info.max_relative_error = static_cast<double>(header.max_error_millionths) / millionths;
  std::memcpy(&info.step, &header.step_bits, sizeof info.step);
  info.model_hash = header.model_hash;
  info.frame_size = header.frame_size;
  info.metadata = data + sizeof header;
  info.metadata_size = header.metadata_size;
  return info;
}

}  // namespace pelnet
