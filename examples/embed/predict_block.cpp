// The README's program, which predicts one block of a depth map. Run it from the checkout's root.
#include <cstdio>
#include <vector>

#include "pelnet/model/load.hpp"
#include "pelnet/tools/depth_intra.hpp"

int main() {  // NOLINT(bugprone-exception-escape)
  // Your decoded picture: a wall at 3000 mm, and a box at 1000 mm whose edge slants across it.
  std::vector<std::uint16_t> depth(std::size_t{64} * 64);
  const pelnet::Plane<std::uint16_t> picture{depth.data(), 64, 64, 64};
  for (int y = 0; y < 64; ++y) {
    for (int x = 0; x < 64; ++x) picture.at(x, y) = x < 18 + y / 4 ? 1000 : 3000;
  }

  const auto model = pelnet::load_model("weights/depth_extended_16_v2.safetensors");
  const auto predictor = pelnet::DepthPredictor::create(model);
  if (!predictor) {
    std::fprintf(stderr, "%s\n", predictor.message());
    return 1;
  }
  std::vector<std::byte> scratch(predictor->scratch_size());
  std::uint16_t block[16][16];
  const pelnet::Plane<std::uint16_t> prediction{block[0], 16, 16, 16};
  const pelnet::Neighbours decoded{true, true, 16};  // left, above, and 16 samples above right
  const pelnet::Rect area{16, 16, 16, 16};
  const int bit_depth = 16;
  const int candidate = 0;
  const pelnet::Status status =
      predictor->predict(picture, area, decoded, bit_depth, prediction, candidate, scratch);
  if (!status) {
    std::fprintf(stderr, "%s\n", status.message());
    return 1;
  }
  std::printf("box %d, wall %d\n", block[8][2], block[8][14]);
}
