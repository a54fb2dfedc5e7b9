// The first generation of the padding policy, `pad_policy`: the network that is the agent of the
// published padder.
#pragma once

#include <numeric>

#include "pelnet/model/network.hpp"
#include "pelnet/tools/padder/steered_block.hpp"

namespace pelnet::detail::padding {

struct SteeringPolicy {
  static constexpr int input_side = SteeredBlock::input_side;
  static constexpr int input_channels = SteeredBlock::input_channels;

  /// Each position of the output stands for a cell. Its channels are the logits of the five actions
  /// for each of the kernel's parameters, and then for the cell's control point.
  static constexpr int output_side = PaddingActions::cells_per_side;
  static constexpr int output_channels =
      (PaddingActions::kernel_parameters + 1) * PaddingActions::choices;

  /// The likeliest actions. All cells share the kernel, so its logits are summed over them.
  static PaddingActions choose_actions(const Network& policy, const SteeredBlock& block,
                                       const Scratch& scratch, Isa isa) {
    constexpr int cells = PaddingActions::cells;
    constexpr int choices = PaddingActions::choices;
    float input[SteeredBlock::input_size];
    block.observe(input);
    float logits[output_channels][cells];
    const Features<const float> in{
        {input, input_side, input_side, input_side}, input_channels, SteeredBlock::input_area};
    const Features<float> out{
        {&logits[0][0], output_side, output_side, output_side}, output_channels, cells};
    PaddingActions actions;
    // The run cannot fail, since the padder has checked the shapes, the scratch and the ISA level.
    if (!policy.run(in, out, scratch, {1, isa})) return actions;

    float scores[choices];
    const auto best_choice = [&] {
      return static_cast<int>(std::max_element(scores, scores + choices) - scores);
    };
    for (int parameter = 0; parameter < PaddingActions::kernel_parameters; ++parameter) {
      for (int i = 0; i < choices; ++i) {
        const float* const channel = logits[parameter * choices + i];
        scores[i] = std::accumulate(channel, channel + cells, 0.0F);
      }
      actions.kernel[parameter] = best_choice();
    }
    constexpr int first_control_channel = PaddingActions::kernel_parameters * choices;
    for (int cell = 0; cell < cells; ++cell) {
      for (int i = 0; i < choices; ++i) scores[i] = logits[first_control_channel + i][cell];
      actions.control[cell] = best_choice();
    }
    return actions;
  }
};

}  // namespace pelnet::detail::padding
