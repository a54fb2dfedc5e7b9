// The format and the options of a clip. tools/video_filter.hpp includes it.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet {

/// What all frames of a clip share. Each picture may hold its chroma in two planes, or in one where
/// Cb and Cr alternate, as NV12 and P010 do. In that case `planes[1]` is twice as wide as the
/// chroma, and `planes[2]` is empty.
struct VideoFormat {
  Size luma;
  Size chroma;  ///< The size of Cb, and of Cr. Grey video leaves it 0x0.
  int bit_depth = 8;
  /// The samples lie in the high bits of their 16, as in P010.
  bool high_bits = false;

  /// Only the sizes and the bit depth of `picture` are read.
  template <class T>
  static VideoFormat of(const Picture<T>& picture) {
    const Plane<T>& cb = picture.planes[1];
    Size chroma;
    if (!cb.empty()) chroma = {picture.planes[2].empty() ? cb.width / 2 : cb.width, cb.height};
    return {{picture.width(), picture.height()}, chroma, picture.bit_depth};
  }
};

struct VideoOptions {
  /// The frames by which the output lags, from 0 to 2. Later frames raise the gain. A model uses
  /// no more of them than `VideoFilter::useful_delay()`.
  int delay = 0;
  /// The share of the filter's change that is applied, in percent. At 0 the frames come back as
  /// they are, and only their QP is found.
  int strength = 100;
  /// Takes stated QPs as they are, without an estimate. Otherwise they are weighed against the
  /// filter's own estimate, because a stream's QP can mislead, as in a clip that was coded twice.
  bool trust_qp = false;
};

}  // namespace pelnet
