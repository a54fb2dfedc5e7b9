// A depth map as the filters see it: in its own units, and perhaps with holes.
#pragma once

#include <algorithm>
#include <type_traits>

#include "pelnet/core/components.hpp"
#include "pelnet/tools/loop_filter/attributes.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet {

/// How a depth map was coded.
struct DepthCoding {
  int bit_depth = 16;
  /// The quantiser's step is 2^((qp - 4) / 6) of the map's own units, whatever its bit depth.
  int qp = 0;
  /// If this is set, a sample of 0 is a hole. A hole stays 0 and does not affect its neighbours,
  /// and no other sample becomes 0.
  bool holes = true;
};

namespace detail::filter {

inline Status check_coding(const DepthCoding& coding) {
  const int highest = max_qp + step_octave * (coding.bit_depth - 8);
  if (coding.qp >= 0 && coding.qp <= highest) return {};
  return Status(Error::invalid_argument, "QP ", coding.qp, " is outside 0..", highest);
}

template <class T>
struct DepthMap {
  Component<const T> in;
  Component<T> out;
  DepthCoding coding;

  Size size() const { return {in.plane.width, in.plane.height}; }
  int peak() const { return (1 << coding.bit_depth) - 1; }
  bool is_hole(int value) const { return coding.holes && value == 0; }

  /// Returns a sample that lies inside the map. One above the peak counts as the peak.
  int at_inside(int x, int y) const {
    return std::min<int>(static_cast<std::make_unsigned_t<T>>(in.at(x, y)), peak());
  }

  /// Returns any sample. Beyond the edges the nearest one repeats.
  int at(int x, int y) const {
    return at_inside(std::clamp(x, 0, size().width - 1), std::clamp(y, 0, size().height - 1));
  }

  /// Writes the input sample plus `change`. This neither fills a hole nor makes one.
  void put_changed(int x, int y, int change) const {
    const int value = at(x, y);
    const int least = coding.holes ? 1 : 0;
    const int changed = is_hole(value) ? 0 : std::clamp(value + change, least, peak());
    out.at(x, y) = static_cast<T>(changed);
  }
};

}  // namespace detail::filter
}  // namespace pelnet
