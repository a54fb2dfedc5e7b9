// Reads a video filter's model: two networks, and the attributes that say what the first one sees.
#pragma once

#include "pelnet/model/split.hpp"
#include "pelnet/tools/video_filter/input.hpp"
#include "pelnet/tools/video_filter/motion_search.hpp"

namespace pelnet::detail::video {

inline constexpr int largest_qp = 63;
inline constexpr int max_later_frames = 2;
/// The estimator sees the current frame and the previous decoded one.
inline constexpr int estimator_frames = 2;

/// Which neighbours the filter sees. They follow the current frame in this order.
struct Neighbourhood {
  int previous_filtered = 0;  ///< 1 for the filter's own last output, which makes it recurrent.
  int previous_decoded = 0;
  int later_frames = 0;

  /// The two previous frames, and the later ones.
  static constexpr int most_neighbours = 2 + max_later_frames;

  int frames() const { return 1 + previous_filtered + previous_decoded + later_frames; }
};

struct Networks {
  Engine filter;
  Engine estimator;
  Neighbourhood neighbourhood;
  SearchSettings search;
  /// How far the estimate may raise a stated QP. A wrong raise smooths a finely coded picture,
  /// which costs far more than a right one gains, so each model says how far its estimator can be
  /// trusted.
  int max_qp_raise = 0;
};

/// Checks that a network reads at most one block around a position. Only that much input is made
/// around the blocks that changed.
inline Status check_reach(const ModelData& network) {
  int reach = 0;
  for (const Layer& layer : network.layers) {
    const std::string op = layer.text("op");
    if (op != "input" && op != "conv" && op != "add" && op != "concat")
      return layer.error("a video filter has only convolutions, sums and concatenations");
    int strides[2] = {1, 1};
    int pads[4] = {0, 0, 0, 0};
    PELNET_TRY(layer.read("stride", 1, 1, strides, 2));
    PELNET_TRY(layer.read("pads", 0, block_positions, pads, 4));
    reach += *std::max_element(pads, pads + 4);
  }
  if (reach <= block_positions) return {};
  return Status(Error::bad_model, "the layers of a video filter may pad by ", block_positions,
                " positions in all, not by ", reach);
}

/// Returns the size of a network's output for one block, after checking its ends.
inline Result<Size> check_input_and_output(const Engine& engine, const char* name, int frames,
                                           int outputs) {
  const int inputs = input_words(frames) * static_cast<int>(sizeof(Word));
  const Plan& plan = engine.plan();
  if (plan.input_channels != inputs || engine.input_format().type != Sample::u8 ||
      plan.output_channels != outputs || engine.output_format().type != Sample::i16) {
    return Status(Error::bad_model, "the ", name, " of this video filter must turn ", inputs,
                  " channels of u8 into ", outputs, " of i16");
  }
  if (!plan.input_sides.empty())
    return Status(Error::bad_model, "the ", name,
                  " of a video filter must take inputs of any size");
  std::vector<std::byte> scratch(engine.measuring_scratch());
  return engine.output_size({block_positions, block_positions}, scratch);
}

inline Status read_attributes(const ModelData& model, Neighbourhood& seen, SearchSettings& search) {
  PELNET_TRY(model.attribute("previous_filtered", 0, 1, seen.previous_filtered));
  PELNET_TRY(model.attribute("previous_decoded", 0, 1, seen.previous_decoded));
  PELNET_TRY(model.attribute("later_frames", 0, max_later_frames, seen.later_frames));
  constexpr int most_refinements = 4;
  PELNET_TRY(model.attribute("refinements", 0, most_refinements, search.refinements));
  int overlap = 0;
  PELNET_TRY(model.attribute("overlap", 0, 1, overlap));
  search.cell_side = overlap != 0 ? window_side / 2 : window_side;
  return {};
}

inline Result<Networks> read_networks(const ModelData& model) {
  PELNET_TRY(model.require_tool("video_filter"));
  Neighbourhood neighbourhood;
  SearchSettings search;
  PELNET_TRY(read_attributes(model, neighbourhood, search));
  int max_qp_raise = 0;
  PELNET_TRY(model.attribute("max_qp_raise", 0, largest_qp, max_qp_raise));

  if (std::count_if(model.layers.begin(), model.layers.end(), is_input) != 2)
    return Status(Error::bad_model, "a video filter needs two networks, each with its input");
  const auto [filter_model, estimator_model] = split_at_second_input(model);
  PELNET_TRY(check_reach(filter_model));
  PELNET_TRY_VALUE(filter, Engine::create(filter_model));
  PELNET_TRY_VALUE(estimator, Engine::create(estimator_model));

  // A word of output holds two channels.
  const int frames = neighbourhood.frames();
  PELNET_TRY_VALUE(
      block, check_input_and_output(filter, "filter", frames, 2 * (correction_words + frames)));
  if (block.width != block_positions || block.height != block_positions)
    return Status(Error::bad_model,
                  "the network changes the picture's size, which a filter must not");
  if (filter.plan().strip < block_positions)
    return Status(Error::unsupported, "this video filter is too wide to run a block at a time");
  PELNET_TRY(check_input_and_output(estimator, "estimator", estimator_frames, 2).status());
  return Networks{std::move(filter), std::move(estimator), neighbourhood, search, max_qp_raise};
}

}  // namespace pelnet::detail::video
