// Pictures that own their samples.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "command/io/tags.hpp"
#include "pelnet/core/plane.hpp"

namespace pelnet::io {

enum class Layout { grey, yuv411, yuv420, yuv422, yuv444, rgb };

/// Returns the length of a side after subsampling by 2^shift, rounded up.
constexpr int subsample(int length, int shift) { return (length + (1 << shift) - 1) >> shift; }

struct Format {
  int width = 0;
  int height = 0;
  Layout layout = Layout::grey;
  int bit_depth = 8;

  int plane_count() const { return layout == Layout::grey ? 1 : 3; }
  // These two return the log2 of a plane's subsampling.
  int shift_x(int plane) const;
  int shift_y(int plane) const { return plane > 0 && layout == Layout::yuv420 ? 1 : 0; }
  int plane_width(int plane) const { return subsample(width, shift_x(plane)); }
  int plane_height(int plane) const { return subsample(height, shift_y(plane)); }
  int peak() const { return (1 << bit_depth) - 1; }
  /// Returns the size of a frame in a raw or Y4M file.
  std::size_t bytes() const;
  /// Returns a description such as "352x288 4:2:0 8-bit".
  std::string text() const;

  bool operator==(const Format& other) const;
  bool operator!=(const Format& other) const { return !(*this == other); }
};

/// Throws unless a picture of this size is within the limits.
void check_size(long long width, long long height, const std::string& file);

/// Parses a size such as "1920x1080" and an FFmpeg pixel format. That is gray, yuv411p, yuv420p,
/// yuv422p or yuv444p, with a depth such as "10le" after it above 8 bits; or nv12, nv21, p010, p012
/// or p016.
Format parse_format(const std::string& size, const std::string& pixel_format);
Packing packing_of(const std::string& pixel_format);

/// One plane, whose stride is its width.
struct Samples {
  int width = 0;
  int height = 0;
  std::vector<std::uint16_t> data;

  Samples() = default;
  Samples(int w, int h, std::uint16_t fill = 0)
      : width(w),
        height(h),
        data(static_cast<std::size_t>(w) * static_cast<std::size_t>(h), fill) {}

  bool empty() const { return data.empty(); }
  Plane<std::uint16_t> view() { return {data.data(), width, width, height}; }
  Plane<const std::uint16_t> view() const { return {data.data(), width, width, height}; }
};

struct Frame {
  Format format;
  Samples planes[3];  ///< Y, Cb, Cr or R, G, B; no sample that was read exceeds `format.peak()`
  Samples alpha;      ///< empty if the file has none
  /// Synthesised film grain that is not in `planes`, as signed 16-bit changes. It is empty unless
  /// MovieOptions::without_grain asked for it.
  Samples grain[3];
  Tags tags;

  Frame() = default;
  /// All samples are 0.
  explicit Frame(const Format& shape);

  /// Returns the sample value that means white, and opaque. It is a PNM maxval if one applies.
  int white() const;
  bool opaque() const;

  Picture<std::uint16_t> picture() {
    return {{planes[0].view(), planes[1].view(), planes[2].view()}, format.bit_depth};
  }
  Picture<const std::uint16_t> picture() const {
    return {{planes[0].view(), planes[1].view(), planes[2].view()}, format.bit_depth};
  }
};

/// Sets the frame's grain to the difference from the same frame with its grain.
void set_grain(Frame& frame, const Frame& grainy);
/// Adds the grain of `source`, if it has any, to a frame of the same format.
void add_grain(const Frame& source, Frame& frame);

}  // namespace pelnet::io
