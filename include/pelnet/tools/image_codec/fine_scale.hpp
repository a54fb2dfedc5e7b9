// Scales between those of the qualities, and the search for one that fills a number of bytes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>

#include "pelnet/tools/image_codec/arithmetic.hpp"

namespace pelnet::detail::image {

/// A scale in fixed point. The scale of a quality is a whole number.
struct FineScale {
  /// With sixteenths, a step is under 1 % at the shipped models' finest scale, which is 8.
  static constexpr int bits = 4;
  static constexpr int one = 1 << bits;
  /// These are the limits of a model's own scales too.
  static constexpr int finest = 4 * one;
  static constexpr int coarsest = 255 * one;

  int sixteenths = 0;

  static FineScale of_whole(int scale) { return {scale * one}; }
  int rounded() const { return rounded_shift(sixteenths, bits); }
};

/// Looks for the finest scale whose payload fits a capacity. The caller codes the picture at each
/// scale that next() gives, and records the size. It uses only integers, so every processor chooses
/// the same scale.
class ScaleSearch {
 public:
  /// The search starts from a scale whose payload of `size` bytes is too large.
  ScaleSearch(std::size_t capacity, FineScale start, std::size_t size)
      : capacity_(capacity), too_fine_(start.sixteenths), last_(start), last_size_(size) {}

  /// Returns the scale to try, or nothing once the search has ended.
  std::optional<FineScale> next() const {
    const int first = too_fine_ + 1;
    const int last = best_ ? best_->sixteenths - 1 : FineScale::coarsest;
    if (first > last || is_close_enough()) return std::nullopt;
    if (trials_ >= proportional_trials) return FineScale{best_ ? (first + last) / 2 : last};
    const std::uint64_t aim = capacity_ - capacity_ / (2 * tolerance_divisor) + 1;
    const std::uint64_t guess = as_size(last_.sixteenths) * std::uint64_t{last_size_} / aim;
    const auto limited = static_cast<int>(std::min<std::uint64_t>(guess, as_size(last)));
    return FineScale{std::max(limited, first)};
  }

  void record(FineScale scale, std::size_t size) {
    ++trials_;
    last_ = scale;
    last_size_ = size;
    if (size <= capacity_) {
      best_ = scale;
    } else {
      too_fine_ = scale.sixteenths;
    }
  }

  /// Returns the finest scale that has fitted, if any has.
  std::optional<FineScale> best() const { return best_; }
  std::size_t last_size() const { return last_size_; }

 private:
  /// A photograph's size is about inversely proportional to the scale, so the first trials assume
  /// that. Later ones bisect, which ends for any picture.
  static constexpr int proportional_trials = 6;
  /// The search ends once the size, or else the scale, is within one part in this many.
  static constexpr int tolerance_divisor = 200;

  bool is_close_enough() const {
    if (!best_) return false;
    const bool fills =
        last_size_ <= capacity_ && capacity_ - last_size_ <= capacity_ / tolerance_divisor;
    return fills || best_->sixteenths - too_fine_ <= too_fine_ / tolerance_divisor;
  }

  std::size_t capacity_;
  int too_fine_;  ///< This is the coarsest scale that did not fit, in sixteenths.
  std::optional<FineScale> best_;
  FineScale last_;
  std::size_t last_size_;
  int trials_ = 0;
};

}  // namespace pelnet::detail::image
