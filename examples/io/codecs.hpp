// The file formats behind Reader and Writer. Internal to this folder.
#pragma once

#include <string_view>

#include "io/frame.hpp"
#include "io/input.hpp"
#include "io/output.hpp"

namespace pelnet::io {

/// A decimal number without a sign, or -1.
long long parse_number(std::string_view text);

struct Y4mHeader {
  Format format;
  bool alpha = false;
  std::string tags;
};

Y4mHeader read_y4m_header(Input& input);
/// Reads a FRAME line and returns its parameters.
std::string read_y4m_marker(Input& input, long long index);
void write_y4m_header(Output& output, const Frame& frame);

/// Planar little-endian samples, as in raw and Y4M files. False if the input ends first.
bool read_planar(Input& input, const Format& format, bool alpha, Bytes& buffer, Frame& frame);
void write_planar(Output& output, const Frame& frame);

/// Interleaved big-endian samples, as in PNG and PNM: grey or RGB, then alpha if `channels` is
/// even.
Frame from_interleaved(const Bytes& bytes, int width, int height, int channels, int bit_depth);
/// Samples are limited to `from` and scaled from that peak to `to`.
Bytes to_interleaved(const Frame& frame, int from, int to);

Frame read_png(Input& input);
Frame read_pnm(Input& input);
Frame read_jpeg(Input& input);
void write_png(Output& output, const Frame& frame);
void write_pnm(Output& output, const Frame& frame, bool pam);

/// The sample value that means white.
inline int white_of(const Frame& frame) {
  const int maxval = frame.tags.maxval;
  const bool applies = maxval > frame.format.peak() / 2 && maxval <= frame.format.peak();
  return applies && maxval >= 255 ? maxval : frame.format.peak();
}

inline std::uint16_t rescale(unsigned value, int from, int to) {
  const auto source = static_cast<unsigned>(from);
  if (value > source) value = source;
  if (from != to) value = (value * static_cast<unsigned>(to) + source / 2) / source;
  return static_cast<std::uint16_t>(value);
}

}  // namespace pelnet::io
