// A cheap estimate of what a virtual reference picture saves an encoder.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// A motion vector in whole samples.
struct IntegerMotion {
  int x = 0;
  int y = 0;
};

/// Compares one block of the original picture with predictions of it.
template <class T>
class ReferenceTrial {
 public:
  using View = Plane<const T>;

  static constexpr int side = 16;

  ReferenceTrial(const View& original, int x, int y)
      : block_{x, y, std::min(side, original.width - x), std::min(side, original.height - y)},
        target_(original.crop(block_)) {}

  int samples() const { return block_.width * block_.height; }
  View colocated(const View& picture) const { return picture.crop(block_); }

  /// The SAD of bi-prediction, which is the mean of two blocks.
  int sad(const View& first, const View& second) const {
    int sum = 0;
    for (int y = 0; y < target_.height; ++y) {
      const T* const target = target_.row(y);
      const T* const a = first.row(y);
      const T* const b = second.row(y);
      for (int x = 0; x < target_.width; ++x) sum += std::abs(target[x] - ((a[x] + b[x] + 1) >> 1));
    }
    return sum;
  }

  int sad(const View& prediction) const { return sad(prediction, prediction); }

  /// A diamond search with shrinking steps, which returns the best block. It starts from zero
  /// motion or from `motion`, whichever is better, and leaves its result in `motion`.
  View search(const View& picture, IntegerMotion& motion) const {
    int least_sad = INT32_MAX;
    const auto offer = [&](IntegerMotion candidate) {
      if (!picture.contains(moved(candidate))) return;
      const int own_sad = sad(picture.crop(moved(candidate)));
      if (own_sad >= least_sad) return;
      least_sad = own_sad;
      motion = candidate;
    };
    const IntegerMotion predicted = motion;
    offer({});
    offer(predicted);
    for (const int step : {8, 4, 2, 1, 1}) {
      const IntegerMotion centre = motion;
      offer({centre.x - step, centre.y});
      offer({centre.x + step, centre.y});
      offer({centre.x, centre.y - step});
      offer({centre.x, centre.y + step});
    }
    return picture.crop(moved(motion));
  }

 private:
  Rect moved(IntegerMotion motion) const {
    return {block_.x + motion.x, block_.y + motion.y, block_.width, block_.height};
  }

  Rect block_;
  View target_;
};

/// One less the geometric mean, over all blocks, of the best SAD with `interpolated` over the best
/// SAD without it. All planes have one size.
template <class T>
double virtual_gain(const Plane<const T>& original, const Plane<const T>& past,
                    const Plane<const T>& future, const Plane<const T>& interpolated) {
  using Trial = ReferenceTrial<T>;
  double weighted_logarithms = 0;
  double total_samples = 0;
  // Each block's search starts from the vectors of the block before it.
  IntegerMotion past_motion;
  IntegerMotion future_motion;
  for (int y = 0; y < original.height; y += Trial::side) {
    for (int x = 0; x < original.width; x += Trial::side) {
      const Trial trial(original, x, y);
      const auto from_past = trial.search(past, past_motion);
      const auto from_future = trial.search(future, future_motion);
      const int real_sad = std::min(
          {trial.sad(from_past), trial.sad(from_future), trial.sad(from_past, from_future)});
      const int best_sad = std::min(real_sad, trial.sad(trial.colocated(interpolated)));
      // One level a sample is added to both, so that a perfect prediction has a finite logarithm.
      const double samples = trial.samples();
      weighted_logarithms += samples * std::log((best_sad + samples) / (real_sad + samples));
      total_samples += samples;
    }
  }
  return 1 - std::exp(weighted_logarithms / total_samples);
}

}  // namespace pelnet::detail
