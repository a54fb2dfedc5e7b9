// The rate-distortion cost by which the encoder makes its choices.
//
// The models are trained for bits + 8.66 * SSE / scale^2, where the scale is the quality's and
// 8.66 is 6 / ln 2, the slope of a uniform quantiser. Here that cost is multiplied by 100 *
// scale^2, so that it is an integer.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet::detail::image {

inline constexpr std::int64_t cost_per_sse = 866;

inline std::int64_t cost_per_bit(int scale) { return std::int64_t{100} * scale * scale; }

inline std::uint64_t rd_cost(std::uint64_t bits, std::uint64_t sse, int scale) {
  return bits * static_cast<std::uint64_t>(cost_per_bit(scale)) + sse * std::uint64_t{cost_per_sse};
}

/// The networks code a grey picture as three equal colours, so its one plane counts three times.
template <class T>
std::uint64_t colours_per_plane(const Picture<T>& picture) {
  return picture.plane_count() == 1 ? 3 : 1;
}

/// Returns the SSE over all three colours.
template <class T>
std::uint64_t picture_sse(const Picture<const T>& source, const Picture<std::uint8_t>& decoded) {
  std::uint64_t sse = 0;
  for (int p = 0; p < source.plane_count(); ++p) {
    for (int y = 0; y < source.height(); ++y) {
      for (int x = 0; x < source.width(); ++x) {
        const std::int64_t difference = source.planes[p].at(x, y) - decoded.planes[p].at(x, y);
        sse += static_cast<std::uint64_t>(difference * difference);
      }
    }
  }
  return sse * colours_per_plane(source);
}

}  // namespace pelnet::detail::image
