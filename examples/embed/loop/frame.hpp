// The host's pictures. It reports errors by exception, so pelnet's Status is turned into one.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace host {

using Bytes = std::vector<std::uint8_t>;

inline void check(const pelnet::Status& status) {
  if (!status) throw std::runtime_error(status.message());
}

template <class T>
T value_of(pelnet::Result<T> result) {
  check(result.status());
  return *std::move(result);
}

/// The chroma format is always 4:2:0.
struct Format {
  int width = 0;
  int height = 0;
  int bit_depth = 8;

  int plane_width(int p) const { return p == 0 ? width : (width + 1) / 2; }
  int plane_height(int p) const { return p == 0 ? height : (height + 1) / 2; }
  std::size_t area(int p) const {
    return static_cast<std::size_t>(plane_width(p) * plane_height(p));
  }
  std::size_t sample_count() const { return area(0) + 2 * area(1); }
};

/// Holds Y, Cb and Cr one after another. A sample takes 16 bits, whatever the bit depth.
struct Frame {
  Format format;
  std::vector<std::uint16_t> samples;

  explicit Frame(const Format& f) : format(f), samples(f.sample_count()) {}

  pelnet::Plane<std::uint16_t> plane(int p) { return view(samples.data(), p); }
  pelnet::Plane<const std::uint16_t> plane(int p) const { return view(samples.data(), p); }
  pelnet::Picture<std::uint16_t> picture() {
    return {{plane(0), plane(1), plane(2)}, format.bit_depth};
  }

 private:
  template <class T>
  pelnet::Plane<T> view(T* first, int p) const {
    const int width = format.plane_width(p);
    for (int earlier = 0; earlier < p; ++earlier) first += format.area(earlier);
    return {first, width, width, format.plane_height(p)};
  }
};

}  // namespace host
