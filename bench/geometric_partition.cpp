// Latency of one block that an edge crosses, from samples to samples. Others leave at the step
// test.
#include "pelnet/tools/geometric_partition.hpp"

#include "support.hpp"

namespace {

using namespace pelnet;
constexpr int scene_side = 256, qp = 32;
constexpr Neighbours all_around{true, true, 32, 0};

void time_partition(benchmark::State& state, GeometricForm form, bool search) {
  const auto size = static_cast<int>(state.range(0));
  const std::vector<std::uint8_t> bytes = bench::scene(scene_side, scene_side);
  const std::vector<std::uint16_t> depth(bytes.begin(), bytes.end());
  const Plane<const std::uint16_t> picture{depth.data(), scene_side, scene_side, scene_side};
  GeometricPartition partition(form);
  std::vector<Rect> blocks;
  for (int i = 0; i < 2000; ++i) {
    const Rect block{32 + i * 7 % 157, 32 + i * 13 % 191, size, size};
    if (partition.analyse(picture, block, all_around, 8, qp).ok() && partition.lines() > 0)
      blocks.push_back(block);
  }
  if (blocks.empty()) bench::fail("the scene has no edges");
  std::uint16_t out[32 * 32];
  std::size_t index = 0;
  bench::time_calls(state, [&] {
    const Rect& block = blocks[index++ % blocks.size()];
    PELNET_TRY(partition.analyse(picture, block, all_around, 8, qp));
    PELNET_TRY_VALUE(line, search ? partition.search(picture.crop(block), 100)
                                  : Result<LineRefinement>(LineRefinement()));
    const Status status = partition.predict(Plane<std::uint16_t>{out, size, size, size}, line);
    benchmark::DoNotOptimize(out);
    return status;
  });
}

void add(const char* name, GeometricForm form, bool search) {
  benchmark::RegisterBenchmark(name, time_partition, form, search)
      ->RangeMultiplier(2)
      ->Range(8, 32)
      ->Unit(benchmark::kMicrosecond);
}

[[maybe_unused]] const bool geometric_partition_registered = [] {
  add("geometric/published", GeometricForm::published, false);
  add("geometric/refined", GeometricForm::refined, false);
  add("geometric/refined_with_search", GeometricForm::refined, true);
  return true;
}();

}  // namespace
