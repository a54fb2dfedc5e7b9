// A picture buffer that the codec owns.
#pragma once

#include <algorithm>
#include <vector>

#include "codec/codec.hpp"
#include "codec/samples.hpp"
#include "codec/zero_pages.hpp"

namespace pelnet::codec {

inline void copy(const ConstView& from, const View& to) {
  for (int y = 0; y < from.height; ++y) std::copy_n(from.row(y), from.width, to.row(y));
}

/// A picture at its coded size, with its planes one after another.
class Frame {
 public:
  Frame() = default;
  explicit Frame(const Header& header)
      : width_(coded_length(header.width)),
        height_(coded_length(header.height)),
        bit_depth_(header.bit_depth),
        planes_(header.chroma ? 3 : 1),
        samples_(offset(planes_)) {}

  int width() const { return width_; }
  int height() const { return height_; }
  int planes() const { return planes_; }
  int bit_depth() const { return bit_depth_; }

  /// A plane that the picture lacks is empty.
  View plane(int p) { return view(samples_.data(), p); }
  ConstView plane(int p) const { return view(samples_.data(), p); }
  Picture<Sample> picture() { return {{plane(0), plane(1), plane(2)}, bit_depth_}; }
  PictureView picture() const { return {{plane(0), plane(1), plane(2)}, bit_depth_}; }

  /// Returns the picture cropped to the header's size.
  PictureView visible(const Header& header) const {
    PictureView part = picture();
    for (int p = 0; p < planes_; ++p) {
      part.planes[p].width = p == 0 ? header.width : (header.width + 1) / 2;
      part.planes[p].height = p == 0 ? header.height : (header.height + 1) / 2;
    }
    return part;
  }

 private:
  /// Each side is rounded up to a multiple of 8, so that chroma consists of whole 4x4 blocks.
  static int coded_length(int visible) { return (visible + 7) / 8 * 8; }

  std::size_t offset(int p) const {
    const auto luma = static_cast<std::size_t>(width_) * static_cast<std::size_t>(height_);
    return p == 0 ? 0 : luma + static_cast<std::size_t>(p - 1) * (luma / 4);
  }

  template <class T>
  Plane<T> view(T* samples, int p) const {
    if (p >= planes_) return {};
    const int shift = p > 0 ? 1 : 0;
    return {samples + offset(p), width_ >> shift, width_ >> shift, height_ >> shift};
  }

  int width_ = 0;
  int height_ = 0;
  int bit_depth_ = 8;
  int planes_ = 0;
  std::vector<Sample, ZeroPages<Sample>> samples_;
};

/// Calls `visit(area)`, which returns a Status, for each CTU in raster order. The areas are not
/// cropped to the picture.
template <class Visit>
Status each_ctu(const Frame& frame, const Visit& visit) {
  for (int y = 0; y < frame.height(); y += ctu_size) {
    for (int x = 0; x < frame.width(); x += ctu_size) {
      PELNET_TRY(visit(Rect{x, y, ctu_size, ctu_size}));
    }
  }
  return {};
}

}  // namespace pelnet::codec
