// A stand-in for an encoder, from which the training's reward comes. It codes a padded block with
// the search's own predictor, transforms and rate model.
//
// Like a real encoder it knows no mask, and decides by the error of all samples. The cost that it
// reports, however, counts the error of active samples only.
#pragma once

#include "pelnet/tools/padder/job.hpp"

namespace pelnet::detail::padding {

class BlockCost {
 public:
  static constexpr int side = 64;
  static constexpr int cell = 8;
  static constexpr int cells_per_side = side / cell;
  static constexpr int cells = cells_per_side * cells_per_side;

  explicit BlockCost(PaddingJob& job)
      : canvas_(job.canvas()),
        quantiser_(job.quantiser()),
        transforms_(job.transforms()),
        kernels_(job.pursuit()) {}

  /// Gives the rate and the distortion, in bits, of each 8x8 cell of the whole 64x64 block at
  /// (x, y).
  void measure(int x, int y, GramMatrix& gram, float* costs) const {
    for (int i = 0; i < 4; ++i) code<32>(x + i % 2 * 32, y + i / 2 * 32, gram, costs);
  }

 private:
  /// Each block pays this many bits for its mode and its flags.
  static constexpr float header_bits = 4;
  /// These are the weights of an inactive sample's error.
  static constexpr float weight_for_decisions = 1;
  static constexpr float weight_for_report = 0;

  /// Tries three modes, and leaves the best one's prediction in `block`.
  template <int n>
  void predict(int x, int y, BlockFit<n>& fit, std::int16_t* block) const {
    const CanvasPredictor<n> predictor(canvas_, x, y, side, Standard::hevc, Component::luma);
    int best_mode = planar_mode;
    float least_bits = infinite_cost;
    for (const int mode : {planar_mode, horizontal_mode, vertical_mode}) {
      predictor.predict(mode, block);
      const float bits = fit.estimate_bits(block);
      if (bits >= least_bits) continue;
      least_bits = bits;
      best_mode = mode;
    }
    predictor.predict(best_mode, block);
  }

  /// Codes a block whole or in four, and writes its cells' costs. Returns the cost that the encoder
  /// decides by.
  template <int n>
  float code(int x, int y, GramMatrix& gram, float* costs) const {
    const BlockTransform<n>& transform = transforms_.get<n>(Component::luma);
    BlockFit<n> fit(canvas_, x, y, weight_for_decisions, transform, quantiser_, kernels_);
    std::int16_t block[n * n];
    predict(x, y, fit, block);
    Word levels[BlockTransform<n>::count];
    const float whole = fit.find_levels(block, gram, levels) + header_bits;
    if constexpr (n > cell) {
      float split = 0;
      for (int i = 0; i < 4; ++i) {
        // The split has lost once the remaining blocks' headers alone would make it too dear.
        if (split + static_cast<float>(4 - i) * header_bits >= whole) break;
        split += code<n / 2>(x + i % 2 * n / 2, y + i / 2 * n / 2, gram, costs);
        if (i == 3 && split < whole) return split;
      }
    }

    transform.reconstruct(levels, quantiser_.step, block);
    BlockFit<n> masked(canvas_, x, y, weight_for_report, transform, quantiser_, kernels_);
    const float bits = transform.bits(levels) + header_bits + masked.distortion_bits(block);
    const float bits_per_cell = bits * (cell * cell) / (n * n);
    const int left = x % side / cell;
    const int top = y % side / cell;
    for (int row = top; row < top + n / cell; ++row)
      std::fill_n(&costs[row * cells_per_side + left], n / cell, bits_per_cell);
    return whole;
  }

  Canvas canvas_;
  Quantiser quantiser_;
  const BlockTransforms& transforms_;
  const PursuitKernels& kernels_;
};

}  // namespace pelnet::detail::padding
