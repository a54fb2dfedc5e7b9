// Rate-distortion optimised quantisation (RDOQ), in one greedy pass in the order of code_levels.
//
// Coefficients are counted in quantiser steps. A cost is distortion + lambda * bits, where the
// distortion is relative to that of a level of 0. So a level that pays has a negative cost.
#include "codec/hot.hpp"
#include "codec/residual.hpp"

namespace pelnet::codec {
namespace {

/// A coefficient under this many steps always gets a level of 0.
constexpr float dead_zone = 0.58F;

/// Sets, for each group in raster order, whether it has a coefficient of at least `threshold`.
PELNET_CODEC_HOT void mark_groups(const float* coefficients, int size, float threshold,
                                  int* marks) {
  with_side(size, [&](auto n) {
    // The four rows of a group are combined first, and then its four columns.
    constexpr int column_count = n * n / group_side;
    int columns[column_count];
    for (int y = 0; y < n / group_side; ++y) {
      for (int x = 0; x < n; ++x) {
        const auto large = [&](int row) {
          return int{std::abs(coefficients[(group_side * y + row) * n + x]) >= threshold};
        };
        columns[y * n + x] = large(0) | large(1) | large(2) | large(3);
      }
    }
    for (int i = 0; i < column_count; i += group_side) {
      marks[i / group_side] = columns[i] | columns[i + 1] | columns[i + 2] | columns[i + 3];
    }
  });
}

struct LevelChoice {
  int level;
  double cost;  ///< without the flag that says that the level is not zero
};

/// Returns the better of the two non-zero levels that are nearest to `value`.
LevelChoice best_nonzero_level(float value, float lambda, LevelContexts& contexts,
                               const LevelNeighbours& neighbours) {
  const double exact = std::abs(value);
  const auto evaluate = [&](int magnitude) {
    const int level = value < 0 ? -magnitude : magnitude;
    const float bits =
        bits_of([&](Estimator& e) { code_nonzero_level(e, contexts, neighbours, level); });
    // This is (exact - magnitude)^2 - exact^2.
    const double distortion = magnitude * (magnitude - 2 * exact);
    return LevelChoice{level, distortion + lambda * bits};
  };
  const int floor = static_cast<int>(exact);
  const LevelChoice lower = evaluate(std::max(floor, 1));
  // With transform skip the larger level may take fewer bits, by repeating a neighbour.
  const double min_fraction_to_round_up = neighbours.transform_skip ? 0.25 : 0.5;
  if (floor == 0 || exact - floor < min_fraction_to_round_up) return lower;
  const LevelChoice upper = evaluate(floor + 1);
  return upper.cost < lower.cost ? upper : lower;
}

/// The best last position of a DCT block so far. The levels beyond it will be dropped.
struct LastChoice {
  int index = -1;                 ///< in scan order; -1 drops every level
  double cost_change = HUGE_VAL;  ///< what ending the block there adds to its cost
  /// The search stops at the first level above 1, since dropping such a level does not pay.
  bool searching = true;
};

class Quantiser {
 public:
  Quantiser(const float* coefficients, float step, float lambda, LevelContexts& contexts,
            Transform transform, const Levels& levels)
      : coefficients_(coefficients),
        inverse_step_(1 / step),
        threshold_(dead_zone * step),
        lambda_(lambda),
        contexts_(contexts),
        transform_skip_(transform == Transform::skip),
        levels_(levels),
        scan_(scan_of(levels.size)) {
    mark_groups(coefficients, levels.size, threshold_, group_marks_);
  }

  double run() {
    const int size = levels_.size;
    int last = size * size - 1;
    while (last >= 0 && group_in_dead_zone(last)) last -= group_area;
    if (last < 0) return 0;
    if (transform_skip_) {
      last = size * size - 1;  // it codes no last position
    } else {
      while (in_dead_zone(last)) --last;
    }

    std::fill_n(levels_.data, Levels::count(size), 0);
    for (int start = group_start(last); start >= 0; start -= group_area) decide_group(start, last);
    if (transform_skip_) return std::min(cost_, 0.0);
    for (int i = last; i > best_last_.index; --i) levels_.at(scan_[i]) = 0;
    return std::min(cost_ + best_last_.cost_change, 0.0);
  }

