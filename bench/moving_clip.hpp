// A synthetic clip in 8-bit 4:2:0, for the video filter.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pelnet/core/plane.hpp"

namespace bench {

/// A clip whose middle zooms and turns, so that each block has its own fractional motion.
class MovingClip {
 public:
  static constexpr int frames = 6;

  MovingClip(pelnet::Size size, double moving_share)
      : width_(size.width),
        height_(size.height),
        samples_(static_cast<std::size_t>(frames * frame_samples())) {
    const double half_side = std::sqrt(moving_share) / 2;
    for (int t = 0; t < frames; ++t) {
      const pelnet::Picture<std::uint8_t> picture = frame(t);
      for (const pelnet::Plane<std::uint8_t>& plane : picture.planes) {
        for (int i = 0; i < plane.width * plane.height; ++i) {
          const double x = (i % plane.width + 0.5) / plane.width - 0.5;
          const double y = (i / plane.width + 0.5) / plane.height - 0.5;  // NOLINT: a row's index
          const bool moves = std::max(std::abs(x), std::abs(y)) < half_side;
          const int time = moves ? t : 0;
          const int offset = block_offset(i % plane.width / 8, i / plane.width / 8, time);
          plane.data[i] = static_cast<std::uint8_t>(level(x, y, time) + offset);
        }
      }
    }
  }

  /// The clip runs back and forth without end.
  pelnet::Picture<std::uint8_t> frame(std::int64_t number) {
    constexpr int period = 2 * frames - 2;
    const std::int64_t phase = number % period;
    std::uint8_t* const luma = samples_.data() + std::min(phase, period - phase) * frame_samples();
    const auto chroma = [&](int offset) {
      return pelnet::Plane<std::uint8_t>{luma + offset, width_ / 2, width_ / 2, height_ / 2};
    };
    const int area = width_ * height_;
    return {{{luma, width_, width_, height_}, chroma(area), chroma(area + area / 4)}, 8};
  }

 private:
  std::ptrdiff_t frame_samples() const { return std::ptrdiff_t{width_} * height_ * 3 / 2; }

  /// Each 8x8 block is off by a few levels, so that the clip looks coded.
  static int block_offset(int column, int row, int t) {
    const auto key = static_cast<std::uint32_t>((t * 200 + row) * 300 + column);
    return static_cast<int>((key * key * 2654435761U) >> 29);
  }

  double level(double x, double y, int t) const {
    const double u = width_ * (x + 0.004 * t * (x + y)) + 3.3 * t;
    const double v = height_ * (y + 0.004 * t * (y - x)) - 1.7 * t;
    const auto wave = [](double phase) {
      return 4 * std::abs(phase - std::floor(phase) - 0.5) - 1;
    };
    return 128 + 40 * wave(u / 173 + 0.3 * wave(v / 131)) + 30 * wave(v / 47 + 0.4 * wave(u / 59)) +
           15 * wave(u / 13 + 0.5 * wave(v / 17)) + 8 * wave((u + v) / 7);
  }

  int width_;
  int height_;
  std::vector<std::uint8_t> samples_;
};

}  // namespace bench
