// The jobs of the depth tools.
#include "count.hpp"
#include "pelnet/tools/depth_intra.hpp"

namespace bench::count {
namespace {

/// Predicts blocks all over the scene, each with all of its candidates.
void count_depth_intra(const Task& task) {
  constexpr int blocks = 64;
  constexpr int side = 256;
  constexpr int bit_depth = 16;
  constexpr pelnet::Neighbours around{/*left=*/true, /*above=*/true, /*above_right=*/32};
  const auto tool = checked(pelnet::DepthPredictor::create(model(task.model)));
  std::vector<std::byte> scratch(tool.scratch_size());
  std::vector<std::uint16_t> depth;
  for (const std::uint8_t sample : scene(side, side))
    depth.push_back(static_cast<std::uint16_t>(sample * 20));
  const pelnet::Plane<const std::uint16_t> picture{depth.data(), side, side, side};

  const int size = tool.block_size();
  const int rows = size * tool.candidates();
  std::vector<std::uint16_t> out(static_cast<std::size_t>(blocks * rows * size));
  count_call("predict", blocks, "block", [&]() -> pelnet::Status {
    for (int i = 0; i < blocks; ++i) {
      const pelnet::Rect block{8 + i * 7 % 180, 8 + i * 13 % 211, size, size};
      const pelnet::Plane<std::uint16_t> to{out.data() + i * rows * size, size, size, rows};
      PELNET_TRY(tool.predict(picture, block, around, bit_depth, to, /*first_candidate=*/0, scratch,
                              task.context));
    }
    return {};
  });
  print_hash(out);
}

[[maybe_unused]] const bool depth_added[] = {add_job("depth_intra", count_depth_intra)};

}  // namespace
}  // namespace bench::count
