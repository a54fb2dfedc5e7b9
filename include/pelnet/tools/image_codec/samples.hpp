// Converts between the host's RGB or grey samples and the rows of an image codec's networks.
//
// Each position of a network's row covers block x block pixels. Its channels are those pixels' R in
// raster order, then their G, then their B. The analysis may take a JPEG 2000 residual after those,
// in the same order. A grey picture counts as three equal colours.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/image_codec/fine_scale.hpp"

namespace pelnet::detail::image {

/// Returns an 8-bit picture of the shape of `like`, whose planes lie one after another in `memory`.
template <class T>
Picture<std::uint8_t> packed_picture_like(const Picture<T>& like, std::uint8_t* memory) {
  const int width = like.width();
  const int height = like.height();
  Picture<std::uint8_t> picture;
  for (int p = 0; p < like.plane_count(); ++p)
    picture.planes[p] = {memory + product(p, width * height), width, width, height};
  return picture;
}

class SampleConverter {
 public:
  /// The networks see a sample difference of `scale` as 1.0.
  SampleConverter(int block, FineScale scale, const RowKernels& kernels)
      : block_(block),
        to_network_(ratio(bias, network_one * FineScale::one, scale.sixteenths)),
        to_samples_(ratio(/*centre=*/0, scale.sixteenths, network_one * FineScale::one)),
        kernels_(kernels) {
    PELNET_ASSERT(block == 1 || block == 2);
  }

  /// Fills one row of the analysis's input. `residual` is null if the network takes none.
  template <class T>
  void load(const Picture<const T>& picture, const Picture<const std::int16_t>* residual,
            const WordRow& row) const {
    const int channels = (residual != nullptr ? 2 : 1) * picture_channels();
    for (int done = 0; done < row.count; done += max_run) {
      const PositionRun run{row.x + done, row.y, std::min(max_run, row.count - done)};
      for (int first = 0; first < channels; first += 2) {
        PairBuffer pairs = {};
        for (int c = first; c < std::min(first + 2, channels); ++c) {
          std::uint16_t* const half = pairs + c % 2;
          if (c < picture_channels()) {
            read_channel(picture, c, run, bias - mid_grey, half);
          } else {
            read_channel(*residual, c - picture_channels(), run, bias, half);
          }
        }
        kernels_.from_samples(pairs, run.count, to_network_, 2 * bias - 1,
                              row.plane(first / 2) + done);
      }
    }
  }

  /// Writes the samples of one row of the synthesis's output. Those beyond the picture are dropped.
  template <class T>
  void store(const WordRow& row, const Picture<T>& picture) const {
    for (int done = 0; done < row.count; done += max_run) {
      const int count = std::min(max_run, row.count - done);
      PairBuffer pairs[most_picture_pairs];
      for (int p = 0; 2 * p < picture_channels(); ++p) {
        std::fill_n(pairs[p], 2 * max_run, std::uint16_t{mid_grey});
        kernels_.add_to_samples(row.plane(p) + done, count, to_samples_, peak_sample, pairs[p]);
      }
      const int x = (row.x + done) * block_;
      const int y = row.y * block_;
      const int width = std::min(count * block_, picture.width() - x);
      PELNET_ASSERT(width > 0 && y >= 0 && y < picture.height());
      if (block_ == 1) {
        // The first pair is R and G, and the second starts with B.
        write_row<2>({pairs[0], pairs[0] + 1, pairs[1]}, picture, x, y, width);
        continue;
      }
      // Each pair is one row of one colour's block, so its buffer is a plain row of samples.
      write_row<1>({pairs[0], pairs[2], pairs[4]}, picture, x, y, width);
      if (y + 1 < picture.height())
        write_row<1>({pairs[1], pairs[3], pairs[5]}, picture, x, y + 1, width);
    }
  }

 private:
  /// A row is converted in runs of at most this many positions, so that buffers fit on the stack.
  static constexpr int max_run = 128;
  static constexpr int most_picture_pairs = 3 * 2 * 2 / 2;
  /// This integer stands for 1.0 in the analysis's input and in the synthesis's output.
  static constexpr int network_one = 1024;
  /// The kernel takes unsigned samples. So signed values get this bias, which the kernel removes.
  static constexpr int bias = peak_sample + 1;

  /// A buffer holds two channels of each position of a run, interleaved, as the engine's words do.
  using PairBuffer = std::uint16_t[2 * max_run];

  /// A run is `count` positions of row `y`, from column `x` on.
  struct PositionRun {
    int x;
    int y;
    int count;
  };

  int picture_channels() const { return 3 * block_ * block_; }

  /// Writes one channel of a run, plus `offset`, to every other element of `to`. Past the right and
  /// bottom edges the last sample repeats.
  template <class T>
  void read_channel(const Picture<const T>& picture, int channel, const PositionRun& run,
                    int offset, std::uint16_t* to) const {
    const int block = block_;
    const int colour = channel / (block * block);
    const int in_block = channel % (block * block);
    const int x = run.x * block + in_block % block;
    const int y = run.y * block + in_block / block;
    const Plane<const T>& plane = picture.planes[colour % picture.plane_count()];
    const T* const from = plane.row(std::min(y, plane.height - 1));
    const auto biased = [offset](int sample) {
      return static_cast<std::uint16_t>(std::clamp(sample, -peak_sample, peak_sample) + offset);
    };
    const int inside = std::clamp(ceil_div(plane.width - x, block), 0, run.count);
    for (int i = 0; i < inside; ++i) to[2 * i] = biased(from[x + i * block]);
    for (int i = inside; i < run.count; ++i) to[2 * i] = biased(from[plane.width - 1]);
  }

  /// Writes `width` pixels from (x, y) on. Each colour's samples are `step` elements apart. A grey
  /// picture gets the rounded mean of the colours.
  template <int step, class T>
  static void write_row(const std::uint16_t* const (&colours)[3], const Picture<T>& picture, int x,
                        int y, int width) {
    if (picture.plane_count() == 1) {
      T* const to = &picture.planes[0].at(x, y);
      for (int i = 0; i < width; ++i) {
        const int sum = colours[0][step * i] + colours[1][step * i] + colours[2][step * i];
        to[i] = static_cast<T>((sum + 1) / 3);
      }
      return;
    }
    for (int colour = 0; colour < 3; ++colour) {
      const std::uint16_t* const from = colours[colour];
      T* const to = &picture.planes[colour].at(x, y);
      if constexpr (step == 1) {
        convert_row(from, width, to);
      } else {
        for (int i = 0; i < width; ++i) to[i] = static_cast<T>(from[step * i]);
      }
    }
  }

  int block_;
  Scaling to_network_;
  Scaling to_samples_;
  const RowKernels& kernels_;
};

}  // namespace pelnet::detail::image
