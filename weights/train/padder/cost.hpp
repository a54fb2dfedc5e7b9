// The reward's proxy for an encoder: what a padded block costs, with the search's own predictor,
// transforms and rate model. The encoder knows no mask; only the bill leaves out inactive error.
#pragma once

#include "pelnet/tools/padder/job.hpp"

namespace pelnet::detail {

class BlockCost {
 public:
  explicit BlockCost(PaddingJob& job)
      : canvas_(job.canvas()),
        quantiser_(job.quantiser()),
        transforms_(job.transforms()),
        kernels_(job.pursuit()) {}

  /// Bits, and distortion as bits, for each 8x8 cell of a whole 64x64 block.
  void measure(int x, int y, Overlaps& overlaps, float* cells) const {
    for (int i = 0; i < 4; ++i) code<32>(x + i % 2 * 32, y + i / 2 * 32, overlaps, cells);
  }

 private:
  /// Returns the cost that the encoder sees.
  template <int n>
  float code(int x, int y, Overlaps& overlaps, float* cells) const {
    const BlockTransform<n>& transform = transforms_.get<n>(true);
    const CanvasPredictor<n> predictor(canvas_, x, y, 64, Standard::hevc, true);
    BlockFit<n> fit(canvas_, x, y, 1, transform, quantiser_, kernels_);
    std::int16_t block[n * n];
    std::pair<float, int> best{std::numeric_limits<float>::max(), 0};
    for (const int mode : {planar_mode, horizontal_mode, vertical_mode}) {
      predictor.predict(mode, block);
      best = std::min(best, {fit.rough_bits(block), mode});
    }
    predictor.predict(best.second, block);
    constexpr float header = 4;
    Word levels[BlockTransform<n>::count];
    const float whole = fit.pursue(block, overlaps, levels) + header;
    if constexpr (n > 8) {
      float split = 0;
      for (int i = 0; i < 4 && split + static_cast<float>(4 - i) * header < whole; ++i) {
        split += code<n / 2>(x + i % 2 * n / 2, y + i / 2 * n / 2, overlaps, cells);
        if (i == 3 && split < whole) return split;
      }
    }
    transform.reconstruct(levels, quantiser_.step, block);
    const float error =
        BlockFit<n>(canvas_, x, y, 0, transform, quantiser_, kernels_).distortion_bits(block);
    const float share = (transform.bits(levels) + header + error) * 64 / (n * n);
    for (int v = 0; v < n / 8; ++v)
      std::fill_n(&cells[(y % 64 / 8 + v) * 8 + x % 64 / 8], n / 8, share);
    return whole;
  }

  Canvas canvas_;
  Quantiser quantiser_;
  const BlockTransforms& transforms_;
  const PursuitKernels& kernels_;
};

}  // namespace pelnet::detail
