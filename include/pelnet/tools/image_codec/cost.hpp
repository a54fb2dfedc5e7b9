// What the encoder weighs its choices by. The models are trained for bits + 8.66 * error / level^2.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet::detail::image {

inline constexpr std::int64_t error_price = 866;

inline std::int64_t bit_price(int level) { return std::int64_t{100} * level * level; }

inline std::uint64_t cost_of(std::uint64_t bits, std::uint64_t error, int level) {
  return bits * static_cast<std::uint64_t>(bit_price(level)) + error * std::uint64_t{error_price};
}

/// The networks code a grey picture as three equal colours, so its error counts three times.
template <class T>
std::uint64_t copies_of_planes(const Picture<T>& picture) {
  return picture.plane_count() == 1 ? 3 : 1;
}

template <class T>
std::uint64_t squared_error(const Picture<const T>& source, const Picture<std::uint8_t>& decoded) {
  std::uint64_t sum = 0;
  for (int p = 0; p < source.plane_count(); ++p) {
    for (int y = 0; y < source.height(); ++y) {
      for (int x = 0; x < source.width(); ++x) {
        const std::int64_t error = source.planes[p].at(x, y) - decoded.planes[p].at(x, y);
        sum += static_cast<std::uint64_t>(error * error);
      }
    }
  }
  return sum * copies_of_planes(source);
}

}  // namespace pelnet::detail::image
