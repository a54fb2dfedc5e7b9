// Makes the picture midway between two decoded ones (docs/reference/virtual_references.md).
//
// A model belongs to one of three generations, each in a folder of its own under interpolate/. All
// test for a scene cut first, and then make the picture tile by tile.
#pragma once

#include <type_traits>

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/interpolate/first_generation/generation.hpp"
#include "pelnet/tools/interpolate/second_generation/generation.hpp"
#include "pelnet/tools/interpolate/third_generation/generation.hpp"

namespace pelnet {

/// An interpolator is immutable, so any number of threads may share one.
class FrameInterpolator {
 public:
  static Result<FrameInterpolator> create(const Model& model) {
    return detail::allocating([&]() -> Result<FrameInterpolator> {
      using namespace detail;
      PELNET_TRY(model.data().require_tool("interpolate"));
      PELNET_TRY_VALUE(engine, Engine::create(model.data()));
      PELNET_TRY_VALUE(generation, generation_of(model));
      PELNET_TRY(for_generation(generation, [&](auto kind) {
        return check_network<typename decltype(kind)::Type>(model, engine);
      }));
      return FrameInterpolator(std::move(engine), generation);
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<FrameInterpolator> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// The size is the same for every picture.
  std::size_t scratch_size(const Context& context = {}) const {
    const int workers = std::min(detail::worker_count(context), most_tile_workers);
    const std::size_t for_one_shared_tile = tile_bytes(context);
    const std::size_t for_a_tile_each = tile_bytes({}) * static_cast<std::size_t>(workers);
    return std::max(for_one_shared_tile, for_a_tile_each);
  }

  /// All three pictures have one format, and `middle` overlaps neither input. Where the inputs are
  /// the same, so is the result. Across a scene cut it is a copy of `first`. Any of them may have
  /// interleaved chroma.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& first,
               const Picture<const detail::Same<T>>& second, const Picture<T>& middle,
               Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_components(first, "the first picture"));
    PELNET_TRY(check_alike_components(second, "the second picture", first));
    PELNET_TRY(check_alike_components(middle, "the output", first));
    PELNET_TRY(check_apart("interpolation", middle, first, "the first picture"));
    PELNET_TRY(check_apart("interpolation", middle, second, "the second picture"));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY(find_level(context).status());
    interpolation::Pictures<T> pictures{components_of(first), components_of(second),
                                        components_of(middle)};
    return for_generation(generation_, [&](auto kind) {
      return run<typename decltype(kind)::Type>(pictures, scratch, context);
    });
  }

 private:
  enum class GenerationNumber { first, second, third };

  template <class Generation>
  struct Kind {
    using Type = Generation;
  };

  /// A worker that takes whole tiles needs up to 13 MB, and more workers than this would seldom all
  /// find a tile.
  static constexpr int most_tile_workers = 8;

  FrameInterpolator(detail::Engine engine, GenerationNumber generation)
      : engine_(std::move(engine)), generation_(generation) {}

  static Result<GenerationNumber> generation_of(const Model& model) {
    using detail::hypothesis_count;
    int hypotheses = 1;
    int cross_checks = 0;
    PELNET_TRY(model.data().attribute("hypotheses", 1, hypothesis_count, hypotheses));
    PELNET_TRY(model.data().attribute("cross_checks", 0, 1, cross_checks));
    if (hypotheses == 1 && cross_checks == 0) return GenerationNumber::first;
    if (hypotheses != hypothesis_count) {
      return Status(Error::bad_model, "model '", model.name(), "' needs 1 or ", hypothesis_count,
                    " hypotheses, and ", hypothesis_count, " for cross-checks");
    }
    return cross_checks == 0 ? GenerationNumber::second : GenerationNumber::third;
  }

  /// Calls `action` with the Kind of the generation's class, and returns its result.
  template <class Action>
  static std::invoke_result_t<Action, Kind<detail::interpolation::FirstGeneration>> for_generation(
      GenerationNumber generation, const Action& action) {
    using namespace detail::interpolation;
    if (generation == GenerationNumber::first) return action(Kind<FirstGeneration>());
    if (generation == GenerationNumber::second) return action(Kind<SecondGeneration>());
    return action(Kind<ThirdGeneration>());
  }

  template <class Generation>
  static Status check_network(const Model& model, const detail::Engine& engine) {
    using namespace detail;
    const bool fits = engine.plan().input_channels == Generation::input_channels &&
                      engine.plan().output_channels == Generation::output_channels &&
                      engine.input_format().type == Generation::input_type &&
                      engine.output_format().type == Sample::i16;
    if (fits) return {};
    const char* const input_type = Generation::input_type == Sample::u8 ? "u8" : "i16";
    return Status(Error::bad_model, "model '", model.name(), "' needs ", Generation::input_channels,
                  " input channels in ", input_type, " and ", Generation::output_channels,
                  " output channels in i16");
  }

  /// The scratch memory for one tile, on which all the context's threads work.
  std::size_t tile_bytes(const Context& context) const {
    return for_generation(generation_, [&](auto kind) {
      detail::Arena counter;
      const typename decltype(kind)::Type counted(counter, engine_.scratch_size(context));
      return counter.size();
    });
  }

  template <class Generation, class T>
  Status run(detail::interpolation::Pictures<T>& pictures, const Scratch& scratch,
             const Context& context) const {
    using namespace detail;
    const Size size{pictures.first.width(), pictures.first.height()};
    Arena arena(scratch);
    Generation shared(arena, engine_.scratch_size(context));
    if (shared.detect_cut(pictures.luma, context)) {
      pictures.copy_first({0, 0, size.width, size.height});
      return {};
    }

    const interpolation::TileGrid tiles(size);
    FirstFailure failure;
    const auto make_tile = [&](int index, Generation& generation, const Context& tile_context) {
      const interpolation::Tile<T> tile(pictures, tiles.area(index), tile_context);
      failure.note(generation.interpolate(tile, engine_));
    };
    // A tile has many short passes, which threads share badly. So the workers take whole tiles for
    // as long as there is one for each, and share only the rest. Their slices of the scratch
    // overlap `shared`, which is idle meanwhile.
    const int workers = worker_count(context);
    const bool take_whole_tiles = workers > 1 && workers <= most_tile_workers;
    const int whole_tiles = take_whole_tiles ? tiles.count() / workers * workers : 0;
    parallel_for(context, whole_tiles, [&](int index, int worker) {
      const Context serial{1, context.isa};
      Arena own_arena(slice(scratch, tile_bytes(serial), worker));
      Generation own(own_arena, engine_.scratch_size(serial));
      make_tile(index, own, serial);
    });
    for (int index = whole_tiles; index < tiles.count(); ++index) make_tile(index, shared, context);
    return failure.status();
  }

  detail::Engine engine_;
  GenerationNumber generation_;
};

}  // namespace pelnet
