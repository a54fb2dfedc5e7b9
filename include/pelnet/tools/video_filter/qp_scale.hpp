// How a block's QP scales the networks' input and output. Training uses the same numbers.
//
// Coding noise doubles about every 8 QPs. So does the size of a count, and the networks see noise
// of about one size at every QP.
#pragma once

#include <algorithm>

#include "pelnet/tools/video_filter/blocks.hpp"

namespace pelnet::detail::video {

class QpScale {
 public:
  /// At this QP and below there is no noise to remove, and a block is left as it is.
  static constexpr int bypass_qp = 10;

  explicit QpScale(int qp)
      : qp_(std::clamp(qp, bypass_qp, coarsest_qp)), count_size_(count_size(qp_)) {}

  /// The current frame, less its local mean, has 1 count for each level at QP 34. The side value
  /// is the QP less 32.
  InputScale current() const { return {to_counts(1), static_cast<std::int16_t>(qp_ - 32)}; }

  /// Differences between frames are much smaller than a frame's own contrast.
  std::int16_t difference_gain() const { return to_counts(difference_emphasis); }

  OutputScale output(const BlockKind& kind) const {
    // The output has 128 steps for each count of a difference, and the kernel applies the gain to
    // a quarter of the stored scale.
    constexpr int output_per_count = 128;
    constexpr int numerator = q15_one * (stored_per_level / 4) / output_per_count;
    // The change fades in above the bypass QP.
    constexpr int fading_qps = 8;
    const int share = std::min(qp_ - bypass_qp, fading_qps);
    const int gain =
        count_size_ * share * (numerator / difference_emphasis / fading_qps) >> size_bits;
    return {kind.needs_network() && share > 0,
            static_cast<std::int16_t>(kind.keeps_luma ? 0 : gain),
            static_cast<std::int16_t>(kind.keeps_chroma ? 0 : gain)};
  }

 private:
  static constexpr int coarsest_qp = 51;
  static constexpr int difference_emphasis = 4;
  static constexpr int size_bits = 12;

  /// Returns the levels in one count of the current frame, 2^((qp - 34) / 8), with `size_bits` of
  /// fraction. It stops shrinking at QP 14, where a level has 5.7 counts.
  static int count_size(int qp) {
    // These are round(2^((i - 24) / 8) * 2^size_bits), for the QPs 10 to 17.
    constexpr int first_octave[8] = {512, 558, 609, 664, 724, 790, 861, 939};
    constexpr int finest_qp = 14;
    const int index = std::max(qp, finest_qp) - bypass_qp;
    return first_octave[index % 8] << (index / 8);
  }

  /// Returns the Q15 factor from predicted samples to `factor` times the current frame's counts.
  std::int16_t to_counts(int factor) const {
    return static_cast<std::int16_t>((factor * q15_one / predicted_per_level << size_bits) /
                                     count_size_);
  }

  int qp_;
  int count_size_;
};

}  // namespace pelnet::detail::video
