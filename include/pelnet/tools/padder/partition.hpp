// The second generation of the padding policy. In one look at a smoothly filled 64x64 block it
// chooses the sizes of the blocks, which is what most of the search's time goes into.
#pragma once

#include <numeric>

#include "pelnet/model/network.hpp"
#include "pelnet/tools/padder/search.hpp"

namespace pelnet::detail {

struct PartitionPolicy {
  static constexpr int side = 64;
  /// Each position of the view has the 4x4 values, their 4x4 flags of activity, and the QP.
  static constexpr int cell = 4, view_side = side / cell, view_channels = 2 * cell * cell + 1;
  static constexpr int view_area = view_side * view_side, view_size = view_channels * view_area;
  /// Each 8x8 samples vote on splitting the block of 32, 16 and 8 that they lie in.
  static constexpr int vote_side = side / 8, vote_channels = 3;

  /// Values count in 4 quantiser steps from the block's mean. Beyond `block` the last ones repeat.
  static void observe(const Canvas& canvas, const Rect& block, const Quantiser& quantiser,
                      float* view) {
    const Plane<std::int16_t> samples = canvas.samples.crop(block);
    int sum = 0;
    for (int y = 0; y < block.height; ++y)
      sum = std::accumulate(samples.row(y), samples.row(y) + block.width, sum);
    const int mean = sum / (block.width * block.height);
    const float scale = 1 / (4 * quantiser.step);
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x) {
        const int u = std::min(x, block.width - 1), v = std::min(y, block.height - 1);
        float* const to =
            view + (y % cell * cell + x % cell) * view_area + y / cell * view_side + x / cell;
        to[0] = static_cast<float>(samples.at(u, v) - mean) * scale;
        to[cell * cell * view_area] = canvas.active.at(block.x + u, block.y + v) != 0 ? 1 : 0;
      }
    }
    const float middle_step = Quantiser(32).step;
    std::fill_n(view + view_size - view_area, view_area,
                2 * quantiser.step / (quantiser.step + middle_step) - 1);
  }

  /// Sets the `side` of the block's choices.
  static void decide(const Network& policy, const Canvas& canvas, const Rect& block,
                     const Quantiser& quantiser, const Plane<Choice>& choices,
                     const Scratch& scratch, Isa isa) {
    float view[view_size], votes[vote_channels][vote_side][vote_side];
    observe(canvas, block, quantiser, view);
    const Features<const float> in{
        {view, view_side, view_side, view_side}, view_channels, view_area};
    const Features<float> out{
        {&votes[0][0][0], vote_side, vote_side, vote_side}, vote_channels, vote_side * vote_side};
    if (!policy.run(in, out, scratch, {1, isa})) return;  // all was checked before
    const auto splits = [&](int level, int x, int y) {
      const int n = (32 >> level) / 8, left = x / 8 / n * n, top = y / 8 / n * n;
      float sum = 0;
      for (int i = 0; i < n * n; ++i) sum += votes[level][top + i / n][left + i % n];
      return sum > 0;
    };
    for (int y = 0; y < block.height; y += 4) {
      for (int x = 0; x < block.width; x += 4) {
        int level = 0;
        while (level < vote_channels && splits(level, x, y)) ++level;
        choices.at((block.x + x) / 4, (block.y + y) / 4).side =
            static_cast<std::uint8_t>(32 >> level);
      }
    }
  }
};

}  // namespace pelnet::detail
