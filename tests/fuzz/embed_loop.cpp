// libvpx and libaom are not instrumented and have fuzzers of their own, so a trivial codec takes
// their place. All the rest is embed-loop's own code: its container, Y4M and the filter's
// strengths.
#include "fuzz/embed_loop.hpp"

#include <cstdlib>
#include <sstream>

#include "embed/loop/coding.hpp"
#include "embed/loop/stock.hpp"

namespace fuzz {
namespace {

/// Larger frames are within the limits, but would starve the fuzzer. This still allows two blocks.
constexpr int max_loop_samples = 72 * 72;

void refuse_large(const host::Format& format) {
  if (format.width * format.height > max_loop_samples) {
    throw std::runtime_error("too large to fuzz");
  }
}

/// Repeats the packet's bytes as samples. At 10 bits they may exceed the bit depth, as they do if
/// a stock decoder is given a 12-bit packet.
void unpack(const host::Bytes& packet, host::Frame& frame) {
  const int shift = frame.format.bit_depth > 8 ? 4 : 0;
  for (std::size_t i = 0; i < frame.samples.size(); ++i) {
    frame.samples[i] = static_cast<std::uint16_t>(packet[i % packet.size()] << shift);
  }
}

class StubEncoder final : public host::StockEncoder {
 public:
  StubEncoder(const host::Format& /*format*/, int /*quantizer*/) {}

  /// It drops each sample's lowest bits, which leaves the filter something to mend.
  host::Bytes encode(const host::Frame& source, host::Frame& decoded) override {
    host::Bytes packet;
    for (const int sample : source.samples) {
      const int kept = source.format.bit_depth > 8 ? sample >> 4 : sample & 0xF8;
      packet.push_back(static_cast<std::uint8_t>(kept));
    }
    unpack(packet, decoded);
    return packet;
  }
  void replace_reference(const host::Frame& /*frame*/) override {}
};

class StubDecoder final : public host::StockDecoder {
 public:
  explicit StubDecoder(const host::Format& format) : format_(format) { refuse_large(format); }

  host::Frame decode(const host::Bytes& packet) override {
    host::Frame decoded(format_);
    unpack(packet, decoded);
    return decoded;
  }
  void replace_reference(const host::Frame& /*frame*/) override {}

 private:
  host::Format format_;
};

host::FindModel always(const pelnet::Model& filter) {
  return [&filter](std::uint64_t /*hash*/) { return filter; };
}

}  // namespace

std::string decode_loop_stream(const std::string& stream, const pelnet::Model& filter) {
  std::istringstream in(stream);
  std::ostringstream out;
  std::string tags;
  try {
    const host::Header header = host::Header::read(in);
    tags = header.tag_line();
    host::decode<StubDecoder>(header, always(filter), in, out);
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  // The clip that was written must have the header that the stream stated.
  std::istringstream clip(out.str());
  if (host::y4m::read_tags(clip) != tags) std::abort();
  return "";
}

std::string encode_loop_clip(const std::string& clip, const pelnet::Model& filter) {
  host::Header header;
  header.mode = host::Mode::loop;
  header.quantizer = 40;
  std::istringstream in(clip);
  std::ostringstream out;
  try {
    // The size is checked here, since the host makes no encoder for a clip without frames.
    std::istringstream first_line(clip);
    refuse_large(host::y4m::parse_tags(host::y4m::read_tags(first_line)));
    host::encode<StubEncoder>(header, always(filter), in, out);
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  if (!decode_loop_stream(out.str(), filter).empty()) std::abort();
  return "";
}

}  // namespace fuzz
