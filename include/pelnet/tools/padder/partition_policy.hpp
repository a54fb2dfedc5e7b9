// The second generation of the padding policy, `pad_policy_v2`. Its network sees a smoothly filled
// 64x64 block once, and chooses the block sizes in it. The full search spends most of its time on
// that choice.
#pragma once

#include <numeric>

#include "pelnet/model/network.hpp"
#include "pelnet/tools/padder/job.hpp"

namespace pelnet::detail::padding {

class PartitionPolicy {
 public:
  static constexpr int side = PaddingJob::policy_block;

  /// Each position of the network's input stands for a cell of 4x4 samples. Its channels are their
  /// 16 values, their 16 flags of activity, and the quantiser's step.
  static constexpr int cell = 4;
  static constexpr int input_side = side / cell;
  static constexpr int input_channels = 2 * cell * cell + 1;
  static constexpr int input_area = input_side * input_side;
  static constexpr int input_size = input_channels * input_area;

  /// Each position of the output stands for 8x8 samples. Its channels are votes on splitting the
  /// blocks of 32, 16 and 8 that it lies in.
  static constexpr int voter = 8;
  static constexpr int output_side = side / voter;
  static constexpr int output_channels = 3;

  /// Makes the network's input. Where `block` is smaller than 64x64, its last samples repeat.
  static void observe(const Canvas& canvas, const Rect& block, const Quantiser& quantiser,
                      float* input) {
    const Plane<std::int16_t> samples = canvas.samples.crop(block);
    const Plane<std::uint8_t> active = canvas.active.crop(block);
    int sum = 0;
    for (int y = 0; y < block.height; ++y)
      sum = std::accumulate(samples.row(y), samples.row(y) + block.width, sum);
    const int mean = sum / (block.width * block.height);
    // A value counts from the block's mean, and 1 stands for four quantiser steps.
    const float scale = 1 / (4 * quantiser.step);
    float* const values = input;
    float* const flags = input + cell * cell * input_area;
    for (int y = 0; y < side; ++y) {
      const int v = std::min(y, block.height - 1);
      for (int x = 0; x < side; ++x) {
        const int u = std::min(x, block.width - 1);
        const int channel = y % cell * cell + x % cell;
        const int at = channel * input_area + y / cell * input_side + x / cell;
        values[at] = static_cast<float>(samples.at(u, v) - mean) * scale;
        flags[at] = active.at(u, v) != 0 ? 1 : 0;
      }
    }
    // The step is mapped to -1..1, with 0 at QP 32.
    const float middle_step = Quantiser(32).step;
    const float mapped_step = 2 * quantiser.step / (quantiser.step + middle_step) - 1;
    std::fill_n(input + input_size - input_area, input_area, mapped_step);
  }

  /// Sets the `side` of the block's choices.
  static void choose_sizes(const Network& policy, const Canvas& canvas, const Rect& block,
                           const Quantiser& quantiser, const Plane<BlockChoice>& choices,
                           const Scratch& scratch, Isa isa) {
    float input[input_size];
    observe(canvas, block, quantiser, input);
    Votes votes;
    const Features<const float> in{
        {input, input_side, input_side, input_side}, input_channels, input_area};
    const Features<float> out{{&votes[0][0][0], output_side, output_side, output_side},
                              output_channels,
                              output_side * output_side};
    // The run cannot fail, since the padder has checked the shapes, the scratch and the ISA level.
    if (!policy.run(in, out, scratch, {1, isa})) return;
    for (int y = 0; y < block.height; y += choice_unit) {
      for (int x = 0; x < block.width; x += choice_unit) {
        int depth = 0;
        while (depth < output_channels && splits(votes, depth, x, y)) ++depth;
        BlockChoice& choice = choices.at((block.x + x) / choice_unit, (block.y + y) / choice_unit);
        choice.side = static_cast<std::uint8_t>(largest_block >> depth);
      }
    }
  }

 private:
  using Votes = float[output_channels][output_side][output_side];

  static constexpr int largest_block = 32;

  /// The block at this depth that holds the sample (x, y) splits if its votes' sum is positive.
  static bool splits(const Votes& votes, int depth, int x, int y) {
    const int voters = (largest_block >> depth) / voter;
    const int left = x / voter / voters * voters;
    const int top = y / voter / voters * voters;
    float sum = 0;
    for (int v = top; v < top + voters; ++v) {
      for (int u = left; u < left + voters; ++u) sum += votes[depth][v][u];
    }
    return sum > 0;
  }
};

}  // namespace pelnet::detail::padding
