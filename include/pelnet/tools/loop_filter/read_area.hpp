// Which samples a region of a filter holds, and how far the filter reads around it.
#pragma once

#include <algorithm>
#include <vector>

#include "pelnet/engine/run/plan.hpp"

namespace pelnet::detail::filter {

/// For a region whose edges lie on a grid of blocks of this size, the filter reads at most `reach`
/// further on each side. Both count luma samples.
struct ReadArea {
  Size block;
  int reach = 0;
};

/// Returns, for each node of a plan, the positions along `axis` that the first `count` positions
/// of its last node depend on. They start below 0, since the picture is taken to have no edges.
PELNET_COLD inline std::vector<Span> spans_read(const Plan& plan, int axis, int count) {
  std::vector<Span> spans(plan.nodes.size(), Span{0, count});
  trace_back(plan, axis, spans.data());
  return spans;
}

/// Returns a component's samples whose top-left luma sample lies in `region`.
inline Rect subsampled_region(const Rect& region, int shift_x, int shift_y) {
  const int left = ceil_div(region.x, 1 << shift_x);
  const int top = ceil_div(region.y, 1 << shift_y);
  const int right = ceil_div(region.x + region.width, 1 << shift_x);
  const int bottom = ceil_div(region.y + region.height, 1 << shift_y);
  return {left, top, right - left, bottom - top};
}

/// Returns how far a span passes either end of [0, size).
inline int overhang(const Span& span, int size) {
  return std::max({-span.first, span.last - size, 0});
}

}  // namespace pelnet::detail::filter
