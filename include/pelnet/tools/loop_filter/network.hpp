// A filter's network: it is checked at load, and run with the pass that suits it and the content.
#pragma once

#include <numeric>
#include <utility>

#include "pelnet/core/assert.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/loop_filter/differences.hpp"
#include "pelnet/tools/loop_filter/flat.hpp"
#include "pelnet/tools/loop_filter/folding.hpp"
#include "pelnet/tools/loop_filter/imported.hpp"
#include "pelnet/tools/loop_filter/pass.hpp"

namespace pelnet::detail::filter {

/// Returns a monochrome picture whose luma is `plane`.
template <class T>
Picture<T> lone_plane(const Plane<T>& plane, int bit_depth) {
  return {{plane, {}, {}}, bit_depth};
}

/// Does the same for any one component.
template <class T>
Components<T> as_luma(const Component<T>& component, int bit_depth) {
  return {{component, {}, {}}, bit_depth};
}

/// Every `filter_` method writes only `region` of the output. The caller has checked the views, the
/// region and the QP.
class FilterNetwork {
 public:
  static Result<FilterNetwork> create(const ModelData& model) {
    if (model.tool == imported_tool) {
      return Status(Error::unsupported, "model '", model.name,
                    "' is an imported filter; open it with create_imported_filter(), from "
                    "pelnet/tools/imported_filter.hpp");
    }
    if (model.tool != "network") PELNET_TRY(model.require_tool("loop_filter"));
    if (model.tool == "network" && !is_one_stream(model)) return not_described(model);
    PELNET_TRY_VALUE(engine, Engine::create(model));
    PELNET_TRY_VALUE(attributes, read_attributes(model));
    FilterNetwork network(std::move(engine), attributes);
    if (attributes.differences) {
      PELNET_TRY(network.check_ends_for_differences());
    } else {
      PELNET_TRY(network.check_ends_for_samples(model));
    }
    network.set_units();
    network.find_read_area();
    return network;
  }

  const Attributes& attributes() const { return attributes_; }
  ReadArea read_area() const { return read_area_; }
  bool is_float() const { return engine_.input_format().type == Sample::f32; }
  std::size_t scratch_size(const Context& context) const { return engine_.scratch_size(context); }

  /// Filters luma and 4:2:0 chroma together. The model must take chroma.
  template <class T>
  Status filter_420(const Components<const T>& in, const Components<T>& out, const Rect& region,
                    int qp, Scratch scratch, const Context& context) const {
    PELNET_ASSERT(attributes_.chroma && attributes_.block == 2);
    const QpScaling scaling(attributes_, in.bit_depth, qp);
    const LumaBlocks<T> luma(in[0], out[0], region);
    const ChromaPlanes<T> chroma(in, out, region);
    PELNET_TRY(run_on_samples(scaling, luma, &chroma, {in.width(), in.height()}, region, scratch,
                              context));
    restore_flat_areas(in, out, region, context);
    return {};
  }

  /// Filters any one plane of a picture as if it were luma.
  template <class T>
  Status filter_plane(const Component<const T>& in, const Component<T>& out, const Rect& region,
                      int bit_depth, int qp, Scratch scratch, const Context& context) const {
    const QpScaling scaling(attributes_, bit_depth, qp);
    const LumaSamples<T> samples(in, out);
    const LumaBlocks<T> blocks(in, out, region);
    PELNET_TRY(run_on_samples(scaling, layout_for_model(samples, blocks), /*chroma=*/nullptr,
                              {in.plane.width, in.plane.height}, region, scratch, context));
    restore_flat_areas(as_luma(in, bit_depth), as_luma(out, bit_depth), region, context);
    return {};
  }

  /// Filters a depth map with a model that was made for pictures.
  template <class T>
  Status filter_folded(const DepthMap<T>& map, const Rect& region, Scratch scratch,
                       const Context& context) const {
    const Folding<T> folding(map);
    const QpScaling scaling(attributes_, folding.bit_depth(), folding.qp());
    const FoldedSamples<T> samples(folding);
    const FoldedBlocks<T> blocks(folding, region);
    PELNET_TRY(run_on_samples(scaling, layout_for_model(samples, blocks), /*chroma=*/nullptr,
                              map.size(), region, scratch, context));
    restore_flat_areas(map, region, context);
    return {};
  }

  /// Filters a depth map with a model that has the attribute `differences`.
  template <class T>
  Status filter_differences(const DepthMap<T>& map, const Rect& region, Scratch scratch,
                            const Context& context) const {
    PELNET_ASSERT(attributes_.differences);
    const DifferencePass<T> pass(map, region, attributes_.output_unit);
    PELNET_TRY(run(pass, map.size(), region, scratch, context));
    restore_flat_areas(map, region, context);
    return {};
  }

 private:
  FilterNetwork(Engine engine, const Attributes& attributes)
      : engine_(std::move(engine)), attributes_(attributes) {}

  /// Returns whether a model has one input, one output, and no layer on whole tensors.
  PELNET_COLD static bool is_one_stream(const ModelData& model) {
    int inputs = 0;
    int outputs = 0;
    for (const Layer& layer : model.layers) {
      if (layer.numbers.count("whole") != 0) return false;
      if (layer.text("op") == "input") ++inputs;
      if (layer.text("op") == "output") ++outputs;
    }
    return inputs <= 1 && outputs <= 1;
  }

