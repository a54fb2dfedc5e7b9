// Roberts edges and Hough transforms over a decoded neighbour of the block.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/line.hpp"

namespace pelnet::detail::geometric {

/// A neighbour turned so that it lies above the block: u runs along their common border, and v is
/// negative, -1 at the border.
template <class T>
struct Neighbour {
  const T* origin;
  std::ptrdiff_t u_step;
  std::ptrdiff_t v_step;

  int at(int u, int v) const { return origin[u * u_step + v * v_step]; }
};

/// Centres of 2x2 cells, in half samples.
struct Edges {
  std::int8_t u[max_size * max_size];
  std::int8_t v[max_size * max_size];
  int count = 0;
};

/// The cells between samples `first` and `last`, `depth` rows deep, whose Roberts magnitude exceeds
/// `threshold` and which do not slope against `polarity` (1, -1, or 0 for either) along u.
template <class T>
void find_edges(const Neighbour<T>& neighbour, int first, int last, int depth, int threshold,
                int polarity, Edges& edges) {
  int count = 0;
  for (int v = -depth; v < -1; ++v) {
    for (int u = first; u < last; ++u) {
      const int falling = neighbour.at(u + 1, v + 1) - neighbour.at(u, v);
      const int rising = neighbour.at(u + 1, v) - neighbour.at(u, v + 1);
      if (std::abs(falling) + std::abs(rising) <= threshold) continue;
      if ((falling + rising) * polarity < 0) continue;
      edges.u[count] = static_cast<std::int8_t>(2 * u + 1);
      edges.v[count++] = static_cast<std::int8_t>(2 * v + 1);
    }
  }
  edges.count = count;
}

/// The line u cos(theta) + v sin(theta) = rho, in half samples.
struct HoughLine {
  int theta = 0;
  int rho = 0;
  int votes = 0;

  /// In 1/`one` of a half sample, positive on one side and negative on the other.
  int distance(int u, int v) const { return 2 * (u * cosine(theta) + v * sine(theta)) - rho * one; }
};

/// The line with most edges in its bin, which is one sample wide. There are 2 * size angles.
inline HoughLine strongest_line(const Edges& edges, int size) {
  constexpr int bins = 4 * max_size, zero = bins / 2;
  HoughLine best;
  for (int theta = 0; theta < half_turn; theta += half_turn / (2 * size)) {
    std::uint8_t votes[bins] = {};
    const int c = cosine(theta), s = sine(theta);
    for (int i = 0; i < edges.count; ++i) {
      const int bin = (edges.u[i] * c + edges.v[i] * s + zero * 2 * one) >> (one_bits + 1);
      if (++votes[bin] > best.votes) best = {theta, 2 * (bin - zero) + 1, votes[bin]};
    }
  }
  return best;
}

/// The same transform for lines through (u, v) = (1/2, -1), where only the angle is free: the
/// multiple of `unit` that most edges lie near. Without edges it is square to the border.
inline int strongest_angle(const Edges& edges, int unit) {
  // Sines and votes are cut short so that distances and totals fit 16-bit lanes. An edge's vote
  // falls linearly with its distance, to nothing at 1.25 samples, which is 5/2 half samples.
  constexpr int sine_shift = 3, vote_shift = 4, reach = 5 * (one >> sine_shift) / 2;
  std::int16_t votes[half_turn] = {};
  for (int i = 0; i < edges.count; ++i) {
    const int u = edges.u[i] - 1, v = edges.v[i] + 2;
    for (int angle = 0; angle < half_turn; ++angle) {
      const auto distance = static_cast<std::int16_t>(u * (sine(angle) >> sine_shift) -
                                                      v * (cosine(angle) >> sine_shift));
      const auto near = static_cast<std::int16_t>(
          reach - std::max(distance, static_cast<std::int16_t>(-distance)));
      votes[angle] =
          static_cast<std::int16_t>(votes[angle] + (std::max(near, std::int16_t{0}) >> vote_shift));
    }
  }
  int best = half_turn / 2;
  for (int angle = 0; angle < half_turn; angle += unit) {
    if (votes[angle] > votes[best]) best = angle;
  }
  return best;
}

}  // namespace pelnet::detail::geometric
