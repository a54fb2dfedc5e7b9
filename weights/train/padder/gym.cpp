// The library's padder as an environment for reinforcement learning, behind a C interface.
// Planes are 8-bit and packed in rows.
#include <memory>
#include <numeric>
#include <optional>
#include <random>
#include <vector>

#include "cost.hpp"
#include "pelnet/tools/padder/partition_policy.hpp"
#include "pelnet/tools/padder/steered_block.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail::padding;
using pelnet::detail::Arena;
using Byte = std::uint8_t;

/// A padding job with its own memory.
class Workspace {
 public:
  Workspace(int width, int height)
      : memory_(bytes(width, height)),
        arena_(memory_),
        job(arena_, width, height, Standard::hevc, {}) {
    static_cast<void>(job.find_kernels());  // The automatic ISA level always exists.
  }

 private:
  static std::size_t bytes(int width, int height) {
    Arena counter;
    const PaddingJob sized(counter, width, height, Standard::hevc, {});
    return counter.size();
  }

  std::vector<std::byte> memory_;
  Arena arena_;

 public:
  PaddingJob job;
  std::unique_ptr<GramMatrix> gram = std::make_unique<GramMatrix>();
};

constexpr int side = BlockCost::side;
constexpr int cells = BlockCost::cells;
static_assert(cells == PaddingActions::cells);

/// The block under training lies at (64, 64) of a crop that gives it neighbours on all sides.
constexpr int crop = 136;
constexpr Rect trained_block{side, side, side, side};

struct Episode {
  Workspace space{crop, crop};
  std::optional<SteeredBlock> block;

  void load(const Byte* samples, const Byte* mask, int qp) {
    const Picture<const Byte> picture{{{samples, crop, crop, crop}}, 8};
    space.job.load(picture, 0, {mask, crop, crop, crop}, qp);
  }

  /// Gives the agent's input, and the cost of each cell.
  void report(float* view, float* costs) {
    block->store();
    block->observe(view);
    BlockCost(space.job).measure(trained_block.x, trained_block.y, *space.gram, costs);
  }
};

}  // namespace

extern "C" {

void* pad_gym_create() { return new Episode; }
void pad_gym_destroy(void* episode) { delete static_cast<Episode*>(episode); }

/// Starts an episode on a crop. `points` tells which of the 64 cells have a control point.
void pad_gym_reset(void* handle, const Byte* samples, const Byte* mask, int qp, float* view,
                   float* costs, float* points) {
  Episode& episode = *static_cast<Episode*>(handle);
  episode.load(samples, mask, qp);
  const PaddingJob& job = episode.space.job;
  episode.block.emplace(job.canvas(), trained_block, job.normalized(), job.tile(0));
  for (int cell = 0; cell < cells; ++cell) points[cell] = episode.block->has_point(cell) ? 1 : 0;
  episode.report(view, costs);
}

/// `choices` has three actions for the kernel, and then one for each cell.
void pad_gym_step(void* handle, const Byte* choices, float* view, float* costs) {
  Episode& episode = *static_cast<Episode*>(handle);
  PaddingActions actions;
  std::copy_n(choices, PaddingActions::kernel_parameters, actions.kernel);
  std::copy_n(choices + PaddingActions::kernel_parameters, cells, actions.control);
  episode.block->step(actions);
  episode.report(view, costs);
}

/// Gives the partition policy's input for each of a crop's four whole blocks, and the block side
/// that the full search then chose for each of their cells.
void pad_gym_search(void* handle, const Byte* samples, const Byte* mask, int qp, float* views,
                    Byte* sides) {
  Episode& episode = *static_cast<Episode*>(handle);
  episode.load(samples, mask, qp);
  PaddingJob& job = episode.space.job;
  const Rect blocks[] = {
      {0, 0, side, side}, {side, 0, side, side}, {0, side, side, side}, {side, side, side, side}};
  for (const Rect& block : blocks) {
    PartitionPolicy::observe(job.canvas(), block, job.quantiser(), views);
    views += PartitionPolicy::input_size;
  }
  job.search();
  for (const Rect& block : blocks) {
    for (int y = block.y; y < block.y + side; y += BlockCost::cell) {
      for (int x = block.x; x < block.x + side; x += BlockCost::cell)
        *sides++ = job.choices().at(x / choice_unit, y / choice_unit).side;
    }
  }
}

/// Pads a 4:2:0 picture of even size in place, without a policy. The actions are random if `random`
/// is not 0, and otherwise change nothing.
void pad_gym_pad(Byte* y, Byte* cb, Byte* cr, const Byte* mask, int width, int height, int random) {
  const int w = width / 2;
  const int h = height / 2;
  const Picture<Byte> picture{{{y, width, width, height}, {cb, w, w, h}, {cr, w, w, h}}, 8};
  Workspace space(width, height);
  std::mt19937 generator(1);  // The seed is fixed, so that measurements repeat.
  const auto any_action = [&] { return static_cast<int>(generator() % PaddingActions::choices); };
  const auto agent = [&](const SteeredBlock& /*block*/, int /*worker*/) {
    PaddingActions actions;
    if (random == 0) return actions;
    for (int& action : actions.kernel) action = any_action();
    for (int& action : actions.control) action = any_action();
    return actions;
  };
  constexpr int unused_qp = 0;
  for (int p = 0; p < 3; ++p) {
    space.job.load<Byte>(picture, p, {mask, width, width, height}, unused_qp);
    steer_blocks(space.job, {}, agent);
    space.job.canvas().store<Byte>(picture.planes[p], picture.planes[p], 8, {});
  }
}

/// BlockCost's total for a padded plane whose sides are multiples of 64.
double pad_gym_cost(const Byte* samples, const Byte* mask, int width, int height, int qp) {
  Workspace space(width, height);
  const Plane<const Byte> plane{samples, width, width, height};
  space.job.load(Picture<const Byte>{{plane}, 8}, 0, {mask, width, width, height}, qp);
  // Loading has replaced the plane's padding by the smooth fill, so it is put back.
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      space.job.canvas().samples.at(x, y) =
          static_cast<std::int16_t>(Canvas::from_sample(plane.at(x, y), 8));
    }
  }
  const BlockCost cost(space.job);
  double total = 0;
  for (int y = 0; y + side <= height; y += side) {
    for (int x = 0; x + side <= width; x += side) {
      float costs[cells];
      cost.measure(x, y, *space.gram, costs);
      total = std::accumulate(costs, costs + cells, total);
    }
  }
  return total;
}
}
