// Finds, for each block of the missing picture, the straight path from one neighbour to the other.
#pragma once

#include "pelnet/tools/interpolate/pyramids.hpp"

namespace pelnet::detail::interpolation {

/// In blocks: above, left, right and below. Of equally good vectors the earlier one wins.
inline constexpr Vector four_neighbours[] = {{0, -1}, {-1, 0}, {1, 0}, {0, 1}};

/// The cheapest of the vectors offered for a block, each tried once. Costs are in the units of the
/// mismatch.
class BestVector {
 public:
  /// With `neighbours`, a vector also pays for differing from theirs.
  BestVector(const Scene& scene, int x, int y, const Field* neighbours = nullptr)
      : scene_(scene), neighbours_(neighbours), x_(x), y_(y) {}

  void offer(Vector v, int discount = 0) {
    const int limit = (scene_.margin - block) * whole_sample;
    v = {std::clamp(v.x, -limit, limit), std::clamp(v.y, -limit, limit)};
    if (std::find(tried_, tried_ + count_, v) != tried_ + count_) return;
    if (count_ < remembered) tried_[count_++] = v;
    int cost = v.distance({});
    cost = (neighbours_ != nullptr ? cost + roughness(v) : cost * lone_length_cost) - discount;
    if (cost < least_) cost += scene_.mismatch(x_, y_, v);
    if (cost >= least_) return;
    least_ = cost;
    vector = v;
  }

  /// Tries a step either way across, and then either way down.
  void step(int length) {
    for (const Vector along : {Vector{length, 0}, Vector{0, length}}) {
      const Vector centre = vector;
      for (const int sign : {-1, 1}) offer({centre.x + sign * along.x, centre.y + sign * along.y});
    }
  }

  Vector vector;

 private:
  static constexpr int smoothness = 6;  ///< the cost of an eighth's difference from a neighbour
  /// Differences count up to this, so that an object may break away from its surroundings.
  static constexpr int break_cost = 2 * whole_sample;
  /// The cost of an eighth of length while there are no neighbours to go by; with them it is 1.
  static constexpr int lone_length_cost = 4;
  static constexpr int remembered = 16;  ///< only spares work

  int roughness(Vector v) const {
    int sum = 0;
    for (const Vector offset : four_neighbours)
      sum += std::min(v.distance(nearest(*neighbours_, x_ + offset.x, y_ + offset.y)), break_cost);
    return smoothness * sum;
  }

  const Scene& scene_;
  const Field* neighbours_;
  int x_, y_;
  int least_ = INT32_MAX, count_ = 0;
  Vector tried_[remembered];
};

/// Coarse to fine block matching. Each pass reads only the pass before, so rows run in parallel.
class MotionSearch {
 public:
  /// For windows up to this size, whose sides are whole blocks.
  MotionSearch(Arena& arena, int width, int height) : pyramids(arena, width, height) {
    for (auto& field : fields_) field = take_plane<Vector>(arena, width / block, height / block);
  }

  /// Once the pyramids are built.
  const Field& search(const Context& context) {
    for (int level = Pyramids::levels - 1; level >= 0; --level) {
      const Scene& scene = pyramids[level];
      pass(scene, context, [&](int x, int y) {
        return level == Pyramids::levels - 1 ? exhaustive(scene, x, y) : inherited(scene, x, y);
      });
      // Halving steps end at an eighth of a sample, or on coarse levels at a quarter. The last pass
      // only lets neighbours' vectors spread.
      const int finest = level == 0 ? 1 : 2;
      for (const int step : {4 * finest, 2 * finest, finest, 0})
        pass(scene, context, [&](int x, int y) { return refined(scene, x, y, step); });
    }
    return field();
  }

  const Field& field() const { return fields_[0]; }

  /// Replaces the field by `choose(x, y)`, which may read the old one.
  template <class Choose>
  void pass(const Scene& scene, const Context& context, const Choose& choose) {
    fill(fields_[1], scene.blocks(), context, choose);
    std::swap(fields_[0], fields_[1]);
  }

  Pyramids pyramids;

 private:
  static Vector exhaustive(const Scene& scene, int x, int y) {
    BestVector best(scene, x, y);
    constexpr int range = reach >> (Pyramids::levels - 1);
    for (int dy = -range; dy <= range; ++dy) {
      for (int dx = -range; dx <= range; ++dx) best.offer({whole_sample * dx, whole_sample * dy});
    }
    return best.vector;
  }

  Vector inherited(const Scene& scene, int x, int y) const {
    BestVector best(scene, x, y);
    best.offer({});
    // The four blocks of the coarser level whose centres surround this one's.
    for (const int dy : {-1, 1}) {
      for (const int dx : {-1, 1}) {
        const Vector& parent = nearest(field(), (x + dx) / 2, (y + dy) / 2);
        best.offer({2 * parent.x, 2 * parent.y});
      }
    }
    return best.vector;
  }

  Vector refined(const Scene& scene, int x, int y, int step) const {
    BestVector best(scene, x, y, &field());
    best.offer(field().at(x, y));
    for (const Vector offset : four_neighbours)
      best.offer(nearest(field(), x + offset.x, y + offset.y));
    best.step(step);
    return best.vector;
  }

  Field fields_[2];  ///< the last pass's, and the one being made
};

}  // namespace pelnet::detail::interpolation
