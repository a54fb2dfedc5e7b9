// A learned filter that removes coding noise, inside the loop or after it
// (docs/reference/loop_filter.md).
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/tools/filter_qp.hpp"
#include "pelnet/tools/filter_strength.hpp"
#include "pelnet/tools/loop_filter/differences.hpp"
#include "pelnet/tools/loop_filter/flat.hpp"
#include "pelnet/tools/loop_filter/pass.hpp"

namespace pelnet {

/// Immutable: any number of threads may share one.
class LoopFilter {
 public:
  /// Takes a shipped filter, or an imported network from one plane in 0..1 to one plane.
  static Result<LoopFilter> create(const Model& model) {
    return detail::allocating([&]() -> Result<LoopFilter> {
      using namespace detail;
      const ModelData& data = model.data();
      if (data.tool != "network") PELNET_TRY(data.require_tool("loop_filter"));
      PELNET_TRY_VALUE(engine, Engine::create(data));
      filter::Layout layout;
      PELNET_TRY(data.attribute("differences", 0, 1, layout.differences));
      PELNET_TRY(data.attribute("keep_flat", 0, 1, layout.keep_flat));
      if (layout.differences != 0) return on_differences(std::move(engine), layout);
      PELNET_TRY(data.attribute("block", 1, 2, layout.block));
      const int only_with_blocks = layout.block == 2 ? 1 : 0;
      PELNET_TRY(data.attribute("chroma", 0, only_with_blocks, layout.chroma));
      PELNET_TRY(data.attribute("qp_input", 0, only_with_blocks, layout.qp_input));
      PELNET_TRY(data.attribute("grid_input", 0, layout.qp_input, layout.grid_input));
      PELNET_TRY(data.attribute("lowest_qp", 0, 63, layout.lowest_qp));
      PELNET_TRY(data.attribute("highest_qp", layout.lowest_qp, 63, layout.highest_qp));
      const int inputs = layout.channels() + layout.qp_input + layout.grid_input;
      PELNET_TRY(data.attribute("correction", 0, 1, layout.correction));
      PELNET_TRY(data.attribute("input_range", 1, 4095, layout.range));
      if (engine.input_format().type == Sample::f32) {
        // Floats pass through 16 bits too: white is a multiple of 255, with room to overshoot.
        constexpr int white = 255 * 64;
        if (layout.correction == 0) layout.input_unit = layout.output_unit = white / layout.range;
      } else {
        layout.input_unit = engine.plan().input_unit;
        layout.output_unit = engine.plan().output_unit;
      }
      if (engine.plan().input_channels != inputs ||
          engine.plan().output_channels != layout.channels() ||
          engine.input_format().type == Sample::u8 || engine.output_format().type == Sample::u8) {
        return Status(Error::bad_model, "as a filter, model '", data.name, "' needs ", inputs,
                      " input and ", layout.channels(), " output channels, in i16 or f32");
      }
      return LoopFilter(std::move(engine), layout);
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<LoopFilter> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// False for a float model, which must stay outside a coding loop.
  bool bit_exact() const { return engine_.input_format().type != detail::Sample::f32; }
  /// Whether the model is made for depth in its own units, holes included. Others see it folded.
  bool knows_depth() const { return layout_.differences != 0; }
  /// The same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    return engine_.scratch_size(context);
  }

  /// Filters every plane. `qp` is on HEVC's scale, without the offset for bit depth. `out` has the
  /// format of `in` and must not overlap it.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, const Picture<T>& out, int qp,
               Scratch scratch, const Context& context = {}) const {
    return apply(in, out, Rect{0, 0, in.width(), in.height()}, qp, scratch, context);
  }

  /// Writes only `region`, such as a CTU, given in luma samples, with the very samples that
  /// filtering the whole picture would put there. It reads `in` around the region too.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, const Picture<T>& out, const Rect& region,
               int qp, Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_call(in, out, region));
    PELNET_TRY(filter::check_qp(qp));
    const filter::Levels levels(layout_, in.bit_depth, qp);
    const int across = subsampling(in.width(), in.planes[1].width),
              down = subsampling(in.height(), in.planes[1].height);
    if (layout_.chroma != 0 && across == 1 && down == 1)
      return run(in, out, region, levels, scratch, context);
    for (int p = 0; p < in.plane_count(); ++p) {
      const int w = p == 0 ? 1 : 1 << across, h = p == 0 ? 1 : 1 << down;
      const int x = ceil_div(region.x, w), y = ceil_div(region.y, h);
      const Rect part{x, y, ceil_div(region.x + region.width, w) - x,
                      ceil_div(region.y + region.height, h) - y};
      const DepthCoding coding{in.bit_depth, std::max(qp + step_octave * (in.bit_depth - 8), 0),
                               false};
      PELNET_TRY(
          knows_depth()
              ? run_differences<T>({in.planes[p], out.planes[p], coding}, part, scratch, context)
              : run<T>({{in.planes[p], {}, {}}, in.bit_depth},
                       {{out.planes[p], {}, {}}, in.bit_depth}, part, levels, scratch, context));
    }
    return {};
  }

  /// A single plane, such as a depth map or luma alone.
  template <class T>
  Status apply(const Plane<const detail::Same<T>>& in, const Plane<T>& out, int bit_depth, int qp,
               Scratch scratch, const Context& context = {}) const {
    return apply(in, out, Rect{0, 0, in.width, in.height}, bit_depth, qp, scratch, context);
  }

