// Lets a filter that was made for pictures work on depth, which spans far more quantiser steps.
// Folding the map like a carpenter's rule keeps every local shape at the scale of its QP, and the
// filter's change is unfolded again.
#pragma once

#include "pelnet/tools/loop_filter/depth_map.hpp"

namespace pelnet::detail::filter {

template <class T>
class Folding {
 public:
  explicit Folding(const DepthMap<T>& map)
      : map_(map),
        scale_(std::clamp((map.coding.qp - middle_qp) / step_octave, 0, map.coding.bit_depth - 8)) {
  }

  /// Of the picture that the filter sees.
  int bit_depth() const { return std::min(8 + scale_, deepest); }
  int qp() const { return map_.coding.qp - step_octave * scale_; }

  int get(int x, int y) const {
    return fold(filled(std::min(x, map_.in.width - 1), std::min(y, map_.in.height - 1)));
  }

  void put(int x, int y, int filtered) const {
    const int value = map_.at(x, y), change = (filtered - fold(value)) * (1 << dropped());
    map_.put_changed(x, y, flipped(value) ? -change : change);
  }

 private:
  /// Each leaf of the rule spans 256 * 2^scale units, which brings the QP down to the middle of
  /// what the filters were trained on. They were trained on no more than 12 bits.
  static constexpr int middle_qp = 32, deepest = 12;
  static constexpr int fill_reach = 8;  ///< about as far as a filter looks

  int dropped() const { return 8 + scale_ - bit_depth(); }
  bool flipped(int value) const { return (value >> (8 + scale_) & 1) != 0; }
  int fold(int value) const {
    return (flipped(value) ? ~(value >> dropped()) : value >> dropped()) & ((1 << bit_depth()) - 1);
  }

  /// A hole would be a cliff, so it takes the nearest value in its row or column.
  int filled(int x, int y) const {
    int value = map_.at(x, y);
    for (int d = 1; d <= fill_reach && map_.is_hole(value); ++d)
      value =
          std::max({map_.at(x - d, y), map_.at(x + d, y), map_.at(x, y - d), map_.at(x, y + d)});
    return value;
  }

  const DepthMap<T>& map_;
  int scale_;
};

}  // namespace pelnet::detail::filter
