// The file formats behind Reader and Writer. Internal to this folder.
#pragma once

#include <string_view>

#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/output.hpp"

namespace pelnet::io {

/// A decimal number without a sign, or -1.
long long parse_number(std::string_view text);

struct Y4mHeader {
  Format format;
  bool alpha = false;
  Tags tags;
};

Y4mHeader read_y4m_header(Input& input);
/// Reads a FRAME line and returns its parameters.
std::string read_y4m_marker(Input& input, long long index);
void write_y4m_header(Output& output, const Frame& frame);

/// Little-endian samples, as in raw and Y4M files. False if the input ends first.
bool read_planar(Input& input, const Format& format, bool alpha, Packing packing, Bytes& buffer,
                 Frame& frame);
void write_planar(Output& output, const Frame& frame, Packing packing);

/// Interleaved big-endian samples, as in PNG and PNM: grey or RGB, then alpha if `channels` is
/// even.
Frame from_interleaved(const Bytes& bytes, int width, int height, int channels, int bit_depth);
/// Samples are limited to `from` and scaled from that peak to `to`.
Bytes to_interleaved(const Frame& frame, int from, int to);

Frame read_png(Input& input);
/// A `float_scale` above 0 multiplies a PFM's values.
Frame read_pnm(Input& input, double float_scale);
/// `alone` tells whether any pictures that follow only belong to this one, as a gain map does.
Frame read_jpeg(Input& input, bool& alone);
void write_png(Output& output, const Frame& frame);
void write_pnm(Output& output, const Frame& frame, bool pam);

/// The orientation in an Exif block's TIFF structure: 1 to 8, and 1 if it has none.
int exif_orientation(std::string_view tiff);
/// Turns and mirrors a frame to what viewers show.
void make_upright(Frame& frame, int orientation);

inline int bits_for(int maxval) {
  int bit_depth = 8;
  while (maxval >> bit_depth != 0) ++bit_depth;
  return bit_depth;
}

inline std::uint16_t rescale(unsigned value, int from, int to) {
  const auto source = static_cast<unsigned>(from);
  if (value > source) value = source;
  if (from != to) value = (value * static_cast<unsigned>(to) + source / 2) / source;
  return static_cast<std::uint16_t>(value);
}

/// Calls `change(sample)` for every sample, alpha included.
template <class F, class Change>
void each_sample(F& frame, const Change& change) {
  for (auto* plane : {frame.planes, frame.planes + 1, frame.planes + 2, &frame.alpha}) {
    for (auto& sample : plane->data) change(sample);
  }
}

}  // namespace pelnet::io
