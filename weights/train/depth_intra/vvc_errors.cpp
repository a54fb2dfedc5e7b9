// For training: how well VVC's best mode predicts each block, so that networks learn what it lacks.
#include <cmath>

#include "pelnet/tools/vvc_intra.hpp"

/// `blocks` holds x, y and the samples available above-right. The measure is depth_networks.error.
extern "C" int vvc_errors(const std::uint16_t* decoded, const std::uint16_t* original, int width,
                          int height, int bit_depth, const int* blocks, int count, int side,
                          float knee, float* errors) {
  pelnet::VvcIntra vvc;
  std::uint16_t prediction[64 * 64];
  const pelnet::Plane<const std::uint16_t> picture{decoded, width, width, height};
  const pelnet::Plane<std::uint16_t> out{prediction, side, side, side};
  for (int b = 0; b < count; ++b, blocks += 3) {
    const pelnet::Rect block{blocks[0], blocks[1], side, side};
    if (!vvc.gather(picture, block, {true, true, blocks[2], 0}, bit_depth)) return 1;
    float truth[64 * 64];
    for (int y = 0; y < side; ++y) {
      std::copy_n(original + (block.y + y) * width + block.x, side, truth + y * side);
    }
    for (int mode = 0; mode < 67; ++mode) {
      if (!vvc.predict(out, mode)) return 1;
      float sum = 0;
      for (int i = 0; i < side * side; ++i) {
        const float d = std::abs(truth[i] - static_cast<float>(prediction[i]));
        sum += d * d / (1 + d * knee);
      }
      sum /= static_cast<float>(side * side);
      errors[b] = mode == 0 || sum < errors[b] ? sum : errors[b];
    }
  }
  return 0;
}
