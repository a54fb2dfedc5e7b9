// The file formats behind Reader and Writer. Only the files of this folder include it.
#pragma once

#include <string_view>

#include "command/io/frame.hpp"
#include "command/io/input.hpp"
#include "command/io/output.hpp"

namespace pelnet::io {

/// Returns the value of a decimal number without a sign, or a negative value if `text` is none.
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

/// Reads planes of little-endian samples, as in raw and Y4M files, and returns false if the input
/// ends first. `buffer` is only for reuse between calls.
bool read_planar(Input& input, const Format& format, bool alpha, Packing packing, Bytes& buffer,
                 Frame& frame);
void write_planar(Output& output, const Frame& frame, Packing packing);

/// Unpacks interleaved big-endian samples, as in PNG and PNM. A pixel is grey or RGB, followed by
/// alpha if `channels` is even.
Frame from_interleaved(const Bytes& bytes, int width, int height, int channels, int bit_depth);
/// Packs such samples. They are limited to `from` and scaled from that peak to `to`.
Bytes to_interleaved(const Frame& frame, int from, int to);

Frame read_png(Input& input);
/// A `float_scale` above 0 multiplies a PFM's values.
Frame read_pnm(Input& input, double float_scale);
bool is_grey_pfm(Input& input);
/// Returns a grey PFM's own values, from the top row down.
std::vector<float> read_grey_pfm(Input& input, int& width, int& height);
/// Sets `has_attachments` if the pictures that follow only belong to this one, as a gain map does.
Frame read_jpeg(Input& input, bool& has_attachments);
void write_png(Output& output, const Frame& frame);
void write_pnm(Output& output, const Frame& frame, bool pam);

/// Returns the orientation, from 1 to 8, in an Exif block's TIFF structure. The default is upright.
int exif_orientation(std::string_view tiff);
/// Whether the stored rows are shown as columns.
inline bool is_transposed(int orientation) { return orientation >= 5; }
/// Whether the last stored row is shown at the top.
inline bool is_upside_down(int orientation) { return orientation == 3 || orientation == 4; }
/// Turns and mirrors a frame to what viewers show.
void make_upright(Frame& frame, int orientation);

/// Returns the bit depth, of at least 8, that holds `maxval`.
inline int bits_for(int maxval) {
  int bit_depth = 8;
  while (maxval >> bit_depth != 0) ++bit_depth;
  return bit_depth;
}

/// Limits `value` to the peak `from`, and scales it to the peak `to`, with rounding.
inline std::uint16_t rescale(unsigned value, int from, int to) {
  const auto source = static_cast<unsigned>(from);
  if (value > source) value = source;
  if (from != to) value = (value * static_cast<unsigned>(to) + source / 2) / source;
  return static_cast<std::uint16_t>(value);
}

/// Calls `change(sample)` for every sample, alpha included.
template <class F, class Change>
void each_sample(F& frame, const Change& change) {
  for (auto* plane : {&frame.planes[0], &frame.planes[1], &frame.planes[2], &frame.alpha}) {
    for (auto& sample : plane->data) change(sample);
  }
}

}  // namespace pelnet::io
