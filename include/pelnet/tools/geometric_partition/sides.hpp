// The two surfaces that meet at a step, each carried across the whole block.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/border.hpp"

namespace pelnet::detail::geometric {

inline constexpr int mix_bits = 6, whole_mix = 1 << mix_bits;

/// The share, out of `whole_mix`, of the sample above: inverse to its distance.
struct AboveShares {
  std::uint8_t of[max_size][max_size] = {};

  constexpr AboveShares() {
    for (int y = 0; y < max_size; ++y) {
      for (int x = 0; x < max_size; ++x) {
        of[y][x] = static_cast<std::uint8_t>(whole_mix * (x + 1) / (x + y + 2));
      }
    }
  }
};
inline constexpr AboveShares above_shares;

/// The border as it would be if one surface covered it all.
class Side {
 public:
  /// Side 0 comes before the step along the border, and side 1 after it.
  Side(const Border& border, int size, int step, int side) {
    const int outward = side == 0 ? -1 : 1, sign = border.rise(step) < 0 ? -outward : outward;
    const auto known = [&](int i) { return i >= border.first && i <= border.last; };
    // Start past any blur, then follow the surface both ways, holding it where it is hidden.
    int start = step + side;
    if (known(start + outward) &&
        sign * (border.samples[start + outward] - border.samples[start]) > 0) {
      start += outward;
    }
    // Under half the step, so that no sample can belong to both surfaces.
    const int tolerance = std::abs(border.rise(step)) * 3 / 8;
    for (const int direction : {-1, 1}) {
      int level = border.samples[start];
      for (int i = start; direction * (i - Border::corner) <= size; i += direction) {
        own_[i] = known(i) && std::abs(border.samples[i] - level) <= tolerance;
        if (own_[i] != 0) level = border.samples[i];
        levels_[i] = level;
      }
    }
  }

  /// Writes samples [begin, end) of row `y`.
  template <class T>
  void predict(int y, int begin, int end, T* row) const {
    const int left = levels_[Border::corner - 1 - y], own_left = own_[Border::corner - 1 - y];
    const int* const above = levels_ + Border::corner + 1;
    const int* const own_above = own_ + Border::corner + 1;
    // A sample that the surface really reaches counts for most, however far it is.
    constexpr int hidden_share = whole_mix / 8;
    for (int x = begin; x < end; ++x) {
      const int share = own_above[x] == own_left ? above_shares.of[y][x]
                        : own_left != 0          ? hidden_share
                                                 : whole_mix - hidden_share;
      row[x] = static_cast<T>(left + (((above[x] - left) * share + whole_mix / 2) >> mix_bits));
    }
  }

 private:
  int levels_[2 * Border::corner + 1];
  int own_[2 * Border::corner + 1];
};

}  // namespace pelnet::detail::geometric
