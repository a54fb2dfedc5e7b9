// Converts between the host's samples and whole units, and packs the units of stored stripes.
#pragma once

#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail::pld {

template <class T>
inline constexpr bool is_depth_sample =
    std::is_same_v<T, std::uint8_t> || std::is_same_v<T, std::uint16_t> ||
    std::is_same_v<T, std::int16_t> || std::is_same_v<T, float>;

/// This is the most bits that samples of a type hold. Floats become units of 16 bits.
template <class T>
inline constexpr int deepest = std::is_same_v<T, float> ? 16 : std::numeric_limits<T>::digits;

/// This is the encoder's input. It gives rows of units.
template <class T>
class Source {
 public:
  /// `step` is the size of a unit, and counts only for floats.
  Source(const Plane<const T>& map, int bit_depth, float step)
      : map_(map),
        peak_((1 << bit_depth) - 1),
        units_per_one_(std::is_same_v<T, float> ? 1 / static_cast<double>(step) : 0) {}

  int width() const { return map_.width; }
  int height() const { return map_.height; }

  /// Returns row `y`, which it may put in `buffer`. It returns null for a row with a float that is
  /// negative or too large. A whole number that is out of range gives a unit above the peak.
  const std::uint16_t* row(int y, std::uint16_t* buffer) const {
    const T* const samples = map_.row(y);
    if constexpr (std::is_same_v<T, float>) {
      for (int x = 0; x < map_.width; ++x) {
        const int units = units_of(samples[x]);
        if (units < 0 || units > peak_) return nullptr;
        buffer[x] = static_cast<std::uint16_t>(units);
      }
    } else if constexpr (std::is_same_v<T, std::uint8_t>) {
      convert_row(samples, map_.width, buffer);
    } else {
      return reinterpret_cast<const std::uint16_t*>(samples);
    }
    return buffer;
  }

  /// Returns the error for the first sample that is out of range.
  Status fault() const {
    for (int y = 0; y < map_.height; ++y) {
      for (int x = 0; x < map_.width; ++x) {
        const int units = units_of(map_.at(x, y));
        if (units >= 0 && units <= peak_) continue;
        if (units < 0)
          return Status(Error::invalid_argument, "the sample at x = ", x, ", y = ", y,
                        " is negative");
        return Status(
            Error::invalid_argument, "the sample at x = ", x, ", y = ", y,
            " is too large: the limit is ", peak_,
            std::is_same_v<T, float> ? " steps, so choose a larger step" : " at this bit depth");
      }
    }
    return Status(Error::invalid_argument, "the map changed while it was being coded");
  }

 private:
  int units_of(T sample) const {
    if constexpr (std::is_same_v<T, float>) {
      // The bits are tested, since the host's flags may drop tests for NaN, or flush tiny values.
      constexpr std::uint32_t sign = 1U << 31;
      constexpr std::uint32_t infinity = 0x7f800000;
      std::uint32_t bits = 0;
      std::memcpy(&bits, &sample, sizeof bits);
      const std::uint32_t magnitude = bits & ~sign;
      if (magnitude == 0 || magnitude >= infinity) return 0;
      if ((bits & sign) != 0) return -1;
      const double rounded = static_cast<double>(sample) * units_per_one_ + 0.5;
      if (rounded >= peak_ + 1) return peak_ + 1;
      // A distance below half a step must not become a hole.
      return rounded < 1 ? 1 : static_cast<int>(rounded);
    } else {
      return sample;
    }
  }

  Plane<const T> map_;
  int peak_;
  double units_per_one_;
};

/// This is the decoder's output.
template <class T>
struct Sink {
  Plane<T> map;
  float step;

  T sample_of(std::uint16_t units) const {
    if constexpr (std::is_same_v<T, float>) {
      return static_cast<float>(units) * step;
    } else {
      return static_cast<T>(units);
    }
  }
};

/// Packs rows with `bit_depth` bits a sample, lowest bit first. The rows must have been checked.
template <class T>
void pack_rows(const Source<T>& source, int top, int rows, int bit_depth, std::uint16_t* buffer,
               std::uint8_t* to) {
  std::uint32_t pending = 0;
  int bits = 0;
  for (int y = top; y < top + rows; ++y) {
    const std::uint16_t* const units = source.row(y, buffer);
    for (int x = 0; x < source.width(); ++x) {
      pending |= std::uint32_t{units[x]} << bits;
      for (bits += bit_depth; bits >= 8; bits -= 8) {
        *to++ = static_cast<std::uint8_t>(pending);
        pending >>= 8;
      }
    }
  }
  if (bits > 0) *to = static_cast<std::uint8_t>(pending);
}

template <class T>
void unpack_rows(const std::uint8_t* from, int top, int rows, int bit_depth, const Sink<T>& sink) {
  std::uint32_t pending = 0;
  int bits = 0;
  for (int y = top; y < top + rows; ++y) {
    for (int x = 0; x < sink.map.width; ++x) {
      for (; bits < bit_depth; bits += 8) pending |= std::uint32_t{*from++} << bits;
      sink.map.at(x, y) =
          sink.sample_of(static_cast<std::uint16_t>(pending & ((1U << bit_depth) - 1)));
      pending >>= bit_depth;
      bits -= bit_depth;
    }
  }
}

}  // namespace pelnet::detail::pld
