// What a host knows of a frame's QP. tools/video_filter.hpp includes it.
#pragma once

#include <optional>

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// Nothing, one QP for the frame, or a map of blocks. QPs are on HEVC's scale, without the offset
/// for bit depth; `filter_qp` converts those of other codecs.
struct FrameQp {
  std::optional<int> whole_frame;
  /// One QP for each square of `block_size` luma samples, from the top left corner on. It must
  /// cover the frame. It is read during the call, and not kept.
  Plane<const std::int8_t> map;
  int block_size = 0;

  FrameQp() = default;
  FrameQp(int qp) : whole_frame(qp) {}
  FrameQp(const Plane<const std::int8_t>& qps, int side) : map(qps), block_size(side) {}

  bool known() const { return whole_frame.has_value() || block_size != 0 || map.data != nullptr; }
};

}  // namespace pelnet
