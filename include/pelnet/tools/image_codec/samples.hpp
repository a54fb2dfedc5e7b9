// Between the host's RGB or grey samples and the rows of an image codec's networks.
#pragma once

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/rows.hpp"

namespace pelnet::detail::image {

/// A network's channels are colour by colour, each a square of `block` samples a side.
class Samples {
 public:
  /// `level` 8-bit steps make `unit` of the networks'.
  Samples(int block, int level, const RowKernels& kernels)
      : block_(block),
        in_(ratio(lift, unit, level)),
        out_(ratio(0, level, unit)),
        kernels_(kernels) {}

  /// `residual` is null if the network takes none.
  template <class T>
  void load(const Picture<const T>& picture, const Picture<const std::int16_t>* residual,
            const WordRow& row) const {
    const int area = block_ * block_, channels = (residual != nullptr ? 6 : 3) * area;
    for (int at = 0; at < row.count; at += chunk) {
      const int count = std::min(chunk, row.count - at);
      for (int first = 0; first < channels; first += 2) {
        std::uint16_t stage[2 * chunk] = {};
        for (int c = first; c < std::min(first + 2, channels); ++c) {
          const int x = (row.x + at) * block_ + c % block_, y = row.y * block_ + c % area / block_;
          if (c < 3 * area) {
            fetch(picture, c / area, x, y, count, lift - grey, stage + c % 2);
          } else {
            fetch(*residual, c / area - 3, x, y, count, lift, stage + c % 2);
          }
        }
        kernels_.from_samples(stage, count, in_, 2 * lift - 1, row.plane(first / 2) + at);
      }
    }
  }

  template <class T>
  void store(const WordRow& row, const Picture<T>& picture) const {
    const int area = block_ * block_;
    for (int at = 0; at < row.count; at += chunk) {
      const int count = std::min(chunk, row.count - at), x = (row.x + at) * block_;
      const int width = std::min(count * block_, picture.width() - x);
      std::uint16_t stage[6][2 * chunk];
      for (int p = 0; 2 * p < 3 * area; ++p) {
        std::fill_n(stage[p], 2 * chunk, std::uint16_t{grey});
        kernels_.add_to_samples(row.plane(p) + at, count, out_, peak, stage[p]);
      }
      for (int dy = 0, y = row.y * block_; dy < block_ && y < picture.height(); ++dy, ++y) {
        const auto sample = [&](int colour, int i) {
          return block_ == 2 ? stage[2 * colour + dy][i] : stage[colour / 2][2 * i + colour % 2];
        };
        for (int colour = 0; colour < picture.plane_count(); ++colour) {
          T* const to = &picture.planes[colour].at(x, y);
          if (picture.plane_count() == 1) {
            for (int i = 0; i < width; ++i)
              to[i] = static_cast<T>((sample(0, i) + sample(1, i) + sample(2, i) + 1) / 3);
          } else if (block_ == 2) {
            convert_row(stage[2 * colour + dy], width, to);
          } else {
            for (int i = 0; i < width; ++i) to[i] = static_cast<T>(sample(colour, i));
          }
        }
      }
    }
  }

 private:
  static constexpr int chunk = 128;
  static constexpr int unit = 1024, peak = 255, grey = 128;
  /// The kernel takes unsigned samples, so signed values are lifted by this on their way to it.
  static constexpr int lift = peak + 1;

  /// Samples past the right and bottom edges repeat the last.
  template <class T>
  void fetch(const Picture<const T>& picture, int colour, int x, int y, int count, int offset,
             std::uint16_t* to) const {
    const Plane<const T>& plane = picture.planes[colour % picture.plane_count()];
    const T* const from = plane.row(std::min(y, plane.height - 1));
    const auto lifted = [offset](int sample) {
      return static_cast<std::uint16_t>(std::clamp(sample, -peak, peak) + offset);
    };
    const int step = block_, inside = std::clamp(ceil_div(plane.width - x, step), 0, count);
    for (int i = 0; i < inside; ++i) to[2 * i] = lifted(from[x + i * step]);
    for (int i = inside; i < count; ++i) to[2 * i] = lifted(from[plane.width - 1]);
  }

  int block_;
  Scaling in_, out_;
  const RowKernels& kernels_;
};

}  // namespace pelnet::detail::image
