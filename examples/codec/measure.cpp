#include "codec/measure.hpp"

#include <algorithm>
#include <cstdlib>

#include "codec/hot.hpp"

namespace pelnet::codec {

PELNET_CODEC_HOT int absolute_error(const ConstView& source, const ConstView& prediction) {
  return with_side(source.width, [&](auto n) {
    int sum = 0;
    for (int y = 0; y < n; ++y) {
      const Sample *a = source.row(y), *b = prediction.row(y);
      for (int x = 0; x < n; ++x) sum += std::abs(a[x] - b[x]);
    }
    return sum;
  });
}

PELNET_CODEC_HOT int rough_error(const ConstView& source, const ConstView& prediction, int knee) {
  return with_side(source.width, [&](auto n) {
    // Down the columns of each 4x4 tile, then along its rows.
    int half[n * n], sparse = 0;
    for (int y = 0; y < n; y += 4) {
      int* const out = half + y * n;
      for (int x = 0; x < n; ++x) {
        const auto d = [&](int i) { return source.at(x, y + i) - prediction.at(x, y + i); };
        const auto price = [&](int i) {
          return std::min(2 * std::abs(d(i)), knee + (std::abs(d(i)) >> 3));
        };
        sparse += price(0) + price(1) + price(2) + price(3);
        out[x] = d(0) + d(1) + (d(2) + d(3));
        out[n + x] = d(0) + d(1) - (d(2) + d(3));
        out[2 * n + x] = d(0) - d(1) + (d(2) - d(3));
        out[3 * n + x] = d(0) - d(1) - (d(2) - d(3));
      }
    }
    int hadamard = 0;
    for (int i = 0; i < n * n; i += 4) {
      // |a + b| + |a - b| is twice the larger, which saves the last stage.
      const int* const h = half + i;
      hadamard += std::max(std::abs(h[0] + h[1]), std::abs(h[2] + h[3])) +
                  std::max(std::abs(h[0] - h[1]), std::abs(h[2] - h[3]));
    }
    return std::min(hadamard, sparse);
  });
}

PELNET_CODEC_HOT Energy subtract(const ConstView& source, const ConstView& prediction,
                                 float* residual) {
  return with_side(source.width, [&](auto n) {
    float squares[n] = {};
    int peaks[n] = {};
    for (int y = 0; y < n; ++y) {
      for (int x = 0; x < n; ++x) {
        const int difference = source.at(x, y) - prediction.at(x, y);
        const auto real = static_cast<float>(difference);
        residual[y * n + x] = real;
        squares[x] += real * real;
        peaks[x] = std::max(peaks[x], std::abs(difference));
      }
    }
    Energy energy{0, 0};
    for (int x = 0; x < n; ++x) {
      energy = {energy.squared_error + squares[x], std::max(energy.peak, peaks[x])};
    }
    return energy;
  });
}

PELNET_CODEC_HOT double squared_error(const ConstView& a, const ConstView& b) {
  std::uint64_t sum = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x) {
      const auto difference = static_cast<std::uint32_t>(a.at(x, y) - b.at(x, y));
      const std::uint32_t square = difference * difference;
      sum += square;
    }
  }
  return static_cast<double>(sum);
}

}  // namespace pelnet::codec
