// The container: a header, then groups of pictures, each sealed by a checksum of all so far.
#pragma once

#include "codec/codec.hpp"

namespace pelnet::codec {

inline constexpr int max_group_length = 8;

Status check_header(const Header& header);

/// A picture's data is padded to this, so that a tiny file cannot ask for a huge picture.
std::size_t least_payload(const Header& header);

class StreamWriter {
 public:
  /// The bytes of one group, after those of the header if it is the first.
  Bytes group(const Header& header, const Hashes& hashes, const std::vector<Bytes>& payloads,
              const std::vector<std::string>& metadata = {});
  static Bytes end() { return {0}; }

 private:
  bool started_ = false;
  std::uint32_t checksum_ = 0;
};

struct Payload {
  const std::uint8_t* data;
  std::size_t size;
};

/// It points into the bytes that it was parsed from.
struct Stream {
  Header header;
  Hashes hashes;
  std::vector<std::vector<Payload>> groups;
  std::vector<std::string> picture_metadata;
};

Result<Stream> parse_stream(const Bytes& bytes);

}  // namespace pelnet::codec
