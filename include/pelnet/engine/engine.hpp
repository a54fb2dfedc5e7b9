// What tools run their networks with: a plan, cut into tiles for the workers.
#pragma once

#include "pelnet/engine/tile.hpp"
#if !defined(PELNET_DISPATCH)
#include "pelnet/engine/planner.hpp"
#endif

namespace pelnet::detail {

#if defined(PELNET_DISPATCH)
// The planner is slow to compile, so the library that exists anyway holds it once.
Result<Plan> make_plan(const ModelData& model);
#else
inline Result<Plan> make_plan(const ModelData& model) { return plan_for_a_tool(model); }
#endif

class Engine {
 public:
  /// For a model with one input and one output, which all streams.
  static Result<Engine> create(const ModelData& model) {
    return detail::allocating([&]() -> Result<Engine> {
      PELNET_TRY_VALUE(plan, make_plan(model));
      return Engine(std::move(plan));
    });
  }
  explicit Engine(Plan plan) : plan_(std::make_shared<const Plan>(std::move(plan))) {}

  const Plan& plan() const { return *plan_; }
  Format input_format() const { return plan_->nodes.front().format; }
  Format output_format() const { return plan_->nodes.back().format; }

  /// The same for every picture size.
  std::size_t scratch_size(const Context& context) const {
    return worker_bytes() * static_cast<std::size_t>(worker_count(context));
  }

  /// Calls `found(runner)` once it has every node's size, from `size_of(input)`.
  template <class SizeOf, class Found>
  Status measure(const SizeOf& size_of, const FreeSides& free, const Scratch& scratch,
                 const Found& found) const {
    PELNET_TRY(check_scratch(scratch, worker_bytes()));
    Arena arena(scratch);
    TileRunner runner(*plan_, arena);
    PELNET_TRY(runner.measure(size_of, free));
    found(runner);
    return {};
  }

  Result<Size> output_size(Size input, const Scratch& scratch) const {
    const FreeSides free{{input.height, input.width}};
    if (const std::vector<Formula>& sides = plan_->input_sides;
        !sides.empty() && (sides[0](free) != input.height || sides[1](free) != input.width)) {
      return Status(Error::invalid_argument, "the model holds only for inputs of ", sides[1](free),
                    "x", sides[0](free), ", not ", input.width, "x", input.height);
    }
    Size size;
    PELNET_TRY(measure([&](int /*input*/) { return input; }, free, scratch,
                       [&](const TileRunner& runner) { size = runner.size(plan_->last()); }));
    return size;
  }

  /// Computes `region` of the output for an input of this size. `load(row, worker)` and
  /// `store(row, worker)` each take a WordRow, on several threads at once if the context has them.
  template <class Load, class Store>
  Status run(Size input, const Rect& region, const Load& load, const Store& store,
             const Scratch& scratch, const Context& context) const {
    PELNET_TRY_VALUE(level, find_level(context));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY_VALUE(output, output_size(input, scratch));
    if (!Plane<int>{nullptr, 0, output.width, output.height}.contains(region)) {
      return Status(Error::invalid_argument, "a ", input.width, "x", input.height,
                    " input gives only a ", output.width, "x", output.height, " output");
    }
    run_measured([&](int /*input*/) { return input; }, {{input.height, input.width}}, region, load,
                 store, scratch, context, level);
    return {};
  }

  /// The same for any number of inputs and outputs, once all has been checked. `region` is of the
  /// last node.
  template <class SizeOf, class Load, class Store>
  void run_measured(const SizeOf& size_of, const FreeSides& free, const Rect& region,
                    const Load& load, const Store& store, const Scratch& scratch,
                    const Context& context, Isa level,
                    std::atomic<std::size_t>* saturations = nullptr) const {
    if (region.width == 0 || region.height == 0) return;
    const int strips = ceil_div(region.width, plan_->strip);
    // Each band costs a halo of rows, so there is one for each worker and no more.
    const int bands = std::clamp(region.height / least_band_rows, 1, worker_count(context));
    const auto top = [&](int band) {
      return static_cast<int>(std::int64_t{region.height} * band / bands);
    };
    const std::size_t bytes = worker_bytes();
    // Strip by strip, so that the narrow last one comes last and evens out the workers.
    parallel_for(context, strips * bands, [&](int job, int worker) {
      const int x = job / bands * plan_->strip, y = top(job % bands);
      const Rect tile{region.x + x, region.y + y, std::min(plan_->strip, region.width - x),
                      top(job % bands + 1) - y};
      Arena arena(slice(scratch, bytes, worker));
      TileRunner runner(*plan_, arena);
      static_cast<void>(runner.measure(size_of, free));
      std::size_t saturated = 0;
      if (saturations != nullptr) runner.count_saturations(&saturated);
      runner.run(
          level, tile, [&](const WordRow& row) { load(row, worker); },
          [&](const WordRow& row) { store(row, worker); });
      if (saturated != 0) *saturations += saturated;
    });
  }

 private:
  static constexpr int least_band_rows = 16;  ///< fewer would be mostly halo

  std::size_t worker_bytes() const {
    Arena arena;
    const TileRunner counter(*plan_, arena);
    return arena.size();
  }

  std::shared_ptr<const Plan> plan_;
};

}  // namespace pelnet::detail
