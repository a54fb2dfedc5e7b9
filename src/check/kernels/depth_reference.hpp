// The depth codec's contexts and features, in plain code, one position at a time. With
// depth_codec.cpp it is the definition of a coded stripe.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "check/support/data.hpp"
#include "pelnet/tools/depth_codec/kernels/band.hpp"

namespace check::depth_codec_checks {

namespace pld = pelnet::detail::pld;

inline int saturate(int value) { return std::clamp(value, -32768, 32767); }
inline int within(int value, int limit) { return std::clamp(value, -limit, limit); }
/// Multiplies by a factor in Q15, or by a fraction, and rounds.
inline int times(int value, int factor) { return (value * factor + 16384) >> 15; }
inline int times(int value, int above, int below) { return times(value, 32768 * above / below); }
inline int sixteenths(int difference) { return 16 * within(difference, 1023); }

/// Returns log2 of a positive number with 23 fractional bits, linear between powers of two.
inline int linear_log2(int number) {
  int whole = 0;
  while ((number >> whole) > 1) ++whole;
  return (whole << 23) + ((number - (1 << whole)) << (23 - whole));
}

/// This is its inverse, rounded down.
inline int linear_exp2(int logarithm) {
  return ((1 << 23) + logarithm % (1 << 23)) >> (23 - (logarithm >> 23));
}

/// This is what is remembered of a position. The defaults are those above a stripe.
struct Position {
  int fill = pld::hole + 1;
  int remoteness = 127;
  int activity = 0;
  int mean = 0;
  int spacing = 2;
  int column_change = 0;
  int column_repeat = 0;
  int row_change = 0;
  int row_repeat = 0;
  int row_slope = 0;

  int sample() const { return remoteness != 0 ? pld::hole : fill; }
};

struct Neighbours {
  Position w, ww, n, nw, ne, nee, nn;
};

/// This is all that follows from a position's neighbours.
struct Context {
  Neighbours around;
  int prediction = 0;
  int expected = 0;
  int remoteness = 0;
  int activity = 0;
  int gain = 0;
  int mean = 0;
  int spacing = 0;
  // Only describe() sets the rest.
  bool flipped = false;
  int jumps[2] = {};
  int kinds[2] = {};
  int pattern = 0;
  int octave = 0;
  std::vector<int> features;

  explicit Context(const Neighbours& at) : around(at) {
    remoteness = std::max(at.w.remoteness, 64) + 1;
    prediction = at.w.fill;
    const auto consider = [&](const Position& other, int way) {
      if (std::max(other.remoteness, 64) + way >= remoteness) return;
      remoteness = std::max(other.remoteness, 64) + way;
      prediction = other.fill;
    };
    consider(at.n, 2);
    consider(at.ne, 3);
    remoteness = std::min(remoteness, 127);
    if (at.w.remoteness == 0 && at.n.remoteness == 0 && at.nw.remoteness == 0) {
      prediction = std::clamp(at.w.fill + saturate(at.n.fill - at.nw.fill),
                              std::min(at.w.fill, at.n.fill), std::max(at.w.fill, at.n.fill));
    }
    expected = at.w.remoteness != 0 ? pld::hole : prediction;
    activity = times(at.w.activity + at.n.activity + 2 * at.ne.activity, 1, 4);
    gain = linear_exp2((18 << 23) - linear_log2(activity + 16));
    const auto mean_of = [&](const Position& other) {
      return saturate(other.mean + sixteenths(difference(other)));
    };
    mean = times(saturate(mean_of(at.w) + mean_of(at.ne)), 7, 16);
    spacing = std::min(at.w.spacing, at.ne.spacing);
  }

  int difference(const Position& other) const { return saturate(other.fill - prediction); }

  int compand(const Position& other) const {
    const int fine = sixteenths(difference(other));
    return within(within(fine, 16) + times(fine, gain), 63);
  }

