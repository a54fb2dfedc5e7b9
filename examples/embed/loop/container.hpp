// The host's stream: the codec's packets, with the filter's strengths beside them
// (docs/reference/stream_formats.md).
#pragma once

#include <istream>
#include <ostream>
#include <string>

#include "frame.hpp"

namespace host {

enum class CodecId { vp9, av1 };
enum class Mode { none, post, loop };

/// In LEB128.
inline void put_number(std::ostream& out, std::uint64_t number) {
  for (; number >= 128; number >>= 7) out.put(static_cast<char>(number | 128));
  out.put(static_cast<char>(number));
}

inline std::uint64_t get_number(std::istream& in, std::uint64_t most = UINT64_MAX) {
  std::uint64_t number = 0;
  for (int shift = 0, byte = 128; byte >= 128; shift += 7) {
    if ((byte = in.get()) < 0) throw std::runtime_error("the stream is cut short");
    if (shift >= 64) throw std::runtime_error("the stream is damaged");
    number |= static_cast<std::uint64_t>(byte & 127) << shift;
  }
  if (number > most) throw std::runtime_error("the stream is damaged");
  return number;
}

inline void put_bytes(std::ostream& out, const Bytes& bytes) {
  put_number(out, bytes.size());
  out.write(reinterpret_cast<const char*>(bytes.data()),
            static_cast<std::streamsize>(bytes.size()));
}

/// Grows only as bytes arrive, so that a damaged length asks for no memory.
inline Bytes get_bytes(std::istream& in) {
  Bytes bytes;
  for (std::uint64_t left = get_number(in); left > 0; --left) {
    const int byte = in.get();
    if (byte < 0) throw std::runtime_error("the stream is cut short");
    bytes.push_back(static_cast<std::uint8_t>(byte));
  }
  return bytes;
}

/// FNV-1a, over the header and every output sample. It shows that a decoder matched the encoder.
class Digest {
 public:
  template <class Range>
  void add(const Range& values) {
    for (const auto value : values) state_ = (state_ ^ static_cast<std::uint16_t>(value)) * prime;
  }
  std::uint32_t value() const { return state_; }

 private:
  static constexpr std::uint32_t prime = 16777619;
  std::uint32_t state_ = 2166136261;
};

struct Header {
  static constexpr std::string_view signature = "PLS";
  static constexpr unsigned version = 1, most_quantizer = 63;

  CodecId codec = CodecId::vp9;
  Mode mode = Mode::none;
  int quantizer = 0;
  std::uint64_t model_hash = 0;  ///< 0 without a filter
  Bytes tags;                    ///< of the Y4M header, which give the format

  std::string tag_line() const { return {tags.begin(), tags.end()}; }

  void write(std::ostream& out) const {
    out << signature;
    for (const int field :
         {int{version}, static_cast<int>(codec), static_cast<int>(mode), quantizer})
      put_number(out, static_cast<unsigned>(field));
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
    header.quantizer = static_cast<int>(get_number(in, most_quantizer));
    header.model_hash = get_number(in);
    header.tags = get_bytes(in);
    return header;
  }
};

}  // namespace host
