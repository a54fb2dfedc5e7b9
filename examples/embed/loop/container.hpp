// The host's stream, which holds the codec's packets with the filter's strengths beside them
// (docs/reference/stream_formats.md).
#pragma once

#include <istream>
#include <ostream>
#include <string>

#include "frame.hpp"

namespace host {

enum class CodecId { vp9, av1 };

/// Where the filter runs.
enum class Mode {
  none,
  post,  ///< on the output only
  loop   ///< on the output, which also replaces the codec's reference picture
};

// A number is unsigned LEB128: 7 bits a byte from the lowest, with the top bit set if more follow.
inline constexpr int leb128_bits = 7;
inline constexpr unsigned leb128_more = 1 << leb128_bits;

inline void put_number(std::ostream& out, std::uint64_t number) {
  while (number >= leb128_more) {
    out.put(static_cast<char>(number | leb128_more));
    number >>= leb128_bits;
  }
  out.put(static_cast<char>(number));
}

inline std::uint8_t get_byte(std::istream& in) {
  const int byte = in.get();
  if (byte < 0) throw std::runtime_error("the stream is cut short");
  return static_cast<std::uint8_t>(byte);
}

inline std::uint64_t get_number(std::istream& in, std::uint64_t max_value = UINT64_MAX) {
  std::uint64_t number = 0;
  for (int shift = 0;; shift += leb128_bits) {
    const std::uint64_t byte = get_byte(in);
    if (shift >= 64) throw std::runtime_error("the stream is damaged");
    number |= (byte % leb128_more) << shift;
    if (byte < leb128_more) break;
  }
  if (number > max_value) throw std::runtime_error("the stream is damaged");
  return number;
}

/// Writes the length, and then the bytes.
inline void put_bytes(std::ostream& out, const Bytes& bytes) {
  put_number(out, bytes.size());
  out.write(reinterpret_cast<const char*>(bytes.data()),
            static_cast<std::streamsize>(bytes.size()));
}

/// The result grows only as bytes arrive, so that a damaged length cannot claim memory.
inline Bytes get_bytes(std::istream& in) {
  const std::uint64_t length = get_number(in);
  Bytes bytes;
  while (bytes.size() < length) bytes.push_back(get_byte(in));
  return bytes;
}

/// A 32-bit FNV-1a hash of the Y4M tags and every output sample. It shows whether the decoder
/// matched the encoder.
class Digest {
 public:
  template <class Range>
  void add(const Range& values) {
    for (const auto value : values) state_ = (state_ ^ static_cast<std::uint16_t>(value)) * prime;
  }
  std::uint32_t value() const { return state_; }

 private:
  static constexpr std::uint32_t prime = 16777619;
  static constexpr std::uint32_t offset_basis = 2166136261;
  std::uint32_t state_ = offset_basis;
};

struct Header {
  static constexpr std::string_view signature = "PLS";
  static constexpr unsigned version = 1;
  static constexpr unsigned max_quantizer = 63;

  CodecId codec = CodecId::vp9;
  Mode mode = Mode::none;
  int quantizer = 0;
  std::uint64_t model_hash = 0;  ///< 0 without a filter
  Bytes tags;                    ///< the Y4M header's, which give the format

  std::string tag_line() const { return {tags.begin(), tags.end()}; }

  void write(std::ostream& out) const {
    out << signature;
    put_number(out, version);
    put_number(out, static_cast<unsigned>(codec));
    put_number(out, static_cast<unsigned>(mode));
    put_number(out, static_cast<unsigned>(quantizer));
    put_number(out, model_hash);
    put_bytes(out, tags);
  }

  static Header read(std::istream& in) {
    for (const char letter : signature) {
      if (in.get() != letter) throw std::runtime_error("the input is no stream of embed-loop");
    }
    if (get_number(in) != version) throw std::runtime_error("the stream has an unknown version");
    Header header;
    header.codec = static_cast<CodecId>(get_number(in, static_cast<unsigned>(CodecId::av1)));
    header.mode = static_cast<Mode>(get_number(in, static_cast<unsigned>(Mode::loop)));
    header.quantizer = static_cast<int>(get_number(in, max_quantizer));
    header.model_hash = get_number(in);
    header.tags = get_bytes(in);
    // No encoder writes a line break here. It would end the decoded clip's header early.
    if (header.tag_line().find('\n') != std::string::npos) {
      throw std::runtime_error("the stream is damaged");
    }
    return header;
  }
};

}  // namespace host
