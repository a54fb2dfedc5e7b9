// A periodic pattern matches itself a period away, where the middle picture would be inverted.
// Of vectors that match equally well, this takes the one nearest to how the scene moves.
#pragma once

#include "pelnet/tools/interpolate/motion.hpp"

namespace pelnet::detail::interpolation {

/// The median of each part.
inline Vector dominant_motion(const Field& field) {
  constexpr int limit = reach * whole_sample;
  const auto median = [&](int Vector::*part) {
    int counts[2 * limit + 1] = {}, value = 0;
    for (int y = 0; y < field.height; ++y) {
      for (int x = 0; x < field.width; ++x) ++counts[field.at(x, y).*part + limit];
    }
    for (int left = field.width * field.height / 2; (left -= counts[value]) >= 0;) ++value;
    return value - limit;
  };
  return {median(&Vector::x), median(&Vector::y)};
}

/// Lines of text look alike from afar, so the coarse search may find their motion in a few places
/// only. This offers the commonest vectors to every block. `credit(x, y)` is the mismatch that a
/// block's own vector is forgiven.
template <class Credit>
void spread_common_motion(MotionSearch& motion, const Credit& credit, const Context& context) {
  constexpr int most_samples = 160, offered = 3, least_votes = 3;
  const Field& field = motion.field();
  const int blocks = field.width * field.height, pitch = ceil_div(blocks, most_samples) | 1;
  Vector samples[most_samples], common[offered];
  int count = 0, found = 0;
  for (int i = 0; i < blocks; i += pitch)
    samples[count++] = field.at(i % field.width, i / field.width);
  for (; found < offered; ++found) {
    std::ptrdiff_t most = least_votes - 1;
    for (int i = 0; i < count; ++i) {
      const std::ptrdiff_t votes = std::count(samples, samples + count, samples[i]);
      if (votes > most) most = votes, common[found] = samples[i];
    }
    if (most < least_votes) break;
    const auto near = [&](Vector v) { return v.distance(common[found]) <= whole_sample; };
    count = static_cast<int>(std::remove_if(samples, samples + count, near) - samples);
  }
  const Scene& scene = motion.pyramids[0];
  motion.pass(scene, context, [&](int x, int y) {
    Vector best = field.at(x, y);
    int least = -1;
    for (int i = 0; i < found; ++i) {
      if (common[i].distance(best) <= whole_sample) continue;
      if (least < 0) least = std::max(scene.mismatch(x, y, best) - credit(x, y), 0);
      // Only a far better match, since the neighbours have no say here.
      if (3 * scene.rough_mismatch(x, y, common[i]) / 2 + match_area >= least) continue;
      const int own = scene.mismatch(x, y, common[i]);
      if (2 * own + match_area < least) least = own, best = common[i];
    }
    return best;
  });
}

class Periods {
 public:
  Periods(const Scene& scene, const Field& field) : scene_(scene), field_(field) {}

  /// The dominant motion; or none, where most of the picture matches as well near that.
  Vector likeliest_motion() const {
    constexpr int pitch = 3;  // in blocks: a sample of them is enough for a vote
    int votes = 0;
    for (int y = pitch / 2; y < field_.height; y += pitch) {
      for (int x = pitch / 2; x < field_.width; x += pitch) {
        const Vector found = field_.at(x, y);
        if (contrast(x, y) < least_contrast) continue;
        votes += nearest_match(x, y, {}).distance({}) <= 2 * range || found == Vector{} ? 1 : -1;
      }
    }
    return votes > 0 ? Vector{} : dominant_motion(field_);
  }

  /// A vector near `likely` that matches as well as the block's own, or else its own.
  Vector nearest_match(int x, int y, Vector likely) const {
    const Vector found = field_.at(x, y);
    if (found.distance(likely) <= whole_sample) return found;
    const int detail = contrast(x, y);
    if (detail < least_contrast) return found;
    constexpr int half = whole_sample / 2, limit = reach * whole_sample - range;
    likely = {std::clamp(likely.x, -limit, limit), std::clamp(likely.y, -limit, limit)};
    Vector seed;
    int least = INT32_MAX;
    for (int dy = -range; dy <= range; dy += half) {
      for (int dx = -range; dx <= range; dx += half) {
        const Vector v{likely.x + dx, likely.y + dy};
        // Fine patterns repeat even within the range. A sample further costs a sixteenth.
        const int cost = scene_.rough_mismatch(x, y, v) + detail * v.distance(likely) / 128;
        if (cost < least) least = cost, seed = v;
      }
    }
    if (2 * least > detail || seed.distance(found) <= whole_sample) return found;
    BestVector best(scene_, x, y);
    best.offer(seed);
    for (const int step : {2, 1}) best.step(step);
    // Equally well: to within what resampling a sharp pattern leaves.
    const int slack = scene_.mismatch(x, y, found) + detail / 8;
    const int own = scene_.mismatch(x, y, best.vector);
    return own <= slack && 4 * own < detail ? best.vector : found;
  }

 private:
  static constexpr int range = 2 * whole_sample;          ///< around the likely vector
  static constexpr int least_contrast = 16 * match_area;  ///< fainter patterns do little harm

  /// The most that the first picture differs from itself nearby.
  int contrast(int x, int y) const {
    int most = 0;
    for (const Vector v : {Vector{1, 0}, Vector{0, 1}, Vector{2, 0}, Vector{0, 2}})
      most = std::max(most, scene_.detail(0, x, y, v.x, v.y));
    return most;
  }

  const Scene& scene_;
  const Field& field_;
};

}  // namespace pelnet::detail::interpolation
