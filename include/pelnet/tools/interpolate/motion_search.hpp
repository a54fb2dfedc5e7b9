// Bilateral block matching, from coarse to fine. It finds a motion vector for each block of the
// middle picture by comparing the two input pictures with each other.
#pragma once

#include "pelnet/tools/interpolate/pyramids.hpp"

namespace pelnet::detail::interpolation {

/// Keeps the cheapest of the motion vectors that are offered for one block. A vector's cost is its
/// SAD plus a penalty, and of equally cheap vectors the earliest wins.
class BestVector {
 public:
  /// With `neighbours`, the penalty also counts a vector's distance from those of the four
  /// neighbouring blocks.
  BestVector(const PyramidLevel& level, int x, int y, const MotionField* neighbours = nullptr)
      : level_(level), neighbours_(neighbours), x_(x), y_(y) {}

  /// `discount` is taken off the cost. A vector that has been offered before is not tried again.
  void offer(MotionVector v, int discount = 0) {
    v = v.clamped((level_.margin - block) * whole_sample);
    if (std::find(tried_, tried_ + tried_count_, v) != tried_ + tried_count_) return;
    if (tried_count_ < most_remembered) tried_[tried_count_++] = v;
    int cost = penalty(v) - discount;
    if (cost >= least_cost_) return;
    cost += level_.sad(x_, y_, v);
    if (cost >= least_cost_) return;
    least_cost_ = cost;
    best_ = v;
  }

  /// Offers a step of `length` eighths to the left and right of the best vector, and then above
  /// and below whichever is best by then.
  void try_steps(int length) {
    for (const Point step : {Point{length, 0}, Point{0, length}}) {
      const MotionVector centre = best_;
      for (const int sign : {-1, 1}) offer({centre.x + sign * step.x, centre.y + sign * step.y});
    }
  }

  MotionVector vector() const { return best_; }

 private:
  /// The cost of each eighth of a sample between a vector and a neighbour's.
  static constexpr int smoothness_weight = 6;
  /// A neighbour's distance counts up to this, so that an object can move unlike its surroundings.
  static constexpr int largest_counted_distance = 2 * whole_sample;
  /// The cost of each eighth of a vector's length where there are no neighbours. With them it is 1.
  static constexpr int length_weight_without_neighbours = 4;
  /// Remembering the vectors that were tried only saves time.
  static constexpr int most_remembered = 16;

  int penalty(MotionVector v) const {
    if (neighbours_ == nullptr) return length_weight_without_neighbours * v.length();
    int distances = 0;
    for (const Point offset : four_neighbours) {
      const MotionVector neighbour = nearest(*neighbours_, x_ + offset.x, y_ + offset.y);
      distances += std::min(v.distance(neighbour), largest_counted_distance);
    }
    return v.length() + smoothness_weight * distances;
  }

  const PyramidLevel& level_;
  const MotionField* neighbours_;
  int x_;
  int y_;
  MotionVector best_;
  int least_cost_ = INT32_MAX;
  MotionVector tried_[most_remembered];
  int tried_count_ = 0;
};

/// The search is a series of passes over all blocks. A pass reads only the field of the pass
/// before, so its rows can run in parallel and the result does not depend on the threads.
class MotionSearch {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  MotionSearch(Arena& arena, int width, int height)
      : pyramids(arena, width, height),
        field_(take_plane<MotionVector>(arena, width / block, height / block)),
        next_field_(take_plane<MotionVector>(arena, width / block, height / block)) {}

  /// The pyramids must have been built.
  const MotionField& search(const Context& context) {
    for (int index = coarsest_level; index >= 0; --index) {
      const PyramidLevel& level = pyramids[index];
      pass(level, context, [&](int x, int y) {
        return index == coarsest_level ? full_search(level, x, y) : best_parent(level, x, y);
      });
      // The step halves down to an eighth of a sample, or to a quarter on the coarse levels. The
      // last pass has no step, and only lets vectors spread to neighbouring blocks.
      const int finest_step = index == 0 ? 1 : 2;
      for (const int step : {4 * finest_step, 2 * finest_step, finest_step, 0})
        pass(level, context, [&](int x, int y) { return refine(level, x, y, step); });
    }
    return field_;
  }

  /// The field of the last finished pass. The reference stays valid and follows later passes.
  const MotionField& field() const { return field_; }

  /// Replaces each block's vector by `choose(x, y)`. Meanwhile field() is still the old field.
  template <class Choose>
  void pass(const PyramidLevel& level, const Context& context, const Choose& choose) {
    fill(next_field_, level.blocks(), context, choose);
    std::swap(field_, next_field_);
  }

  Pyramids pyramids;

 private:
  static constexpr int coarsest_level = Pyramids::levels - 1;

  /// Tries every whole-sample vector within the search range.
  static MotionVector full_search(const PyramidLevel& level, int x, int y) {
    constexpr int range = search_range >> coarsest_level;
    BestVector best(level, x, y);
    for (int dy = -range; dy <= range; ++dy) {
      for (int dx = -range; dx <= range; ++dx) best.offer({whole_sample * dx, whole_sample * dy});
    }
    return best.vector();
  }

  /// Tries the zero vector, and those of the four coarser blocks whose centres surround this one's.
  MotionVector best_parent(const PyramidLevel& level, int x, int y) const {
    BestVector best(level, x, y);
    best.offer({});
    for (const int dy : {-1, 1}) {
      for (const int dx : {-1, 1}) {
        const MotionVector& parent = nearest(field_, (x + dx) / 2, (y + dy) / 2);
        best.offer({2 * parent.x, 2 * parent.y});
      }
    }
    return best.vector();
  }

  /// Tries the block's own vector, its neighbours' vectors, and a step around the best of them.
  MotionVector refine(const PyramidLevel& level, int x, int y, int step) const {
    BestVector best(level, x, y, &field_);
    best.offer(field_.at(x, y));
    for (const Point offset : four_neighbours)
      best.offer(nearest(field_, x + offset.x, y + offset.y));
    best.try_steps(step);
    return best.vector();
  }

  MotionField field_;
  MotionField next_field_;
};

}  // namespace pelnet::detail::interpolation
