// Rate-distortion optimised quantisation, in one greedy pass that follows code_levels.
#include "codec/hot.hpp"
#include "codec/residual.hpp"

namespace pelnet::codec {
namespace {

// A coefficient under this many steps is never worth a level.
constexpr float least_worth = 0.58F;

/// Whether each 4x4 group, in raster order, holds a coefficient of at least `least`.
PELNET_CODEC_HOT void mark_groups(const float* coefficients, int size, float least, int* marks) {
  with_side(size, [&](auto n) {
    int columns[n * n / 4];
    for (int y = 0; y < n / 4; ++y) {
      for (int x = 0; x < n; ++x) {
        const auto large = [&](int i) {
          return int{std::abs(coefficients[(4 * y + i) * n + x]) >= least};
        };
        columns[y * n + x] = large(0) | large(1) | large(2) | large(3);
      }
    }
    for (int i = 0; i < n * n / 4; i += 4)
      marks[i / 4] = columns[i] | columns[i + 1] | columns[i + 2] | columns[i + 3];
  });
}

struct Decision {
  int level;
  double cost;  // without the flag that says it is not zero
};

/// The better of the two non-zero levels nearest to `value`.
Decision best_nonzero(float value, float lambda, LevelContexts& contexts, const Around& around) {
  const double magnitude = std::abs(value);
  const auto decide = [&](int m) {
    const int level = value < 0 ? -m : m;
    const float bits = bits_of([&](Estimator& e) { code_nonzero(e, contexts, around, level); });
    return Decision{level, m * (m - 2 * magnitude) + lambda * bits};
  };
  const int lower = static_cast<int>(magnitude);
  const Decision first = decide(std::max(lower, 1));
  if (lower == 0 || magnitude - lower < (around.skip ? 0.25 : 0.5)) return first;
  const Decision second = decide(lower + 1);
  return second.cost < first.cost ? second : first;
}

/// The best place to end a DCT block so far, and what ending there adds to the whole cost.
struct Ending {
  int last = -1;
  double change = HUGE_VAL;
  bool open = true;  // dropping a large level never pays
};

}  // namespace

double quantise(const float* coefficients, float step, float lambda, LevelContexts& contexts,
                Transform transform, const Levels& levels) {
  const int size = levels.size;
  const bool skip = transform == Transform::skip;
  const Position* const scan = scan_of(size);
  const float scale = 1 / step;
  const auto value = [&](int i) { return coefficients[scan[i].y * size + scan[i].x] * scale; };
  const auto flag_cost = [&](const BitModel& model, bool bit) {
    return lambda * bits_of([&](Estimator& e) { e.bit(model, bit); });
  };
  const float least = least_worth * step;
  const auto small = [&](int i) {
    return std::abs(coefficients[scan[i].y * size + scan[i].x]) < least;
  };
  int marks[max_area / 16];
  mark_groups(coefficients, size, least, marks);
  const auto worthless = [&](int i) {
    return marks[scan[i].y / 4 * (size / 4) + scan[i].x / 4] == 0;
  };

  int last = size * size - 1;
  while (last >= 0 && worthless(last)) last -= 16;
  if (last < 0) return 0;
  while (!skip && small(last)) --last;
  if (skip) last = size * size - 1;

  std::fill_n(levels.data, Levels::count(size), 0);
  GroupFlags groups;
  Ending ending;
  double cost = 0;
  for (int first = last / 16 * 16; first >= 0; first -= 16) {
    const bool flagged = has_group_flag(size, skip, first, last);
    const BitModel& flag = contexts.group[groups.context(scan[first])];
    const double if_empty = cost + flag_cost(flag, false);
    if (flagged && worthless(first)) {
      cost = if_empty;
      continue;
    }
    const Ending before = ending;
    if (flagged) cost += flag_cost(flag, true);
    for (int i = std::min(last, first + 15); i >= first; --i) {
      const Around around(levels, scan[i], skip);
      const BitModel& nonzero = contexts.nonzero[around.nonzero_context];
      const double if_zero = flag_cost(nonzero, false);
      if (small(i)) {
        cost += if_zero;
        continue;
      }
      const Decision decision = best_nonzero(value(i), lambda, contexts, around);
      const double said = flag_cost(nonzero, true);
      if (decision.cost + said >= if_zero) {
        cost += if_zero;
        continue;
      }
      levels.at(scan[i].x, scan[i].y) = decision.level;
      if (!skip && ending.open) {
        const float bits = bits_of([&](Estimator& e) { code_last(e, contexts, size, scan[i]); });
        const double change = lambda * bits - said - cost;
        if (change < ending.change) ending = {i, change, true};
        ending.open = std::abs(decision.level) < 2;
      }
      cost += decision.cost + said;
    }
    if (flagged && if_empty <= cost) {
      for (int i = first; i < first + 16; ++i) levels.at(scan[i].x, scan[i].y) = 0;
      cost = if_empty;
      ending = before;
    } else {
      groups.set(scan[first]);
    }
  }
  if (skip) return std::min(cost, 0.0);
  for (int i = last; i > ending.last; --i) levels.at(scan[i].x, scan[i].y) = 0;
  return std::min(cost + ending.change, 0.0);
}

}  // namespace pelnet::codec
