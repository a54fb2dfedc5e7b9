// A search from the middle picture misses a small object that moves further than its own size:
// there the ground matches itself. So this follows what the vectors leave unexplained in the first
// picture, and looks for it in the second.
#pragma once

#include "pelnet/tools/interpolate/motion.hpp"

namespace pelnet::detail::interpolation {

/// A path through a block of the middle picture, and the mismatch that it would explain.
struct Flight {
  Vector vector;
  int credit = 0;
};

/// A block's distance from its own mean. `at` is its corner, in samples.
inline int activity(const Scene& scene, int picture, Vector at) {
  const auto total = [&](int from) {
    int sum = 0;
    const std::uint8_t* row = scene.sample(picture, at.x, at.y);
    for (int y = 0; y < block; ++y, row += scene.stride()) {
      for (int x = 0; x < block; ++x) sum += std::abs(row[x] - from);
    }
    return sum;
  };
  return total(total(0) / (block * block));
}

class FlightSearch {
 public:
  FlightSearch(const Pyramids& pyramids, const Field& field, Vector dominant)
      : fine_(pyramids[0]), coarse_(pyramids[coarse_level]), field_(field), dominant_(dominant) {}

  /// Of the block at (x, y) of the first picture. Without credit there is none.
  Flight follow(int x, int y) const {
    const Vector from{x * block, y * block};
    const int before = unexplained(0, from);
    // A whole-sample step cannot follow fine detail exactly, so that may keep some error.
    if (before < least_error || 3 * before < 2 * activity(fine_, 0, from)) return {};
    const Vector to = sharpen(from, look_around(from));
    const int after = difference(from, to);
    // It is clearly the same thing, and the vectors do not account for it at the far end either.
    if (better * after > before || better * after > unexplained(1, to) ||
        2 * unexplained(1, to) < before)
      return {};
    constexpr int half = whole_sample / 2;
    return {{(to.x - from.x) * half, (to.y - from.y) * half}, before - after};
  }

  /// Gives each block of `landings` the best of the flights that cross its area.
  static void land(const Plane<Flight>& flights, const Plane<Flight>& landings) {
    for (int y = 0; y < flights.height; ++y) {
      for (int x = 0; x < flights.width; ++x) {
        const Flight& flight = flights.at(x, y);
        if (flight.credit == 0) continue;
        // A block's area overlaps those that start up to one and a half blocks away.
        const auto first = [](int at, int part) {
          return floor_div(at * block + (part >> vector_bits) - block / 2, block);
        };
        const int left = first(x, flight.vector.x), top = first(y, flight.vector.y);
        for (int v = std::max(top, 0); v < std::min(top + 3, landings.height); ++v) {
          for (int u = std::max(left, 0); u < std::min(left + 3, landings.width); ++u) {
            if (flight.credit > landings.at(u, v).credit) landings.at(u, v) = flight;
          }
        }
      }
    }
  }

  /// The least difference of a block of one picture from the other, along any vector nearby.
  /// `at` is its corner, in samples.
  int unexplained(int picture, Vector at) const {
    int least = INT32_MAX;
    const auto along = [&](Vector v) {
      const int sign = 1 - 2 * picture;
      const auto apart = [&](int part) { return sign * ((part + 2) >> (vector_bits - 1)); };
      const Vector other{at.x + apart(v.x), at.y + apart(v.y)};
      // What has left the picture is explained well enough.
      const int error = !(inside(other) == other) ? 0
                        : picture == 0            ? difference(at, other)
                                                  : difference(other, at);
      least = std::min(least, error);
    };
    along(dominant_);
    along({});
    for (int i = 0; i < 9 && least >= least_error / 2; ++i) {
      const Vector v = nearest(field_, at.x / block + i % 3 - 1, at.y / block + i / 3 - 1);
      // It counts only if the middle picture follows it where the block would land.
      const auto landing = [&](int corner, int part) {
        return floor_div(corner + block / 2 + (1 - 2 * picture) * part / whole_sample, block);
      };
      if (v.distance(nearest(field_, landing(at.x, v.x), landing(at.y, v.y))) <= 2 * whole_sample)
        along(v);
    }
    return least;
  }

 private:
  static constexpr int coarse_level = 2, coarse = 1 << coarse_level;
  static constexpr int least_error = 12 * block * block;  ///< less may be noise or deformation
  static constexpr int better = 3;  ///< times, that a flight must match better than the vectors

  // From here on, positions are the corners of blocks, in samples.

  Vector inside(Vector at) const {
    return {std::clamp(at.x, 0, (field_.width - 1) * block),
            std::clamp(at.y, 0, (field_.height - 1) * block)};
  }

  int difference(Vector first, Vector second) const {
    const std::uint8_t *a = fine_.sample(0, first.x, first.y),
                       *b = fine_.sample(1, second.x, second.y);
    int sum = 0;
    for (int y = 0; y < block; ++y, a += fine_.stride(), b += fine_.stride()) {
      for (int x = 0; x < block; ++x) sum += std::abs(a[x] - b[x]);
    }
    return sum;
  }

  /// Every place within reach, at a quarter of the resolution.
  Vector look_around(Vector from) const {
    // A part is twice the block's size here, and starts one sample before it.
    const int x = from.x / coarse, y = from.y / coarse, range = 2 * reach / coarse - 1;
    const int right = std::min(x + range, (field_.width - 1) * block / coarse);
    const int bottom = std::min(y + range, (field_.height - 1) * block / coarse);
    const std::uint8_t* const wanted = coarse_.sample(0, x - 1, y - 1);
    Vector best;
    int least = INT32_MAX;
    for (int v = std::max(y - range, 0); v <= bottom; ++v) {
      for (int u = std::max(x - range, 0); u <= right; u += match_side) {
        std::uint16_t sums[match_side];
        coarse_.kernels->slide(wanted, coarse_.sample(1, u - 1, v - 1), coarse_.stride(), sums);
        for (int i = 0; i < std::min(match_side, right + 1 - u); ++i) {
          const int cost = sums[i] + std::abs(u + i - x) + std::abs(v - y);
          if (cost < least) least = cost, best = {(u + i) * coarse, v * coarse};
        }
      }
    }
    return best;
  }

  Vector sharpen(Vector from, Vector near) const {
    Vector best = near;
    int least = INT32_MAX;
    for (int dy = 1 - coarse; dy < coarse; ++dy) {
      for (int dx = 1 - coarse; dx < coarse; ++dx) {
        const Vector to = inside({near.x + dx, near.y + dy});
        const int error = difference(from, to) + std::abs(dx) + std::abs(dy);
        if (error < least) least = error, best = to;
      }
    }
    return best;
  }

  const Scene &fine_, &coarse_;
  const Field& field_;
  Vector dominant_;
};

}  // namespace pelnet::detail::interpolation
