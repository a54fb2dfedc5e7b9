// What the host needs of a stock codec: to code a frame, and to replace the reference picture
// that results.
#pragma once

#include <algorithm>

#include "frame.hpp"

namespace host {

/// The encoder or decoder of a low-delay stream in which every frame has the same quantizer.
class Stock {
 public:
  Stock() = default;
  Stock(const Stock&) = delete;
  Stock& operator=(const Stock&) = delete;
  virtual ~Stock() = default;

  /// Puts `frame` in the place of the picture just coded, for later frames to predict from.
  virtual void replace_reference(const Frame& frame) = 0;
};

class StockEncoder : public Stock {
 public:
  /// Returns the packet, and leaves in `decoded` the encoder's own reconstruction.
  virtual Bytes encode(const Frame& source, Frame& decoded) = 0;
};

class StockDecoder : public Stock {
 public:
  /// The frame is made only once the packet has decoded, so a header alone cannot claim memory.
  virtual Frame decode(const Bytes& packet) = 0;
};

// vpx_image_t and aom_image_t have the same members, and the same flag for 16-bit samples.
inline constexpr int high_bit_depth_flag = 0x800;
/// The rows of an image are aligned to this many bytes.
inline constexpr unsigned row_alignment = 32;
/// Both libraries allocate a reference picture in whole blocks of this size.
inline constexpr int reference_block_size = 8;

template <class Image>
void to_image(const Frame& frame, Image& image) {
  for (int p = 0; p < 3; ++p) {
    const auto plane = frame.plane(p);
    for (int y = 0; y < plane.height; ++y) {
      std::uint8_t* const row = image.planes[p] + std::ptrdiff_t{y} * image.stride[p];
      if ((image.fmt & high_bit_depth_flag) != 0) {
        std::copy_n(plane.row(y), plane.width, reinterpret_cast<std::uint16_t*>(row));
      } else {
        std::copy_n(plane.row(y), plane.width, row);
      }
    }
  }
}

template <class Image>
bool has_format(const Image& image, const Format& format) {
  const bool same_size =
      static_cast<int>(image.d_w) == format.width && static_cast<int>(image.d_h) == format.height;
  const bool is_420 = image.x_chroma_shift == 1 && image.y_chroma_shift == 1;
  const bool has_wide_samples = (image.fmt & high_bit_depth_flag) != 0;
  return same_size && is_420 && has_wide_samples == (format.bit_depth > 8);
}

inline std::runtime_error wrong_format() {
  return std::runtime_error("a packet holds no picture of the stream's format");
}

/// Refuses a packet that announces another size, before the library takes memory for it. `info` is
/// the library's look at the packet's header, which has a width of 0 if that states no size.
template <class StreamInfo>
void check_stated_size(const StreamInfo& info, const Format& format) {
  const bool same =
      static_cast<int>(info.w) == format.width && static_cast<int>(info.h) == format.height;
  if (info.w != 0 && !same) throw wrong_format();
}

/// A damaged packet may give no image, or one of another format, and that is an error.
template <class Image>
Frame from_image(const Image* image, const Format& format) {
  if (image == nullptr || !has_format(*image, format)) throw wrong_format();
  Frame frame(format);
  for (int p = 0; p < 3; ++p) {
    const auto plane = frame.plane(p);
    for (int y = 0; y < plane.height; ++y) {
      const std::uint8_t* const row = image->planes[p] + std::ptrdiff_t{y} * image->stride[p];
      if (frame.format.bit_depth > 8) {
        std::copy_n(reinterpret_cast<const std::uint16_t*>(row), plane.width, plane.row(y));
      } else {
        std::copy_n(row, plane.width, plane.row(y));
      }
    }
  }
  return frame;
}

/// Makes the settings that have the same names in libvpx and libaom.
template <class Config>
void set_low_delay(Config& config, const Format& format, int quantizer) {
  config.g_w = static_cast<unsigned>(format.width);
  config.g_h = static_cast<unsigned>(format.height);
  config.g_input_bit_depth = static_cast<unsigned>(format.bit_depth);
  config.g_bit_depth = static_cast<decltype(config.g_bit_depth)>(format.bit_depth);
  config.g_threads = 1;
  // Without look-ahead each call codes one frame, which is shown and becomes a reference.
  config.g_lag_in_frames = 0;
  config.rc_min_quantizer = static_cast<unsigned>(quantizer);
  config.rc_max_quantizer = static_cast<unsigned>(quantizer);
}

}  // namespace host
