// The container (docs/reference/stream_formats.md). It holds a header and then groups of pictures.
// Each group ends with a checksum of everything before it.
#pragma once

#include "codec/codec.hpp"

namespace pelnet::codec {

inline constexpr int max_group_length = 8;

Status check_header(const Header& header);

/// A picture's payload is padded to this size, so that a tiny file cannot ask for a huge picture.
std::size_t min_payload_size(const Header& header);

class StreamWriter {
 public:
  /// Returns the bytes of one group, after those of the header if it is the first. `payloads` are
  /// in coding order, and `metadata` in display order.
  Bytes group(const Header& header, const Hashes& hashes, const std::vector<Bytes>& payloads,
              const std::vector<std::string>& metadata = {});
  /// A group of no pictures ends the stream.
  static Bytes end() { return {0}; }

 private:
  bool started_ = false;
  std::uint32_t checksum_ = 0;
};

/// The range-coded bytes of one picture.
struct Payload {
  const std::uint8_t* data;
  std::size_t size;
};

/// A parsed stream. Its payloads point into the bytes that it was parsed from.
struct Stream {
  Header header;
  Hashes hashes;
  std::vector<std::vector<Payload>> groups;
  std::vector<std::string> picture_metadata;
};

Result<Stream> parse_stream(const Bytes& bytes);

}  // namespace pelnet::codec
