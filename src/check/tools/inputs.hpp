// The memory and the pictures that workloads run on. Copies of these classes share their contents,
// so a call can capture them by value.
#pragma once

#include <memory>

#include "check/support/clips.hpp"
#include "check/support/data.hpp"
#include "pelnet/core/scratch.hpp"

namespace check {

class Memory {
 public:
  explicit Memory(std::size_t size) : bytes_(std::make_shared<std::vector<std::byte>>(size)) {}

  std::size_t size() const { return bytes_->size(); }
  operator pelnet::Scratch() const { return *bytes_; }

 private:
  std::shared_ptr<std::vector<std::byte>> bytes_;
};

enum class Chroma { none, half, full };

template <class T>
class Frame {
 public:
  Frame(pelnet::Size size, int bit_depth, Chroma chroma = Chroma::half)
      : buffers_(std::make_shared<std::vector<Buffer<T>>>()),
        chroma_step_(chroma == Chroma::half ? 2 : 1) {
    view.bit_depth = bit_depth;
    buffers_->emplace_back(size.width, size.height);
    for (int p = 1; p < 3 && chroma != Chroma::none; ++p) {
      buffers_->emplace_back(pelnet::detail::ceil_div(size.width, chroma_step_),
                             pelnet::detail::ceil_div(size.height, chroma_step_));
    }
    for (std::size_t p = 0; p < buffers_->size(); ++p) view.planes[p] = (*buffers_)[p].view();
  }

  /// Sets each sample to `level(plane, x, y)`, which has 8 bits and takes luma coordinates.
  template <class Level>
  Frame paint(const Level& level) const {
    for (int p = 0; p < view.plane_count(); ++p) {
      const int step = p == 0 ? 1 : chroma_step_;
      for (int y = 0; y < view.planes[p].height; ++y) {
        for (int x = 0; x < view.planes[p].width; ++x)
          view.planes[p].at(x, y) =
              static_cast<T>(level(p, step * x, step * y) << (view.bit_depth - 8));
      }
    }
    return *this;
  }

  /// Paints frame `t` of a texture that pans and zooms, so that blocks have different fractional
  /// motion. Each 8x8 block is off by a few levels, so that the picture looks coded.
  Frame paint_moving(int t) const {
    const int width = view.width();
    return paint([=](int plane, int x, int y) {
      const int speed = 11 + 16 * x / width;
      const int texture = clips::clouds(8 * x - speed * t, 8 * y + 5 * t, 3 * plane);
      return 16 + texture * 7 / 8 + clips::noise(x / 8, y / 8, t) / 32;
    });
  }

  /// Paints slopes with diagonal cliffs, as a depth map has.
  Frame paint_depth() const {
    return paint([](int /*plane*/, int x, int y) {
      const int cliff = (3 * x + 2 * y) % 67 < 30 ? 90 : 0;
      return 80 + clips::wave(x + 2 * y, 700) / 2 + cliff + clips::noise(x, y, 0) / 128;
    });
  }

  const pelnet::Plane<T>& luma() const { return view.planes[0]; }

  pelnet::Picture<T> view;

 private:
  std::shared_ptr<std::vector<Buffer<T>>> buffers_;
  int chroma_step_;
};

/// Returns a mask of ragged patches, which cover about half of the picture.
inline Frame<std::uint8_t> patch_mask(pelnet::Size size) {
  const auto occupied = [](int /*plane*/, int x, int y) {
    return clips::smooth_noise(8 * x, 8 * y, 48, 0) > 128 ? 1 : 0;
  };
  return Frame<std::uint8_t>(size, 8, Chroma::none).paint(occupied);
}

}  // namespace check
