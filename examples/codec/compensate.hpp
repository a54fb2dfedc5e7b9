// Motion compensation with HEVC's filters: quarter-sample luma, eighth-sample chroma.
#pragma once

#include "codec/samples.hpp"

namespace pelnet::codec {

struct Mv {
  std::int16_t x = 0;
  std::int16_t y = 0;

  /// Limited to what fits.
  static Mv of(int x, int y);
  Mv plus(int dx, int dy) const { return of(x + dx, y + dy); }
  bool operator==(const Mv& other) const { return x == other.x && y == other.y; }
};

/// `area` of the plane, whose edges repeat for ever. `spare` holds it if it lies partly outside.
ConstView fetch(const ConstView& plane, const Rect& area, Sample* spare);

/// A square block displaced by `mv`, in 1/64 sample values, with packed rows.
void compensate(const ConstView& reference, const Rect& block, Mv mv, bool chroma,
                std::int32_t* out);

/// The mean of two compensated blocks, which may be the same one.
void blend(const std::int32_t* a, const std::int32_t* b, int bit_depth, const View& out);

}  // namespace pelnet::codec
