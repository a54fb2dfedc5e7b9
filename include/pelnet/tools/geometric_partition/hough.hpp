// Roberts edge detection and Hough transforms over a decoded neighbour of the block.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "pelnet/core/assert.hpp"
#include "pelnet/tools/geometric_partition/line.hpp"

namespace pelnet::detail::geometric {

/// This is a view of a neighbour, turned so that it lies above the block. The coordinate u runs
/// along their common border. The coordinate v is -1 at the border, and falls with the distance
/// from it.
template <class T>
struct Neighbour {
  const T* origin;
  std::ptrdiff_t u_stride;
  std::ptrdiff_t v_stride;

  int at(int u, int v) const { return origin[u * u_stride + v * v_stride]; }
};

/// An edge point is the centre of 2x2 samples. Its coordinates count in half samples.
struct EdgePoints {
  std::int8_t u[max_size * max_size];
  std::int8_t v[max_size * max_size];
  int count = 0;
};

struct EdgeSearch {
  int first_u;    ///< The search reads the columns from this one...
  int last_u;     ///< ...to this one, both included.
  int depth;      ///< It reads this many rows.
  int threshold;  ///< A point's Roberts magnitude must exceed this.
  /// With 1, points where depth falls along u are left out, and with -1 those where it rises. With
  /// 0 none are.
  int polarity = 0;
};

template <class T>
void find_edge_points(const Neighbour<T>& neighbour, EdgeSearch search, EdgePoints& points) {
  PELNET_ASSERT(search.depth <= max_size && search.last_u - search.first_u <= max_size);
  int count = 0;
  for (int v = -search.depth; v < -1; ++v) {
    for (int u = search.first_u; u < search.last_u; ++u) {
      const int diagonal = neighbour.at(u + 1, v + 1) - neighbour.at(u, v);
      const int antidiagonal = neighbour.at(u + 1, v) - neighbour.at(u, v + 1);
      if (std::abs(diagonal) + std::abs(antidiagonal) <= search.threshold) continue;
      if ((diagonal + antidiagonal) * search.polarity < 0) continue;
      points.u[count] = static_cast<std::int8_t>(2 * u + 1);
      points.v[count] = static_cast<std::int8_t>(2 * v + 1);
      ++count;
    }
  }
  points.count = count;
}

/// This is the line u cos(theta) + v sin(theta) = rho, in half samples.
struct HoughLine {
  int theta = 0;
  int rho = 0;
  int votes = 0;

  /// Returns the side, 0 or 1, that sample (u, v) is on.
  int side_of(int u, int v) const {
    return 2 * (u * cosine(theta) + v * sine(theta)) > rho * one ? 1 : 0;
  }
};

/// Returns the line with the most points in its bin. There are 2 * size angles, and a bin is one
/// sample wide.
inline HoughLine strongest_line(const EdgePoints& points, int size) {
  constexpr int bins = 4 * max_size;
  constexpr int origin_bin = bins / 2;
  constexpr int bin_bits = one_bits + 1;  // A bin is two half samples wide.
  HoughLine best;
  for (int theta = 0; theta < half_turn; theta += half_turn / (2 * size)) {
    std::uint8_t votes[bins] = {};
    const int cos_theta = cosine(theta);
    const int sin_theta = sine(theta);
    for (int i = 0; i < points.count; ++i) {
      const int rho = points.u[i] * cos_theta + points.v[i] * sin_theta;
      const int bin = (rho + (origin_bin << bin_bits)) >> bin_bits;
      PELNET_ASSERT(bin >= 0 && bin < bins);
      ++votes[bin];
      if (votes[bin] <= best.votes) continue;
      const int bin_centre = 2 * (bin - origin_bin) + 1;
      best = {theta, bin_centre, votes[bin]};
    }
  }
  return best;
}

/// This is the Hough transform for lines through (u, v) = (1/2, -1), where only the angle is free.
/// It returns the multiple of `angle_unit` that most points lie close to. Without points the line
/// is perpendicular to the border.
inline int strongest_angle(const EdgePoints& points, int angle_unit) {
  // Sines and votes lose these low bits, so that distances and totals fit 16-bit vector lanes.
  constexpr int sine_shift = 3;
  constexpr int vote_shift = 4;
  // A point's vote falls linearly with its distance from the line, to 0 at 5/2 half samples.
  constexpr int reach = 5 * (one >> sine_shift) / 2;
  std::int16_t votes[half_turn] = {};
  for (int i = 0; i < points.count; ++i) {
    // These are relative to the pivot, in half samples.
    const int u = points.u[i] - 1;
    const int v = points.v[i] + 2;
    for (int angle = 0; angle < half_turn; ++angle) {
      const auto offset = static_cast<std::int16_t>(u * (sine(angle) >> sine_shift) -
                                                    v * (cosine(angle) >> sine_shift));
      const std::int16_t distance = std::max(offset, static_cast<std::int16_t>(-offset));
      const auto closeness = static_cast<std::int16_t>(reach - distance);
      const int vote = std::max(closeness, std::int16_t{0}) >> vote_shift;
      votes[angle] = static_cast<std::int16_t>(votes[angle] + vote);
    }
  }
  int best = quarter_turn;
  for (int angle = 0; angle < half_turn; angle += angle_unit) {
    if (votes[angle] > votes[best]) best = angle;
  }
  return best;
}

}  // namespace pelnet::detail::geometric
