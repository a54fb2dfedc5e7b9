// The mean PSNR of a clip.
#pragma once

#include <cmath>

#include "pelnet/metrics/psnr.hpp"

namespace pelnet::cli {

/// Averages the frames' decibels. An exact frame would make it infinite, so it counts as if one
/// sample were off by one, as in the IV-PSNR software. If all are exact, it is infinite after all.
class MeanPsnr {
 public:
  void add(double decibels, int luma_samples, int bit_depth) {
    all_exact_ = all_exact_ && std::isinf(decibels);
    sum_ += std::isinf(decibels) ? psnr(1.0 / luma_samples, bit_depth) : decibels;
    ++count_;
  }

  double value() const { return all_exact_ ? HUGE_VAL : sum_ / count_; }

 private:
  double sum_ = 0;
  double count_ = 0;
  bool all_exact_ = true;
};

}  // namespace pelnet::cli
