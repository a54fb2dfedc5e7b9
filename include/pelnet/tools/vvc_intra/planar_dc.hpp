// VVC's planar and DC modes, with PDPC.
#pragma once

#include <algorithm>
#include <cstddef>

#include "pelnet/tools/vvc_intra/references.hpp"

namespace pelnet::detail::vvc {

enum class SmoothMode { planar, dc };

/// Returns the mean of the references along the longer side, or along both sides of a square.
inline int dc_value(const Sample* above, const Sample* left, int width, int height) {
  const int columns = width >= height ? width : 0;
  const int rows = height >= width ? height : 0;
  int sum = 0;
  for (int x = 0; x < columns; ++x) sum += above[x + 1];
  for (int y = 0; y < rows; ++y) sum += left[y + 1];
  const int count = columns + rows;
  return (sum + count / 2) >> floor_log2(count);
}

/// Both lines start with the corner. The width is a constant so that the rows vectorise without a
/// remainder loop.
template <int width>
void predict_planar_or_dc(SmoothMode mode, const Sample* above, const Sample* left, int height,
                          Sample* out) {
  const int log_area = floor_log2(width * height);
  const int scale = pdpc_scale_for_size(width, height);
  int left_weights[width];
  for (int x = 0; x < width; ++x) left_weights[x] = pdpc_weight(x, scale);
  int row[width];
  std::fill_n(row, width, dc_value(above, left, width, height));
  const int below_left = left[height + 1];
  const int above_right = above[width + 1];
  for (int y = 0; y < height; ++y) {
    const int own_left = left[y + 1];
    if (mode == SmoothMode::planar) {
      for (int x = 0; x < width; ++x) {
        const int vertical = (height - 1 - y) * above[x + 1] + (y + 1) * below_left;
        const int horizontal = (width - 1 - x) * own_left + (x + 1) * above_right;
        row[x] = (vertical * width + horizontal * height + width * height) >> (log_area + 1);
      }
    }
    const int above_weight = pdpc_weight(y, scale);
    Sample combined[width];
    for (int x = 0; x < width; ++x) {
      const int sample = row[x];
      const int change =
          left_weights[x] * (own_left - sample) + above_weight * (above[x + 1] - sample);
      combined[x] = static_cast<Sample>(sample + ((change + 32) >> 6));
    }
    std::copy_n(combined, width, out + std::ptrdiff_t{y} * width);
  }
}

}  // namespace pelnet::detail::vvc