 private:
  // These three take a scan index.
  float coefficient(int i) const { return coefficients_[scan_[i].y * levels_.size + scan_[i].x]; }
  bool in_dead_zone(int i) const { return std::abs(coefficient(i)) < threshold_; }
  bool group_in_dead_zone(int i) const {
    const int groups_per_row = levels_.size / group_side;
    return group_marks_[scan_[i].y / group_side * groups_per_row + scan_[i].x / group_side] == 0;
  }

  /// Returns the cost of coding `value` with `model`.
  float flag_cost(const BitModel& model, bool value) const {
    return lambda_ * bits_of([&](Estimator& e) { e.bit(model, value); });
  }

  /// Decides each level of a group, and then whether the group is cheaper without any.
  void decide_group(int start, int last) {
    const bool has_flag = has_group_flag(levels_.size, transform_skip_, start, last);
    const BitModel& coded = contexts_.group_coded[groups_.context(scan_[start])];
    const double cost_if_empty = cost_ + flag_cost(coded, false);
    if (has_flag && group_in_dead_zone(start)) {
      cost_ = cost_if_empty;
      return;
    }
    const LastChoice last_if_empty = best_last_;
    if (has_flag) cost_ += flag_cost(coded, true);
    for (int i = std::min(last, start + group_area - 1); i >= start; --i) decide_level(i);
    if (has_flag && cost_if_empty <= cost_) {
      for (int i = start; i < start + group_area; ++i) levels_.at(scan_[i]) = 0;
      cost_ = cost_if_empty;
      best_last_ = last_if_empty;
    } else {
      groups_.set(scan_[start]);
    }
  }

  void decide_level(int i) {
    const LevelNeighbours neighbours(levels_, scan_[i], transform_skip_);
    const BitModel& nonzero = contexts_.nonzero[neighbours.nonzero_context];
    const double zero_cost = flag_cost(nonzero, false);
    if (in_dead_zone(i)) {
      cost_ += zero_cost;
      return;
    }
    const LevelChoice choice =
        best_nonzero_level(coefficient(i) * inverse_step_, lambda_, contexts_, neighbours);
    const double nonzero_flag_cost = flag_cost(nonzero, true);
    const double nonzero_cost = choice.cost + nonzero_flag_cost;
    if (nonzero_cost >= zero_cost) {
      cost_ += zero_cost;
      return;
    }
    levels_.at(scan_[i]) = choice.level;
    if (!transform_skip_ && best_last_.searching) {
      // Ending the block here costs the position. It saves this level's flag, and it removes the
      // cost of all the levels that were decided before.
      const float bits =
          bits_of([&](Estimator& e) { code_last_position(e, contexts_, levels_.size, scan_[i]); });
      const double cost_change = lambda_ * bits - nonzero_flag_cost - cost_;
      if (cost_change < best_last_.cost_change) {
        best_last_.index = i;
        best_last_.cost_change = cost_change;
      }
      best_last_.searching = std::abs(choice.level) < 2;
    }
    cost_ += nonzero_cost;
  }

  const float* coefficients_;
  float inverse_step_;
  float threshold_;  ///< the dead zone, in the coefficients' own units
  float lambda_;
  LevelContexts& contexts_;
  bool transform_skip_;
  Levels levels_;
  const Position* scan_;
  int group_marks_[ctu_area / group_area];

  double cost_ = 0;  ///< of the levels and flags that are decided so far
  CodedGroups groups_;
  LastChoice best_last_;
};

}  // namespace

double quantise(const float* coefficients, float step, float lambda, LevelContexts& contexts,
                Transform transform, const Levels& levels) {
  return Quantiser(coefficients, step, lambda, contexts, transform, levels).run();
}

}  // namespace pelnet::codec