  /// Returns the error for a valid network whose file does not say what its channels hold.
  PELNET_COLD static Status not_described(const ModelData& model) {
    return Status(
        Error::unsupported, "model '", model.name,
        "' is a valid network, but no plain filter from one plane to one plane. Import it "
        "with pelnet-import --takes and --gives, which say what each channel holds");
  }

  bool has_channels(int inputs, int outputs) const {
    return engine_.plan().input_channels == inputs && engine_.plan().output_channels == outputs;
  }

  Status check_ends_for_samples(const ModelData& model) const {
    const int inputs = attributes_.input_channels();
    const int outputs = attributes_.sample_channels();
    if (has_channels(inputs, outputs) && engine_.input_format().type != Sample::u8 &&
        engine_.output_format().type != Sample::u8) {
      return {};
    }
    if (model.tool == "network" && !has_channels(inputs, outputs)) return not_described(model);
    return Status(Error::bad_model, "as a filter, model '", model.name, "' needs ", inputs,
                  " input and ", outputs, " output channels, in i16 or f32");
  }

  Status check_ends_for_differences() const {
    if (has_channels(difference_input_channels, difference_output_channels) &&
        engine_.input_format().type == Sample::u8 && engine_.output_format().type == Sample::i16) {
      return {};
    }
    return Status(Error::bad_model, "a filter on differences turns ", difference_input_channels,
                  " channels of u8 into ", difference_output_channels, " of i16");
  }

  /// An integer network states its units. A float network has none, but a pass converts its values
  /// through 16-bit integers all the same. One with a correction keeps the default units for that.
  void set_units() {
    if (!is_float()) {
      attributes_.input_unit = engine_.plan().input_unit;
      attributes_.output_unit = engine_.plan().output_unit;
    } else if (!attributes_.correction) {
      // White is a multiple of 255, and leaves room in 16 bits for the network to overshoot.
      constexpr int white = 255 * 64;
      attributes_.input_unit = white / attributes_.input_range;
      attributes_.output_unit = attributes_.input_unit;
    }
  }

  /// Finds the area for a picture in 4:2:0.
  PELNET_COLD void find_read_area() {
    const Plan& plan = engine_.plan();
    const int spacing = attributes_.block;
    int block[2] = {};
    int reach = attributes_.keep_flat ? flat_margin : 0;
    for (const int axis : {y_axis, x_axis}) {
      block[axis] = std::lcm(spacing * plan.period[axis], attributes_.keep_flat ? flat_cell : 1);
      const int positions = block[axis] / spacing;
      const int beyond = overhang(spans_read(plan, axis, positions).front(), positions);
      // A network on differences also reads each sample's neighbours.
      reach = std::max(reach, beyond * spacing + (attributes_.differences ? 1 : 0));
    }
    // Chroma that is filtered alone is read as far in its own samples, which is twice as far.
    const int scale = attributes_.chroma ? 1 : 2;
    read_area_ = {{block[x_axis] * scale, block[y_axis] * scale}, reach * scale};
  }

  const SampleLayout& layout_for_model(const SampleLayout& samples,
                                       const SampleLayout& blocks) const {
    return attributes_.block == 1 ? samples : blocks;
  }

  Status run_on_samples(const QpScaling& scaling, const SampleLayout& luma,
                        const SampleLayout* chroma, Size picture, const Rect& region,
                        Scratch scratch, const Context& context) const {
    PELNET_ASSERT(!attributes_.differences);
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const auto run_with = [&](const ChannelFormat& channels) {
      const Pass pass(attributes_, scaling, channels, luma, chroma);
      return run(pass, picture, region, scratch, context);
    };
    if (is_float()) return run_with(FloatChannels(attributes_, scaling, *kernels));
    return run_with(IntegerChannels(attributes_, scaling, *kernels));
  }

  /// Runs the network with a Pass or a DifferencePass. `picture` and `region` are in luma samples.
  template <class AnyPass>
  Status run(const AnyPass& pass, Size picture, const Rect& region, Scratch scratch,
             const Context& context) const {
    if (region.width == 0 || region.height == 0) return {};
    const int block = attributes_.block;
    // A network that halves the resolution inside needs a grid whose sides divide evenly.
    const Size grid{round_up(ceil_div(picture.width, block), engine_.plan().period[1]),
                    round_up(ceil_div(picture.height, block), engine_.plan().period[0])};
    PELNET_TRY(check_scratch(scratch, engine_.scratch_size(context)));
    PELNET_TRY_VALUE(output, engine_.output_size(grid, scratch));
    if (output.width != grid.width || output.height != grid.height) {
      return Status(Error::bad_model,
                    "the network changes the picture's size, which a filter must not");
    }
    const auto load = [&](const WordRow& row, int /*worker*/) { pass.load(row); };
    const auto store = [&](const WordRow& row, int /*worker*/) { pass.store(row); };
    return engine_.run(grid, positions_of(region, block), load, store, scratch, context);
  }

  template <class T>
  void restore_flat_areas(const Components<const T>& in, const Components<T>& out,
                          const Rect& region, const Context& context) const {
    if (!attributes_.keep_flat || region.width == 0 || region.height == 0) return;
    FlatAreas<T>(in, out, region).restore(context);
  }

  template <class T>
  void restore_flat_areas(const DepthMap<T>& map, const Rect& region,
                          const Context& context) const {
    const int bit_depth = map.coding.bit_depth;
    restore_flat_areas(as_luma(map.in, bit_depth), as_luma(map.out, bit_depth), region, context);
  }

  Engine engine_;
  Attributes attributes_;
  ReadArea read_area_;
};

}  // namespace pelnet::detail::filter
