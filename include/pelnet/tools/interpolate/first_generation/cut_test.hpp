// The first generation's test for a scene cut. Its threshold is an absolute difference of samples,
// so it depends on the pictures' contrast, and it can take a fade for a cut.
#pragma once

#include "pelnet/tools/interpolate/thumbnails.hpp"

namespace pelnet::detail::interpolation {

/// Makes a row of a thumbnail, each sample from the mean of four that are spread over its area.
template <class T>
void read_sparse_thumbnail(const InputPlanes<T>& luma, int factor, int picture, int x, int y,
                           int count, std::uint8_t* to) {
  if (factor == 1) {
    luma.read_bytes(picture, x, y, count, to);
    return;
  }
  const int shift = luma.bit_depth - 8 + 2;  // to 8 bits, and over four samples
  for (int i = 0; i < count; ++i) {
    int sum = 0;
    for (const int dy : {0, factor / 2}) {
      for (const int dx : {0, factor / 2})
        sum += nearest(luma.pictures[picture], (x + i) * factor + dx, y * factor + dy);
    }
    to[i] = static_cast<std::uint8_t>(std::min(sum >> shift, 255));
  }
}

/// There is a cut if the SAD along the motion vectors is large both in itself and relative to the
/// pictures' detail, which is their SAD against a slightly shifted copy of themselves. This
/// overwrites `motion`.
template <class T>
bool is_cut_by_sad(const InputPlanes<T>& luma, MotionSearch& motion, const Context& context) {
  // Noise and occlusion stay under this mean absolute difference, in 8-bit levels.
  constexpr int largest_mean_difference = 14;
  // The SAD must also exceed half of the detail by 1 for each sample.
  constexpr int detail_divisor = 2;

  const Size picture_size{luma.pictures[0].width, luma.pictures[0].height};
  const ThumbnailScale scale(picture_size, ThumbnailScale::usual_side);
  const auto read_row = [&](int picture, int x, int y, int count, std::uint8_t* to) {
    read_sparse_thumbnail(luma, scale.factor, picture, x, y, count, to);
  };
  motion.pyramids.build(scale.size.width, scale.size.height, read_row, context);
  motion.search(context);
  const MatchStatistics match(motion);
  const std::int64_t samples = match.blocks * match_area;
  return match.sad > largest_mean_difference * samples &&
         match.sad > match.detail / detail_divisor + samples;
}

}  // namespace pelnet::detail::interpolation
