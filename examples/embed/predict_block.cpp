// The README's embedding. Run it from the checkout's root.
#include <cstdio>

#include "pelnet/pelnet.hpp"

int main() {                                        // NOLINT(bugprone-exception-escape)
  std::vector<std::uint16_t> depth(64 * 64, 1000);  // your decoded picture
  pelnet::Plane<std::uint16_t> picture{depth.data(), 64, 64, 64};
  auto model = pelnet::load_model("weights/depth_extended_16.safetensors");
  auto predictor = model ? pelnet::DepthPredictor::create(*model) : model.status();
  if (!predictor) return std::puts(predictor.message()), 1;
  std::vector<std::byte> scratch(predictor->scratch_size());
  pelnet::Rect block{16, 16, 16, 16};
  auto status =
      predictor->predict(picture, block, {true, true, 16}, 16, picture.crop(block), 0, scratch);
  std::printf("%s%d\n", status.message(), picture.at(20, 20));
}
