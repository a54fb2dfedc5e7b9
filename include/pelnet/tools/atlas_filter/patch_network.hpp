// The network that filters an atlas's patches. It is a loop filter that also sees the occupancy.
//
// Each position is a block of 2x2 luma samples. Its 12 input channels are two to a word:
//
//   Words 0 and 1   The upper and lower two luma samples.
//   Word 2          Cb and Cr.
//   Word 3          The QP, and either the grid mark or the occupancy of the chroma sample.
//   Words 4 and 5   The occupancy of the upper and lower two luma samples.
//
// The 6 output channels are the corrections of the samples.
#pragma once

#include <algorithm>
#include <utility>

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/atlas_filter/patch_regions.hpp"
#include "pelnet/tools/loop_filter/flat.hpp"
#include "pelnet/tools/loop_filter/pass.hpp"

namespace pelnet::detail::filter {

class PatchNetwork {
 public:
  static Result<PatchNetwork> create(const ModelData& model) {
    PELNET_TRY(model.require_tool("atlas_filter"));
    PELNET_TRY_VALUE(engine, Engine::create(model));
    if (engine.plan().input_channels != input_channels ||
        engine.plan().output_channels != output_channels ||
        engine.input_format().type != Sample::i16 || engine.output_format().type != Sample::i16 ||
        engine.plan().input_unit > INT16_MAX) {
      return Status(Error::bad_model, "an atlas filter turns ", input_channels, " channels into ",
                    output_channels, ", in i16");
    }
    Attributes attributes;
    attributes.block = 2;
    attributes.chroma = true;
    attributes.qp_input = true;
    attributes.correction = true;
    attributes.input_unit = engine.plan().input_unit;
    attributes.output_unit = engine.plan().output_unit;
    PELNET_TRY(read_flag(model, "grid_input", attributes.grid_input));
    PELNET_TRY(read_flag(model, "keep_flat", attributes.keep_flat));
    PELNET_TRY(read_qp_range(model, attributes));
    return PatchNetwork(std::move(engine), attributes);
  }

  std::size_t scratch_size(const Context& context) const { return engine_.scratch_size(context); }

  /// Filters the patches of a lone plane or of a 4:2:0 picture. `occupancy` describes the first
  /// plane, and `basic_view` is in luma samples. Samples around the patches may be written too.
  template <class T>
  Status filter_patches(const Picture<const T>& in, const PlaneMask& occupancy,
                        const Picture<T>& out, const Rect& basic_view, int qp,
                        const Scratch& scratch, const Context& context) const {
    const QpScaling scaling(attributes_, in.bit_depth, qp);
    const PatchRegions regions(occupancy, {in.width(), in.height()}, basic_view);
    return regions.for_each([&](const Rect& region) {
      return filter_region(in, occupancy, out, region, scaling, scratch, context);
    });
  }

 private:
  static constexpr int input_channels = 12;
  static constexpr int output_channels = 6;
  static constexpr int qp_word = 3;
  static constexpr int upper_occupancy_word = 4;
  static constexpr int lower_occupancy_word = 5;

  PatchNetwork(Engine engine, const Attributes& attributes)
      : engine_(std::move(engine)), attributes_(attributes) {}

  template <class T>
  Status filter_region(const Picture<const T>& in, const PlaneMask& occupancy,
                       const Picture<T>& out, const Rect& region, const QpScaling& scaling,
                       const Scratch& scratch, const Context& context) const {
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const IntegerChannels channels(attributes_, scaling, *kernels);
    const Components<const T> from = components_of(in);
    const Components<T> to = components_of(out);
    const LumaBlocks<T> luma(from[0], to[0], region);
    const ChromaPlanes<T> chroma(from, to, region);
    const Pass pass(attributes_, scaling, channels, luma,
                    in.plane_count() == 3 ? &chroma : nullptr);
    const auto load = [&](const WordRow& row, int /*worker*/) {
      pass.load(row);
      load_occupancy(occupancy, {in.width(), in.height()}, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) { pass.store(row); };
    const Size grid{ceil_div(in.width(), 2), ceil_div(in.height(), 2)};
    PELNET_TRY(
        engine_.run(grid, positions_of(region, attributes_.block), load, store, scratch, context));
    if (attributes_.keep_flat) FlatAreas<T>(from, to, region).restore(context);
    return {};
  }

  /// Adds the occupancy to a row that the pass has loaded. An occupied sample is 1.0, any other 0.
  void load_occupancy(const PlaneMask& occupancy, Size picture, const WordRow& row) const {
    const int one = attributes_.input_unit;
    const bool has_chroma_occupancy = !attributes_.grid_input;
    const int upper_y = 2 * row.y;
    const int lower_y = std::min(upper_y + 1, picture.height - 1);
    Word* const qp = row.plane(qp_word);
    Word* const upper = row.plane(upper_occupancy_word);
    Word* const lower = row.plane(lower_occupancy_word);
    for (int i = 0; i < row.count; ++i) {
      const int left = 2 * (row.x + i);
      const int right = std::min(left + 1, picture.width - 1);
      // `one` fits in 16 bits, so one multiplication scales both halves of a word.
      upper[i] = one * word_of(occupancy.at(left, upper_y), occupancy.at(right, upper_y));
      lower[i] = one * word_of(occupancy.at(left, lower_y), occupancy.at(right, lower_y));
      if (has_chroma_occupancy) {
        // The QP stays in the low half.
        const bool occupied = (upper[i] | lower[i]) != 0;
        qp[i] = word_of(qp[i], occupied ? one : 0);
      }
    }
  }

  Engine engine_;
  Attributes attributes_;
};

}  // namespace pelnet::detail::filter