  template <class T>
  Status apply(const Plane<const detail::Same<T>>& in, const Plane<T>& out, const Rect& region,
               int bit_depth, int qp, Scratch scratch, const Context& context = {}) const {
    return apply(Picture<const T>{{in, {}, {}}, bit_depth}, Picture<T>{{out, {}, {}}, bit_depth},
                 region, qp, scratch, context);
  }

  /// A depth map, such as a sensor's millimetres in 16 bits, which `apply` would take for a very
  /// dark picture.
  template <class T>
  Status apply_depth(const Plane<const detail::Same<T>>& in, const Plane<T>& out,
                     const DepthCoding& coding, Scratch scratch,
                     const Context& context = {}) const {
    return apply_depth(in, out, Rect{0, 0, in.width, in.height}, coding, scratch, context);
  }

  template <class T>
  Status apply_depth(const Plane<const detail::Same<T>>& in, const Plane<T>& out,
                     const Rect& region, const DepthCoding& coding, Scratch scratch,
                     const Context& context = {}) const {
    using namespace detail::filter;
    const Picture<const T> from{{in, {}, {}}, coding.bit_depth};
    const Picture<T> to{{out, {}, {}}, coding.bit_depth};
    PELNET_TRY(check_call(from, to, region));
    PELNET_TRY(check_coding(coding));
    const DepthMap<T> map{in, out, coding};
    if (knows_depth()) return run_differences(map, region, scratch, context);
    const Folding<T> folding(map);
    return run(from, to, region, Levels(layout_, folding.bit_depth(), folding.qp()), scratch,
               context, &folding);
  }

 private:
  LoopFilter(detail::Engine engine, const detail::filter::Layout& layout)
      : engine_(std::move(engine)), layout_(layout) {}

  static Result<LoopFilter> on_differences(detail::Engine engine, detail::filter::Layout layout) {
    using Pass = detail::filter::DifferencePass<std::uint8_t>;
    if (engine.plan().input_channels != Pass::input_channels ||
        engine.plan().output_channels != Pass::output_channels ||
        engine.input_format().type != detail::Sample::u8 ||
        engine.output_format().type != detail::Sample::i16) {
      return Status(Error::bad_model, "a filter on differences turns ", Pass::input_channels,
                    " channels of u8 into ", Pass::output_channels, " of i16");
    }
    layout.block = 2;
    layout.output_unit = engine.plan().output_unit;
    return LoopFilter(std::move(engine), layout);
  }

  template <class T>
  static Status check_call(const Picture<const T>& in, const Picture<T>& out, const Rect& region) {
    using namespace detail;
    PELNET_TRY(check_picture(in, "the input"));
    PELNET_TRY(check_alike(out, "the output", in));
    PELNET_TRY(check_apart("the filter", out, in, "the input"));
    if (!in.planes[0].contains(region))
      return Status(Error::invalid_argument, "the region is outside the picture");
    return {};
  }

  template <class T>
  Status run(const Picture<const T>& in, const Picture<T>& out, const Rect& region,
             const detail::filter::Levels& levels, Scratch scratch, const Context& context,
             const detail::filter::Folding<T>* folding = nullptr) const {
    PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::RowKernels>(context));
    const detail::filter::Pass<T> pass(layout_, levels, !bit_exact(), *kernels, in, out, region,
                                       folding);
    return run_pass(pass, in, out, region, scratch, context);
  }

  template <class T>
  Status run_differences(const detail::filter::DepthMap<T>& map, const Rect& region,
                         Scratch scratch, const Context& context) const {
    const detail::filter::DifferencePass<T> pass(map, region, layout_.output_unit);
    const int bit_depth = map.coding.bit_depth;
    return run_pass<T>(pass, {{map.in, {}, {}}, bit_depth}, {{map.out, {}, {}}, bit_depth}, region,
                       scratch, context);
  }

  template <class T, class Pass>
  Status run_pass(const Pass& pass, const Picture<const T>& in, const Picture<T>& out,
                  const Rect& region, Scratch scratch, const Context& context) const {
    using namespace detail;
    if (region.width == 0 || region.height == 0) return {};
    const int b = layout_.block, x = region.x / b, y = region.y / b;
    // Networks that halve the resolution inside need sizes that divide evenly.
    const Size size{round_up(ceil_div(in.width(), b), engine_.plan().period[1]),
                    round_up(ceil_div(in.height(), b), engine_.plan().period[0])};
    PELNET_TRY_VALUE(made, engine_.output_size(size, scratch));
    if (made.width != size.width || made.height != size.height) {
      return Status(Error::bad_model,
                    "the network changes the picture's size, which a filter must not");
    }
    PELNET_TRY(engine_.run(
        size,
        {x, y, ceil_div(region.x + region.width, b) - x, ceil_div(region.y + region.height, b) - y},
        [&](const WordRow& row, int /*worker*/) { pass.load(row); },
        [&](const WordRow& row, int /*worker*/) { pass.store(row); }, scratch, context));
    if (layout_.keep_flat != 0) filter::FlatAreas<T>(in, out, region).restore(context);
    return {};
  }

  detail::Engine engine_;
  detail::filter::Layout layout_;
};

}  // namespace pelnet
