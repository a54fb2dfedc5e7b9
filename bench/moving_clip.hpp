// A synthetic clip in 8-bit 4:2:0, for the video filter.
#pragma once

#include <algorithm>
#include <array>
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
    for (int t = 0; t < frames; ++t) {
      const pelnet::Picture<std::uint8_t> picture = frame(t);
      for (const pelnet::Plane<std::uint8_t>& plane : picture.planes) {
        for (int top = 0; top < plane.height; top += side) {
          for (int left = 0; left < plane.width; left += side)
            draw_block(plane, left, top, t, moving_share);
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

  static constexpr int side = 8;
  using Block = std::array<double, std::size_t{side} * side>;

  /// Applies the orthonormal DCT or its inverse to each row, and transposes the result.
  static Block transform_rows(const Block& in, bool inverse) {
    static const Block basis = [] {
      Block result{};
      for (int k = 0; k < side; ++k) {
        const double norm = std::sqrt((k == 0 ? 1.0 : 2.0) / side);
        for (int x = 0; x < side; ++x)
          result[at(x, k)] = norm * std::cos(std::acos(-1.0) * (x + 0.5) * k / side);
      }
      return result;
    }();
    Block out{};
    for (int y = 0; y < side; ++y) {
      for (int k = 0; k < side; ++k) {
        for (int x = 0; x < side; ++x)
          out[at(y, k)] += in[at(x, y)] * basis[inverse ? at(k, x) : at(x, k)];
      }
    }
    return out;
  }

  static std::size_t at(int x, int y) {
    const int index = y * side + x;
    return static_cast<std::size_t>(index);
  }

  /// The block's DCT is quantised coarsely, so that the filter's estimator takes the clip as coded.
  void draw_block(const pelnet::Plane<std::uint8_t>& plane, int left, int top, int t,
                  double moving_share) const {
    const auto x_of = [&](int x) { return (left + x + 0.5) / plane.width - 0.5; };
    const auto y_of = [&](int y) { return (top + y + 0.5) / plane.height - 0.5; };
    const double half_side = std::sqrt(moving_share) / 2;
    const bool moves = std::max(std::abs(x_of(0)), std::abs(y_of(0))) < half_side;
    Block block{};
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x) block[at(x, y)] = level(x_of(x), y_of(y), moves ? t : 0);
    }

    constexpr double step = 64;  // HEVC has this step at QP 40.
    block = transform_rows(transform_rows(block, /*inverse=*/false), /*inverse=*/false);
    for (double& coefficient : block) coefficient = std::round(coefficient / step) * step;
    block = transform_rows(transform_rows(block, /*inverse=*/true), /*inverse=*/true);
    for (int y = 0; y < std::min(side, plane.height - top); ++y) {
      for (int x = 0; x < std::min(side, plane.width - left); ++x) {
        const double sample = std::clamp(std::round(block[at(x, y)]), 0.0, 255.0);
        plane.at(left + x, top + y) = static_cast<std::uint8_t>(sample);
      }
    }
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
