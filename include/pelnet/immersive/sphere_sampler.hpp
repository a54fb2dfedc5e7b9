// Lanczos interpolation in a 360-degree picture. The filter continues over the sphere at the edges
// of a part, and reads no inactive sample.
#pragma once

#include <cmath>

#include "pelnet/immersive/sphere.hpp"

namespace pelnet::detail {

template <class T, int lobes>
class SphereSampler {
 public:
  SphereSampler(const Plane<const T>& plane, const SphereMap& map) : plane_(plane), map_(map) {
    for (int phase = 0; phase < phases; ++phase) {
      double weights[taps];
      double sum = 0;
      for (int i = 0; i < taps; ++i) {
        weights[i] = lanczos(i - lobes + 1 - static_cast<double>(phase) / phases);
        sum += weights[i];
      }
      for (int i = 0; i < taps; ++i) filters_[phase][i] = static_cast<float>(weights[i] / sum);
    }
  }

  /// Returns the plane's value in a direction. Its samples are sited `left_siting` samples to the
  /// left of where its map has them.
  float at(const Direction& direction, double left_siting) const {
    const SphereMap::Part part = map_.part_of(direction);
    const Point point = map_.point(part, direction);
    const Filter across = filter_at(point.x + left_siting);
    const Filter down = filter_at(point.y);
    const int left = across.first_sample;
    const int top = down.first_sample;
    const int right = left + taps - 1;
    const int bottom = top + taps - 1;
    // Every part is convex, so it holds the filter's support if it holds the corners.
    const bool inside = map_.holds(part, left, top) && map_.holds(part, right, top) &&
                        map_.holds(part, left, bottom) && map_.holds(part, right, bottom);
    float sum = 0;
    for (int j = 0; j < taps; ++j) {
      float row = 0;
      if (inside) {
        const T* const samples = &plane_.at(left, top + j);
        for (int i = 0; i < taps; ++i) row += across.weights[i] * static_cast<float>(samples[i]);
      } else {
        for (int i = 0; i < taps; ++i)
          row += across.weights[i] * extended_sample(part, left + i, top + j);
      }
      sum += down.weights[j] * row;
    }
    return sum;
  }

 private:
  static constexpr int taps = 2 * lobes;
  /// Positions are rounded to this many phases between two samples.
  static constexpr int phases = 128;

  struct Filter {
    int first_sample;
    const float* weights;
  };

  static double lanczos(double distance) {
    const double t = pi * distance;
    return t == 0 ? 1 : lobes * std::sin(t) * std::sin(t / lobes) / (t * t);
  }

  Filter filter_at(double position) const {
    // This counts phases from the centre of sample -1, so that it is never negative, and rounds to
    // the nearest.
    const int in_phases = static_cast<int>((position + 0.5) * 2 * phases + 1) / 2;
    return {in_phases / phases - lobes, filters_[in_phases % phases]};
  }

  /// Returns a sample of `part`, as if the part went on beyond its edges. There the value is
  /// interpolated bilinearly, from wherever the picture shows the sample's direction.
  float extended_sample(SphereMap::Part part, int x, int y) const {
    if (map_.holds(part, x, y)) return plane_.at(x, y);
    Direction direction = map_.direction(part, centre_of_sample(x, y));
    if (std::abs(direction.latitude) > pi / 2) {
      // The direction has passed over a pole.
      direction = {direction.longitude + pi,
                   std::copysign(pi, direction.latitude) - direction.latitude};
    }
    const SphereMap::Part other = map_.part_of(direction);
    const Point point = map_.point(other, direction);
    const double left = std::floor(point.x - 0.5);
    const double top = std::floor(point.y - 0.5);
    double sum = 0;
    for (const double v : {top + 0.5, top + 1.5}) {
      for (const double u : {left + 0.5, left + 1.5}) {
        const SampleIndex sample = map_.nearest_sample(other, {u, v});
        const double weight = (1 - std::abs(u - point.x)) * (1 - std::abs(v - point.y));
        sum += weight * plane_.at(sample.x, sample.y);
      }
    }
    return static_cast<float>(sum);
  }

  Plane<const T> plane_;
  SphereMap map_;
  float filters_[phases][taps];
};

}  // namespace pelnet::detail
