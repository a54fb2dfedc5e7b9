// The library's padder as an environment for reinforcement learning, behind a C interface.
// Planes are 8-bit and packed in rows.
#include <memory>
#include <numeric>
#include <random>
#include <vector>

#include "cost.hpp"
#include "pelnet/tools/padder/partition.hpp"
#include "pelnet/tools/padder/steered.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail;
using Byte = std::uint8_t;

class Workspace {
 public:
  Workspace(int width, int height)
      : memory_(bytes(width, height)),
        arena_(memory_),
        job(arena_, width, height, Standard::hevc, {}) {
    static_cast<void>(job.find_kernels());  // the automatic level is always there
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
  std::unique_ptr<Overlaps> overlaps = std::make_unique<Overlaps>();
};

/// The block under training lies at (64, 64) of a crop that gives it neighbours on all sides.
constexpr int crop = 136;

struct Episode {
  Workspace space{crop, crop};
  std::optional<SteeredBlock> block;

  void report(float* view, float* costs) {
    block->store();
    block->observe(view);
    BlockCost(space.job).measure(64, 64, *space.overlaps, costs);
  }
};

}  // namespace

extern "C" {

void* pad_gym_create() { return new Episode; }
void pad_gym_destroy(void* episode) { delete static_cast<Episode*>(episode); }

/// `points` tells which of the 64 cells have a control point.
void pad_gym_reset(void* handle, const Byte* samples, const Byte* mask, int qp, float* view,
                   float* costs, float* points) {
  Episode& episode = *static_cast<Episode*>(handle);
  PaddingJob& job = episode.space.job;
  job.load(Picture<const Byte>{{{samples, crop, crop, crop}}, 8}, 0, {mask, crop, crop, crop}, qp);
  episode.block.emplace(job.canvas(), Rect{64, 64, 64, 64}, job.normalized(), job.tile(0));
  for (int cell = 0; cell < 64; ++cell) points[cell] = episode.block->has_point(cell) ? 1 : 0;
  episode.report(view, costs);
}

/// Three actions for the kernel, then one for each cell.
void pad_gym_step(void* handle, const Byte* choices, float* view, float* costs) {
  Episode& episode = *static_cast<Episode*>(handle);
  PaddingActions actions;
  std::copy_n(choices, 3, actions.kernel);
  std::copy_n(choices + 3, 64, actions.control);
  episode.block->step(actions);
  episode.report(view, costs);
}

/// What the partition policy sees of a crop's four whole blocks, and the side that the search then
/// chose for each 8x8 samples of them.
void pad_gym_search(void* handle, const Byte* samples, const Byte* mask, int qp, float* views,
                    Byte* sides) {
  PaddingJob& job = static_cast<Episode*>(handle)->space.job;
  job.load(Picture<const Byte>{{{samples, crop, crop, crop}}, 8}, 0, {mask, crop, crop, crop}, qp);
  const Rect blocks[] = {{0, 0, 64, 64}, {64, 0, 64, 64}, {0, 64, 64, 64}, {64, 64, 64, 64}};
  for (const Rect& block : blocks) {
    PartitionPolicy::observe(job.canvas(), block, job.quantiser(), views);
    views += PartitionPolicy::view_size;
  }
  job.search(0, false, [](const Rect& /*block*/, int /*worker*/) {});
  for (const Rect& block : blocks) {
    for (int i = 0; i < 64; ++i)
      *sides++ = job.choices().at(block.x / 4 + i % 8 * 2, block.y / 4 + i / 8 * 2).side;
  }
}

/// Pads a 4:2:0 picture of even size in place with no policy: by random actions, or by none.
void pad_gym_pad(Byte* y, Byte* cb, Byte* cr, const Byte* mask, int width, int height, int random) {
  const int w = width / 2, h = height / 2;
  const Picture<Byte> picture{{{y, width, width, height}, {cb, w, w, h}, {cr, w, w, h}}, 8};
  Workspace space(width, height);
  std::mt19937 dice(1);  // measurements must repeat
  for (int p = 0; p < 3; ++p) {
    space.job.load<Byte>(picture, p, {mask, width, width, height}, 0);
    steer_blocks(space.job, {}, [&](const SteeredBlock& /*block*/, int /*worker*/) {
      PaddingActions actions;
      if (random == 0) return actions;
      for (int& action : actions.kernel)
        action = static_cast<int>(dice() % PaddingActions::choices);
      for (int& action : actions.control)
        action = static_cast<int>(dice() % PaddingActions::choices);
      return actions;
    });
    space.job.canvas().store<Byte>(picture.planes[p], picture.planes[p], 8, {});
  }
}

/// The proxy's cost of a padded plane whose sides are multiples of 64.
double pad_gym_cost(const Byte* samples, const Byte* mask, int width, int height, int qp) {
  Workspace space(width, height);
  const Plane<const Byte> plane{samples, width, width, height};
  space.job.load(Picture<const Byte>{{plane}, 8}, 0, {mask, width, width, height}, qp);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      space.job.canvas().samples.at(x, y) =
          static_cast<std::int16_t>(Canvas::from_sample(plane.at(x, y), 8));
    }
  }
  const BlockCost cost(space.job);
  double total = 0;
  for (int i = 0; i < width / 64 * (height / 64); ++i) {
    float cells[64];
    cost.measure(i % (width / 64) * 64, i / (width / 64) * 64, *space.overlaps, cells);
    total = std::accumulate(cells, cells + 64, total);
  }
  return total;
}
}
