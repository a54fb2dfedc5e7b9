// A depth map as the filters see it: in its own units, and perhaps with holes.
#pragma once

#include <algorithm>
#include <type_traits>

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet {

/// How a depth map was coded.
struct DepthCoding {
  int bit_depth = 16;
  /// In the map's own units, whatever its bit depth: the quantiser's step is 2^((qp - 4) / 6).
  int qp = 0;
  bool holes = true;  ///< samples of 0 stay 0, tell nothing of their neighbours, and none becomes 0
};

namespace detail::filter {

inline Status check_coding(const DepthCoding& coding) {
  const int most = 63 + step_octave * (coding.bit_depth - 8);
  if (coding.qp >= 0 && coding.qp <= most) return {};
  return Status(Error::invalid_argument, "QP ", coding.qp, " is outside 0..", most);
}

template <class T>
struct DepthMap {
  Plane<const T> in;
  Plane<T> out;
  DepthCoding coding;

  int peak() const { return (1 << coding.bit_depth) - 1; }
  bool is_hole(int value) const { return coding.holes && value == 0; }

  /// Samples beyond the edges repeat the nearest, and those above the peak count as the peak.
  int at(int x, int y) const {
    const T sample = in.at(std::clamp(x, 0, in.width - 1), std::clamp(y, 0, in.height - 1));
    return std::min<int>(static_cast<std::make_unsigned_t<T>>(sample), peak());
  }

  void put_changed(int x, int y, int change) const {
    const int value = at(x, y), least = coding.holes ? 1 : 0;
    out.at(x, y) = static_cast<T>(is_hole(value) ? 0 : std::clamp(value + change, least, peak()));
  }
};

}  // namespace detail::filter
}  // namespace pelnet
