// A cheap guess at what a virtual picture saves an encoder.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// One block of the original, against predictions from whole samples.
template <class T>
class ReferenceTrial {
 public:
  static constexpr int side = 16;

  ReferenceTrial(const Plane<const T>& original, int x, int y)
      : block_{x, y, std::min(side, original.width - x), std::min(side, original.height - y)},
        wanted_(original.crop(block_)) {}

  Plane<const T> in_place(const Plane<const T>& picture) const { return picture.crop(block_); }
  int samples() const { return block_.width * block_.height; }

  /// Absolute error of the mean of two blocks.
  int error(const Plane<const T>& a, const Plane<const T>& b) const {
    int sum = 0;
    for (int y = 0; y < wanted_.height; ++y) {
      const T *const own = wanted_.row(y), *const p = a.row(y), *const q = b.row(y);
      for (int x = 0; x < wanted_.width; ++x) sum += std::abs(own[x] - ((p[x] + q[x] + 1) >> 1));
    }
    return sum;
  }

  /// Downhill from no motion or from `motion`, which it replaces.
  Plane<const T> search(const Plane<const T>& picture, Size& motion) const {
    int least = INT32_MAX;
    const auto moved = [&](Size by) {
      return Rect{block_.x + by.width, block_.y + by.height, block_.width, block_.height};
    };
    const auto offer = [&](Size by) {
      if (!picture.contains(moved(by))) return;
      const int own = error(picture.crop(moved(by)), picture.crop(moved(by)));
      if (own < least) least = own, motion = by;
    };
    for (const Size start : {Size(), motion}) offer(start);
    for (const int step : {8, 4, 2, 1, 1}) {
      const Size from = motion;
      for (const Size way : {Size{-step, 0}, Size{step, 0}, Size{0, -step}, Size{0, step}})
        offer({from.width + way.width, from.height + way.height});
    }
    return picture.crop(moved(motion));
  }

 private:
  Rect block_;
  Plane<const T> wanted_;
};

}  // namespace pelnet::detail
