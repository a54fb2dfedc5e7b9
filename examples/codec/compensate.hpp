// Motion compensation with HEVC's filters: quarter-sample luma and eighth-sample chroma.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

/// A motion vector, in quarters of a luma sample.
struct Mv {
  static constexpr int fraction_bits = 2;
  static constexpr int whole_sample = 1 << fraction_bits;

  std::int16_t x = 0;
  std::int16_t y = 0;

  /// Limits each component, so that the difference of two vectors fits 16 bits.
  static Mv clamped(int x, int y);
  Mv plus(int dx, int dy) const { return clamped(x + dx, y + dy); }
  bool operator==(const Mv& other) const { return x == other.x && y == other.y; }
  bool operator!=(const Mv& other) const { return !(*this == other); }
};

/// Returns `area` of a plane whose edge samples repeat without end. If the area lies partly outside
/// the plane, the result is a copy in `buffer`.
ConstView fetch_padded(const ConstView& plane, const Rect& area, Sample* buffer);

/// Interpolates the square `block` of `reference`, displaced by `mv`. The rows of `out` are packed,
/// and its values have 6 fraction bits.
void compensate(const ConstView& reference, const Rect& block, Mv mv, bool chroma,
                std::int32_t* out);

/// Rounds the mean of two results of `compensate` to samples. Uni-prediction passes one twice.
void average(const std::int32_t* a, const std::int32_t* b, int bit_depth, const View& out);

}  // namespace pelnet::codec