  void find_jumps() {
    constexpr int none = 32767;
    int up = none;
    int down = none;
    const Neighbours& at = around;
    for (const Position& other : {at.w, at.n, at.nw, at.ne, at.nee, at.ww, at.nn}) {
      if (difference(other) >= 2) up = std::min(up, difference(other));
      if (difference(other) <= -2) down = std::min(down, -difference(other));
    }
    if (std::min(up, down) < none) spacing = std::min(up, down);
    for (int side = 0; side < 2; ++side) {
      const int found = (side == 1) == flipped ? up : down;
      jumps[side] = std::min(found < none ? found : spacing, 16383);
      kinds[side] = found < none ? 1 : 0;
      for (const int threshold : {2, 3, 7, 20, 64}) kinds[side] += jumps[side] > threshold ? 2 : 0;
    }
  }

  void describe() {
    const Neighbours& at = around;
    const int scaled_mean = within(times(2 * mean, gain) + within(mean, 16), 63);
    flipped = compand(at.w) + compand(at.n) + 2 * compand(at.ne) + compand(at.nee) +
                  times(scaled_mean, 1, 2) <
              0;
    find_jumps();

    const auto add_signed = [&](int value) {
      features.push_back(flipped ? 63 - value : 64 + value);
    };
    for (const Position& other : {at.w, at.n, at.nee, at.ww}) add_signed(compand(other));
    for (const Position& other : {at.w, at.nw, at.ww, at.nn}) features.push_back(other.remoteness);
    for (const int share : {at.w.row_change, at.n.column_change})
      features.push_back(times(share, 1, 8));
    features.push_back(at.w.row_repeat);
    features.push_back(at.n.column_repeat);
    add_signed(scaled_mean);
    add_signed(within(times(at.w.row_slope, 1, 4), 63));
    const int log_activity = std::min((linear_log2(activity + 16) >> 19) - 64, 127);
    features.push_back(log_activity);
    features.push_back(8 * std::min(spacing, 15));
    octave = log_activity / 16;

    pattern = difference(at.nw) != 0 ? 1 : 0;
    for (const Position& other : {at.w, at.n, at.ne})
      pattern = 3 * pattern + std::min(std::abs(difference(other)), 2);
    const int holes = std::min(at.w.remoteness, 1) + 2 * std::min(at.n.remoteness, 1) +
                      4 * std::min(at.ne.remoteness, 1);
    if (holes > 0) pattern = 53 + holes;
  }

  Position remember(int sample) const {
    const Position& w = around.w;
    const Position& n = around.n;
    const bool is_hole = sample == pld::hole;
    Position own;
    own.fill = is_hole ? prediction : sample;
    own.remoteness = is_hole ? remoteness : 0;
    const int size = std::min(std::abs(own.fill - prediction), 32767);
    own.spacing = size < 2 ? spacing : size;
    const int counted = std::min({size, times(activity, 1, 2) + 8, 500});
    own.activity = is_hole ? activity : times(activity, 3, 4) + 4 * counted;
    own.mean = within(mean - sixteenths(own.fill - prediction), 2 * activity + 32);

    const bool unlike_w = own.fill != w.fill;
    const bool unlike_n = own.fill != n.fill;
    const auto share = [](int before, bool holds) {
      return times(before, 7, 8) + (holds ? 126 : 0);
    };
    own.row_change = share(w.row_change, unlike_n);
    own.column_change = share(n.column_change, unlike_w);
    if (!unlike_n) own.row_repeat = w.row_repeat + (unlike_w ? times(127 - w.row_repeat, 1, 4) : 0);
    if (!unlike_w)
      own.column_repeat = n.column_repeat + (unlike_n ? times(127 - n.column_repeat, 1, 4) : 0);
    const int scaled = within(times(sixteenths(own.fill - n.fill), gain), 31);
    own.row_slope = times(w.row_slope, 7, 8) + 2 * scaled;
    return own;
  }
};

}  // namespace check::depth_codec_checks
