// Runs a plan over a region of its output, which it cuts into tiles for the workers.
//
//        strip 0    strip 1   strip 2
//      +----------+----------+----+
//      |  tile 0  |  tile 2  |  4 |  band 0      A strip is narrow enough that the rings stay in
//      +----------+----------+----+              the cache. There is at most one band per worker.
//      |  tile 1  |  tile 3  |  5 |  band 1
//      +----------+----------+----+
#pragma once

#include "pelnet/engine/run/tile_runner.hpp"

namespace pelnet::detail {

/// It is immutable, and copies share the plan.
class StreamRunner {
 public:
  explicit StreamRunner(std::shared_ptr<const Plan> plan) : plan_(std::move(plan)) {}

  const Plan& plan() const { return *plan_; }

  /// Returns the scratch that a call needs. It is the same for every picture size.
  std::size_t scratch_size(const Context& context) const {
    return worker_bytes() * static_cast<std::size_t>(worker_count(context));
  }

  /// Returns the scratch that measure() needs, which is far less.
  std::size_t measuring_scratch() const {
    Arena counter;
    TileRunner::for_measuring(*plan_, counter);
    return counter.size();
  }

  /// Finds the size of every node, and then calls `use(runner)` with a TileRunner that knows them.
  /// `size_of(port)` returns the Size of the input with that index. `variables` has the `h` and `w`
  /// of the model's size formulas.
  template <class SizeOf, class Use>
  Status measure(const SizeOf& size_of, const SizeVariables& variables, const Scratch& scratch,
                 const Use& use) const {
    PELNET_TRY(check_scratch(scratch, measuring_scratch()));
    Arena arena(scratch);
    TileRunner runner = TileRunner::for_measuring(*plan_, arena);
    PELNET_TRY(runner.measure(size_of, variables));
    use(runner);
    return {};
  }

  /// Computes `region` of the last node. The caller has checked the scratch and the region, and
  /// measure() has accepted the sizes. `load(row, worker)` and `store(row, worker)` may be called
  /// on several threads at once. If `saturations` is not null, the number of saturated samples is
  /// added to it.
  template <class SizeOf, class Load, class Store>
  void run_measured(const SizeOf& size_of, const SizeVariables& variables, const Rect& region,
                    const Load& load, const Store& store, const Scratch& scratch,
                    const Context& context, Isa level,
                    std::atomic<std::size_t>* saturations = nullptr) const {
    if (region.width == 0 || region.height == 0) return;
    PELNET_ASSERT(scratch.size >= scratch_size(context));
    const int strips = ceil_div(region.width, plan_->strip);
    // Each band costs a halo of rows, so there is one for each worker and no more.
    const int bands = std::clamp(region.height / least_band_rows, 1, worker_count(context));
    const std::size_t bytes = worker_bytes();
    // Tiles go strip by strip, so that the narrow last strip comes last and evens out the workers.
    parallel_for(context, strips * bands, [&](int index, int worker) {
      const Rect tile = tile_at(region, index / bands, index % bands, bands);
      Arena arena(slice(scratch, bytes, worker));
      TileRunner runner(*plan_, arena);
      const Status measured = runner.measure(size_of, variables);
      PELNET_ASSERT(measured.ok());
      std::size_t saturated = 0;
      if (saturations != nullptr) runner.count_saturations(&saturated);
      const auto load_row = [&](const WordRow& row) { load(row, worker); };
      const auto store_row = [&](const WordRow& row) { store(row, worker); };
      runner.run(level, tile, load_row, store_row);
      if (saturated != 0) *saturations += saturated;
    });
  }

 private:
  static constexpr int least_band_rows = 16;  ///< A shorter band would be mostly halo.

  Rect tile_at(const Rect& region, int strip, int band, int bands) const {
    const int left = strip * plan_->strip;
    const int width = std::min(plan_->strip, region.width - left);
    const auto top = static_cast<int>(std::int64_t{region.height} * band / bands);
    const auto bottom = static_cast<int>(std::int64_t{region.height} * (band + 1) / bands);
    return {region.x + left, region.y + top, width, bottom - top};
  }

  /// Returns one worker's scratch. An arena without memory only counts what is taken from it.
  std::size_t worker_bytes() const {
    Arena counter;
    const TileRunner runner(*plan_, counter);
    return counter.size();
  }

  std::shared_ptr<const Plan> plan_;
};

}  // namespace pelnet::detail
