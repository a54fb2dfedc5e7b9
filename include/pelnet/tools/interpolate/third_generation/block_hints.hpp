// Hints tell the network what it cannot see in the aligned samples: how a block's vectors came
// about, and whether an overlay is near.
#pragma once

#include "pelnet/tools/interpolate/third_generation/cross_checks.hpp"

namespace pelnet::detail::interpolation {

class BlockHints {
 public:
  /// `load` makes one plane, in which all the positions of a block have the same word. Its biased
  /// bytes are, from the lowest:
  ///
  ///   0  the SAD that a fast object in the block saves, in levels a sample
  ///   1  the overlay's samples in the 3x3 blocks around (CrossChecks::overlay_samples), times 2
  ///   2  the best vector's distance from the dominant motion, in half samples
  ///   3  its distances from its four neighbours, summed, in half samples
  static constexpr int planes = 1;

  /// Takes memory for windows up to this size, whose sides are whole blocks.
  BlockHints(Arena& arena, int width, int height)
      : overlay_samples_(take_plane<int>(arena, width / block, height / block)),
        words_(take_plane<Word>(arena, width / block, height / block)) {}

  /// Runs after CrossChecks::measure.
  void find(const MotionField& best, const MotionLayers& layers, const FastObjects& objects,
            const CrossChecks& checks, const Context& context) {
    const Size blocks{best.width, best.height};
    fill(overlay_samples_, blocks, context,
         [&](int x, int y) { return checks.overlay_samples(layers, x, y); });
    const MotionVector dominant = dominant_motion(best);
    fill(words_, blocks, context, [&](int x, int y) {
      constexpr int half_sample = whole_sample / 2;
      const MotionVector own = best.at(x, y);
      int roughness = 0;
      for (const Point offset : four_neighbours)
        roughness += own.distance(nearest(best, x + offset.x, y + offset.y));
      return biased_bytes({objects.at(x, y).saved_sad / (block * block),
                           2 * overlay_samples_around(x, y), own.distance(dominant) / half_sample,
                           roughness / half_sample});
    });
  }

  void load(const WordRow& row, int plane) const {
    constexpr int positions_per_block = block / 2;
    const Word* const words = words_.row(row.y / positions_per_block);
    Word* const to = row.plane(plane);
    for (int i = 0; i < row.count; ++i) to[i] = words[(row.x + i) / positions_per_block];
  }

  /// The sum of CrossChecks::overlay_samples over the 3x3 blocks around a block.
  int overlay_samples_around(int column, int row) const {
    const int right = std::min(column + 1, overlay_samples_.width - 1);
    const int bottom = std::min(row + 1, overlay_samples_.height - 1);
    int sum = 0;
    for (int y = std::max(row - 1, 0); y <= bottom; ++y) {
      for (int x = std::max(column - 1, 0); x <= right; ++x) sum += overlay_samples_.at(x, y);
    }
    return sum;
  }

 private:
  /// No value may be negative. Large ones saturate.
  static Word biased_bytes(const int (&values)[4]) {
    std::uint32_t word = 0;
    for (int i = 0; i < 4; ++i) {
      const int byte = std::min(byte_bias + values[i], UINT8_MAX);
      word |= static_cast<std::uint32_t>(byte) << 8 * i;
    }
    return static_cast<Word>(word);
  }

  Plane<int> overlay_samples_;
  Plane<Word> words_;
};

}  // namespace pelnet::detail::interpolation
