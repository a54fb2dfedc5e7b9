#include "command/io/png_chunks.hpp"

#include <png.h>
#include <zlib.h>

#include <algorithm>
#include <new>

#include "command/io/codecs.hpp"

namespace pelnet::io {
namespace {

using namespace std::string_view_literals;

/// PNG has no standard way to say that 16-bit samples stop lower, so a text chunk does.
constexpr std::string_view maxval_key = "pelnet:maxval\0"sv;
constexpr int full_scale = 65535;

void use_maxval(long long maxval, Frame& frame) {
  bool fits = maxval > 255 && maxval < full_scale && frame.format.bit_depth == 16;
  // An editor may have changed the samples and kept the text.
  each_sample(frame, [&](int sample) { fits = fits && sample <= maxval; });
  if (!fits) return;
  frame.tags.maxval = static_cast<int>(maxval);
  frame.format.bit_depth = bits_for(frame.tags.maxval);
}

/// Undoes the scaling that sBIT reports, unless the low bits hold anything more.
void use_significant_bits(std::string_view counts, Frame& frame) {
  const int bits = counts.empty() ? 0 : *std::max_element(counts.begin(), counts.end());
  if (frame.format.bit_depth != 16 || bits <= 8 || bits >= 16) return;
  const int dropped = 16 - bits;
  const int peak = (1 << bits) - 1;
  bool exact = true;
  each_sample(frame, [&](int sample) {
    // A writer may have shifted the sample, replicated its top bits, or scaled it with rounding.
    const int high = sample >> dropped;
    const int shifted = high << dropped;
    const int replicated = shifted | (high >> (bits - dropped));
    exact = exact && (sample == shifted || sample == replicated ||
                      sample == rescale(static_cast<unsigned>(high), peak, full_scale));
  });
  if (!exact) return;
  each_sample(frame, [&](std::uint16_t& sample) {
    sample = static_cast<std::uint16_t>(sample >> dropped);
  });
  frame.format.bit_depth = bits;
  frame.tags.scaled = true;
}

/// Returns the data of an iCCP chunk.
std::string profile_chunk(const std::string& profile) {
  uLongf size = compressBound(static_cast<uLong>(profile.size()));
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size,
               reinterpret_cast<const Bytef*>(profile.data()),
               static_cast<uLong>(profile.size())) != Z_OK) {
    throw std::bad_alloc();
  }
  // The name ends with a zero, and another names the compression.
  return std::string("ICC profile\0\0"sv) + packed.substr(0, size);
}

}  // namespace

void apply_chunks(const Bytes& file, const Input& input, Frame& frame) {
  constexpr std::size_t signature_bytes = 8;
  constexpr std::size_t framing_bytes = 12;  // a chunk's length, type and CRC
  for (std::size_t at = signature_bytes; at < file.size();) {
    const auto* const chunk = reinterpret_cast<const char*>(&file[at]);
    const std::string_view type(chunk + 4, 4);
    const std::string_view data(chunk + 8, png_get_uint_32(&file[at]));
    const bool animated = type == "acTL" && data.size() >= 4;
    const png_uint_32 frame_count = animated ? png_get_uint_32(&file[at + 8]) : 1;
    if (frame_count > 1) {
      input.fail("is an animated PNG of " + std::to_string(frame_count) +
                 " frames; convert it to Y4M first, as with ffmpeg -i IN.png OUT.y4m");
    }
    if (type == "eXIf") make_upright(frame, exif_orientation(data));
    if (type == "sBIT") use_significant_bits(data, frame);
    if (type == "tEXt" && data.substr(0, maxval_key.size()) == maxval_key)
      use_maxval(parse_number(data.substr(maxval_key.size())), frame);
    for (const char* kept : {"iCCP", "cICP", "sRGB", "gAMA", "cHRM"}) {
      if (type == kept) frame.tags.chunks.push_back({kept, std::string(data)});
    }
    at += data.size() + framing_bytes;
  }
}

bool keeps_units(const Frame& frame) {
  return frame.format.layout == Layout::grey && frame.format.bit_depth > 8 && frame.alpha.empty() &&
         !frame.tags.scaled;
}

std::vector<Chunk> chunks_for(const Frame& frame) {
  std::vector<Chunk> chunks = frame.tags.chunks;
  if (!frame.tags.profile.empty()) chunks.push_back({"iCCP", profile_chunk(frame.tags.profile)});
  if (frame.format.bit_depth == 8 || frame.white() == full_scale) return chunks;
  if (keeps_units(frame)) {
    chunks.push_back({"tEXt", std::string(maxval_key) + std::to_string(frame.white())});
  } else {
    const int channels = frame.format.plane_count() + (frame.alpha.empty() ? 0 : 1);
    chunks.push_back({"sBIT", std::string(static_cast<std::size_t>(channels),
                                          static_cast<char>(frame.format.bit_depth))});
  }
  return chunks;
}

}  // namespace pelnet::io
