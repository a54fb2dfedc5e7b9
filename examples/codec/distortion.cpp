#include "codec/distortion.hpp"

#include <algorithm>
#include <cstdlib>

#include "codec/hot.hpp"

namespace pelnet::codec {

PELNET_CODEC_HOT int sad(const ConstView& source, const ConstView& prediction) {
  return with_side(source.width, [&](auto n) {
    int sum = 0;
    for (int y = 0; y < n; ++y) {
      const Sample* const a = source.row(y);
      const Sample* const b = prediction.row(y);
      for (int x = 0; x < n; ++x) sum += std::abs(a[x] - b[x]);
    }
    return sum;
  });
}

PELNET_CODEC_HOT double sse(const ConstView& a, const ConstView& b) {
  std::uint64_t sum = 0;
  for (int y = 0; y < a.height; ++y) {
    for (int x = 0; x < a.width; ++x) {
      // The square of a 16-bit difference fits 32 unsigned bits, whatever its sign.
      const auto difference = static_cast<std::uint32_t>(a.at(x, y) - b.at(x, y));
      const std::uint32_t square = difference * difference;
      sum += square;
    }
  }
  return static_cast<double>(sum);
}

PELNET_CODEC_HOT int rough_distortion(const ConstView& source, const ConstView& prediction,
                                      int knee) {
  const auto sample_cost = [knee](int difference) {
    const int magnitude = std::abs(difference);
    return std::min(2 * magnitude, knee + (magnitude >> 3));
  };
  return with_side(source.width, [&](auto n) {
    // The first pass transforms the columns of each 4x4 block, and sums the samples' costs.
    int columns[n * n];
    int sample_costs = 0;
    for (int y = 0; y < n; y += 4) {
      int* const out = columns + y * n;
      for (int x = 0; x < n; ++x) {
        const int d0 = source.at(x, y) - prediction.at(x, y);
        const int d1 = source.at(x, y + 1) - prediction.at(x, y + 1);
        const int d2 = source.at(x, y + 2) - prediction.at(x, y + 2);
        const int d3 = source.at(x, y + 3) - prediction.at(x, y + 3);
        sample_costs += sample_cost(d0) + sample_cost(d1) + sample_cost(d2) + sample_cost(d3);
        out[x] = d0 + d1 + (d2 + d3);
        out[n + x] = d0 + d1 - (d2 + d3);
        out[2 * n + x] = d0 - d1 + (d2 - d3);
        out[3 * n + x] = d0 - d1 - (d2 - d3);
      }
    }
    // The second pass transforms the rows. It leaves out the last butterfly, since |a + b| +
    // |a - b| is twice the larger of |a| and |b|. So the SATD is half the coefficients' sum.
    int satd = 0;
    for (int i = 0; i < n * n; i += 4) {
      const int* const row = columns + i;
      satd += std::max(std::abs(row[0] + row[1]), std::abs(row[2] + row[3])) +
              std::max(std::abs(row[0] - row[1]), std::abs(row[2] - row[3]));
    }
    return std::min(satd, sample_costs);
  });
}

PELNET_CODEC_HOT ResidualSummary subtract(const ConstView& source, const ConstView& prediction,
                                          float* residual) {
  return with_side(source.width, [&](auto n) {
    // Each column has its own sums, so that the loop over a row vectorises.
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
    ResidualSummary summary{0, 0};
    for (int x = 0; x < n; ++x) {
      summary.sse += squares[x];
      summary.peak = std::max(summary.peak, peaks[x]);
    }
    return summary;
  });
}

}  // namespace pelnet::codec
