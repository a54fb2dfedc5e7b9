// The smooth fill, with which every kind of padding starts. It is normalized convolution on a
// pyramid, from coarse to fine, so that active values spread over any distance.
#pragma once

#include "pelnet/tools/padder/normalized_tiles.hpp"

namespace pelnet::detail::padding {

class SmoothFill {
 public:
  /// Takes memory for canvases up to this size.
  SmoothFill(Arena& arena, int width, int height) {
    for (int level = 0; width > 1 || height > 1; ++level) {
      PELNET_ASSERT(level < most_levels);
      width = ceil_div(width, 2);
      height = ceil_div(height, 2);
      coarser_[level] = Canvas::take(arena, width, height);
    }
  }

  /// Fills the canvas's inactive samples. `tiles` has one for each worker.
  void run(const Canvas& canvas, const NormalizedKernels& kernels, NormalizedTile* tiles,
           const Context& context) const {
    fill_level(canvas, 0, kernels, tiles, context);
  }

 private:
  /// This many halvings take the longest side of a picture to one sample.
  static constexpr int most_levels = 16;
  static_assert(max_picture_side == 1 << most_levels);

  /// Each level is smoothed by this many passes of a round Gaussian.
  static constexpr int passes = 3;
  static constexpr float gaussian_sigma = 1;
  static constexpr int gaussian_radius = 2;
  /// The confidence of a value that comes from the coarser level. An active sample's is 1.
  static constexpr float upsampled_confidence = 0.5F;

  /// Fills the next coarser level first, and starts from its upsampled values.
  void fill_level(const Canvas& canvas, int level, const NormalizedKernels& kernels,
                  NormalizedTile* tiles, const Context& context) const {
    if (canvas.width() == 1 && canvas.height() == 1) return;
    const Canvas coarse =
        coarser_[level].top_left(ceil_div(canvas.width(), 2), ceil_div(canvas.height(), 2));
    for_each_row(context, coarse.height(), [&](int y) { downsample_row(canvas, coarse, y); });
    fill_level(coarse, level + 1, kernels, tiles, context);
    for_each_row(context, canvas.height(), [&](int y) { upsample_row(coarse, canvas, y); });

    Steering gaussian;
    gaussian.smoothing = gaussian_sigma;
    gaussian.radius = gaussian_radius;
    const SteeringKernel kernel = NormalizedTile::steer(kernels, gaussian);
    const auto confidence = [](int /*x*/, int /*y*/) { return upsampled_confidence; };
    const auto smooth_block = [&](const Rect& block, int worker) {
      NormalizedTile& tile = tiles[worker];
      load_tile(canvas, block, kernel.radius(), confidence, tile);
      for (int pass = 0; pass < passes; ++pass) tile.pass(kernels, kernel);
      store_tile(tile, block, canvas);
    };
    for_each_block_to_pad(canvas, NormalizedTile::side, context, smooth_block);
  }

  /// A coarse sample is the mean of 2x2 fine ones, each weighted by how active it is.
  static void downsample_row(const Canvas& fine, const Canvas& coarse, int y) {
    const int lower_row = std::min(2 * y + 1, fine.height() - 1);
    const std::int16_t* const upper = fine.samples.row(2 * y);
    const std::int16_t* const lower = fine.samples.row(lower_row);
    const std::uint8_t* const upper_weights = fine.active.row(2 * y);
    const std::uint8_t* const lower_weights = fine.active.row(lower_row);
    for (int x = 0; x < coarse.width(); ++x) {
      const int left = 2 * x;
      const int right = std::min(left + 1, fine.width() - 1);
      const int weight =
          upper_weights[left] + upper_weights[right] + lower_weights[left] + lower_weights[right];
      const int sum = upper_weights[left] * upper[left] + upper_weights[right] * upper[right] +
                      lower_weights[left] * lower[left] + lower_weights[right] * lower[right];
      const int mean = weight > 0 ? (sum + weight / 2) / weight : Canvas::grey;
      coarse.samples.at(x, y) = static_cast<std::int16_t>(mean);
      // This rounds up, so that a single active sample reaches the coarsest level.
      coarse.active.at(x, y) = static_cast<std::uint8_t>((weight + 3) / 4);
    }
  }

  /// Bilinear upsampling, into the inactive samples only.
  static void upsample_row(const Canvas& coarse, const Canvas& fine, int y) {
    // A fine sample's second nearest coarse one lies before an even index, and after an odd one.
    const auto second_nearest = [](int index, int coarse_size) {
      return std::clamp(index / 2 + 2 * (index & 1) - 1, 0, coarse_size - 1);
    };
    const std::int16_t* const own_row = coarse.samples.row(y / 2);
    const std::int16_t* const other_row = coarse.samples.row(second_nearest(y, coarse.height()));
    for (int x = 0; x < fine.width(); ++x) {
      if (fine.active.at(x, y) != 0) continue;
      const int own = x / 2;
      const int other = second_nearest(x, coarse.width());
      const int sum = 9 * own_row[own] + 3 * (own_row[other] + other_row[own]) + other_row[other];
      fine.samples.at(x, y) = static_cast<std::int16_t>((sum + 8) / 16);
    }
  }

  Canvas coarser_[most_levels];  ///< Entry 0 has half the canvas's resolution.
};

}  // namespace pelnet::detail::padding
