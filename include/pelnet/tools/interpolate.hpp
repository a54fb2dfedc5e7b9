// Makes the picture midway between two decoded ones (docs/reference/virtual_references.md).
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/interpolate/cuts.hpp"
#include "pelnet/tools/interpolate/tile.hpp"

namespace pelnet {

/// Immutable: any number of threads may share one.
class FrameInterpolator {
 public:
  static Result<FrameInterpolator> create(const Model& model) {
    return detail::allocating([&]() -> Result<FrameInterpolator> {
      using namespace detail;
      PELNET_TRY(model.data().require_tool("interpolate"));
      PELNET_TRY_VALUE(engine, Engine::create(model.data()));
      int hypotheses = 1;
      PELNET_TRY(model.data().attribute("hypotheses", 1, hypothesis_count, hypotheses));
      const bool fuses = hypotheses == hypothesis_count;
      const int inputs = fuses ? interpolation::evidence_channels : 8;
      const int outputs = 2 * (fuses ? interpolation::fused_planes : separable_planes);
      if ((hypotheses > 1 && !fuses) || engine.plan().input_channels != inputs ||
          engine.plan().output_channels != outputs || engine.output_format().type != Sample::i16 ||
          engine.input_format().type != (fuses ? Sample::u8 : Sample::i16)) {
        return Status(Error::bad_model, "model '", model.name(), "' needs 1 or ", hypothesis_count,
                      " hypotheses, ", inputs, " input channels in ", fuses ? "u8" : "i16", " and ",
                      outputs, " output channels in i16");
      }
      return FrameInterpolator(std::move(engine), fuses);
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<FrameInterpolator> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// The same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    const int workers = std::min(detail::worker_count(context), most_tile_workers);
    return std::max(work_bytes(context), work_bytes({}) * static_cast<std::size_t>(workers));
  }

  /// All three pictures have one format, and `middle` overlaps neither input. Where the inputs are
  /// the same, so is the result. Across a scene cut it is a copy of `first`.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& first,
               const Picture<const detail::Same<T>>& second, const Picture<T>& middle,
               Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_picture(first, "the first picture"));
    PELNET_TRY(check_alike(second, "the second picture", first));
    PELNET_TRY(check_alike(middle, "the output", first));
    PELNET_TRY(check_apart("interpolation", middle, first, "the first picture"));
    PELNET_TRY(check_apart("interpolation", middle, second, "the second picture"));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY(find_level(context).status());
    using namespace interpolation;
    Arena arena(scratch);
    Work work = lay_out(arena, context);
    Pictures<T> pictures{first, second, middle};
    const int width = first.width(), height = first.height();
    if (is_cut(pictures.luma, work, context)) {
      pictures.copy_first({0, 0, width, height});
      return {};
    }
    // Tiles depend on the picture's size alone, so threads cannot change the result.
    const int across = round_up(ceil_div(width, ceil_div(width, largest_tile.width)), block);
    const int down = round_up(ceil_div(height, ceil_div(height, largest_tile.height)), block);
    const int columns = ceil_div(width, across), count = columns * ceil_div(height, down);
    const auto run = [&](int index, Work& own, const Context& own_context) {
      const int x = index % columns * across, y = index / columns * down;
      const Rect area{x, y, std::min(across, width - x), std::min(down, height - y)};
      return Tile<T>(pictures, area, own, own_context).run(engine_);
    };
    // A tile's many short passes share out badly, so workers take whole tiles while all have one.
    const int workers = worker_count(context);
    const int whole = workers > 1 && workers <= most_tile_workers ? count / workers * workers : 0;
    FirstFailure failure;
    parallel_for(context, whole, [&](int index, int worker) {
      const Context serial{1, context.isa};
      Arena part(slice(scratch, work_bytes(serial), worker));
      Work own = lay_out(part, serial);
      failure.note(run(index, own, serial));
    });
    for (int index = whole; index < count; ++index) failure.note(run(index, work, context));
    return failure.status();
  }

 private:
  /// Each that takes whole tiles needs up to 12 MB, and more would seldom all find one.
  static constexpr int most_tile_workers = 8;

  FrameInterpolator(detail::Engine engine, bool fuses)
      : engine_(std::move(engine)), fuses_(fuses) {}

  std::size_t work_bytes(const Context& context) const {
    detail::Arena arena;
    lay_out(arena, context);
    return arena.size();
  }

  detail::interpolation::Work lay_out(detail::Arena& arena, const Context& context) const {
    return {arena, fuses_, engine_.scratch_size(context)};
  }

  /// In a fade, it also has the luma of both pictures brought to the tone midway.
  template <class T>
  bool is_cut(detail::interpolation::Luma<T>& luma, detail::interpolation::Work& work,
              const Context& context) const {
    using namespace detail::interpolation;
    CutTest<T> test(luma, largest_tile, work.motion, context);
    if (!fuses_) return test.differ_by_levels();
    const Tone tones[2] = {Tone::of(luma.pictures[0], luma.bit_depth),
                           Tone::of(luma.pictures[1], luma.bit_depth)};
    const auto change = test.compare(tones, work.aligned[0], *work.hypotheses);
    for (int p = 0; p < 2 && change == CutTest<T>::Change::fade; ++p)
      luma.tones[p] = {tones[p], tones[0].midway(tones[1])};
    return change == CutTest<T>::Change::cut;
  }

  detail::Engine engine_;
  bool fuses_;  ///< several hypotheses, as the second generation does
};

}  // namespace pelnet
