// Finds small objects that move further than their own size.
//
// The bilateral search (../motion_search.hpp), which compares the inputs symmetrically about each
// block of the middle picture, misses them. At the object's place in the middle picture, both
// inputs show the background, which matches itself. So this search starts from the first picture
// instead. It takes each block that the motion field does not explain, and looks for it in the
// second picture. A block is explained if the field's motion gives it a low SAD against the other
// picture.
//
// SADs in this file are over 8x8 samples, at whole-sample positions. A Point is the top left corner
// of such a block, in samples. Picture 0 is the first input, and picture 1 the second.
#pragma once

#include "pelnet/tools/interpolate/fraction.hpp"
#include "pelnet/tools/interpolate/second_generation/common_motion.hpp"

namespace pelnet::detail::interpolation {

struct FastObject {
  MotionVector vector;
  /// How much lower the object's SAD is along `vector` than along the motion field.
  int saved_sad = 0;

  bool exists() const { return saved_sad > 0; }
};

/// The SAD of a block against its own mean.
inline int activity(const PyramidLevel& level, int picture, Point at) {
  const auto sad_against = [&](int value) {
    int sum = 0;
    const std::uint8_t* row = level.sample(picture, at.x, at.y);
    for (int y = 0; y < block; ++y) {
      for (int x = 0; x < block; ++x) sum += std::abs(row[x] - value);
      row += level.stride();
    }
    return sum;
  };
  const int mean = sad_against(0) / (block * block);
  return sad_against(mean);
}

class FastObjectSearch {
 public:
  /// `dominant` is the field's median vector, from dominant_motion().
  FastObjectSearch(const Pyramids& pyramids, const MotionField& field, MotionVector dominant)
      : fine_(pyramids[0]), coarse_(pyramids[coarse_level]), field_(field), dominant_(dominant) {}

  /// The fast object in a block of the first picture, if there is one.
  FastObject find(int column, int row) const {
    const Point source{column * block, row * block};
    const int source_sad = unexplained_sad(0, source);
    if (source_sad < least_unexplained_sad) return {};
    if (is_below(source_sad, least_share_of_activity, activity(fine_, 0, source))) return {};

    const Point destination = refine(source, coarse_search(source));
    const int object_sad = sad(source, destination);
    if (is_above(object_sad, largest_object_sad, source_sad)) return {};
    // The motion field must not explain the destination either.
    const int destination_sad = unexplained_sad(1, destination);
    if (is_above(object_sad, largest_object_sad, destination_sad)) return {};
    if (is_below(destination_sad, least_destination_sad, source_sad)) return {};

    // A motion vector is half of the displacement.
    constexpr int half_sample = whole_sample / 2;
    const MotionVector vector{(destination.x - source.x) * half_sample,
                              (destination.y - source.y) * half_sample};
    return {vector, source_sad - object_sad};
  }

  /// Moves objects halfway, from the blocks of the first picture to those of the middle one. Each
  /// block there keeps the object that saves most, of those that touch its match area, which is the
  /// 16x16 samples centred on it.
  static void project(const Plane<FastObject>& in_first, const Plane<FastObject>& in_middle) {
    // A match area has half a block more on each side, so an object touches 3x3 of them.
    constexpr int touched = 3;
    const auto first_touched = [](int index, int component) {
      return floor_div(index * block + (component >> vector_bits) - block / 2, block);
    };
    for (int y = 0; y < in_first.height; ++y) {
      for (int x = 0; x < in_first.width; ++x) {
        const FastObject& object = in_first.at(x, y);
        if (!object.exists()) continue;
        const int left = first_touched(x, object.vector.x);
        const int top = first_touched(y, object.vector.y);
        for (int v = std::max(top, 0); v < std::min(top + touched, in_middle.height); ++v) {
          for (int u = std::max(left, 0); u < std::min(left + touched, in_middle.width); ++u) {
            if (object.saved_sad > in_middle.at(u, v).saved_sad) in_middle.at(u, v) = object;
          }
        }
      }
    }
  }

  /// The least SAD of a block of one input picture against the other picture. The candidates are
  /// the dominant motion, zero motion, and the vectors of the 3x3 blocks around.
  int unexplained_sad(int picture, Point at) const {
    int least = std::min(sad_along(picture, at, dominant_), sad_along(picture, at, {}));
    for (int i = 0; i < 9 && least >= well_explained_sad; ++i) {
      const MotionVector v = nearest(field_, at.x / block + i % 3 - 1, at.y / block + i / 3 - 1);
      if (field_follows(picture, at, v)) least = std::min(least, sad_along(picture, at, v));
    }
    return least;
  }

 private:
  /// The coarse search runs at a quarter of the resolution.
  static constexpr int coarse_level = 2;
  static constexpr int coarse_factor = 1 << coarse_level;

  /// A mean absolute difference of less than 12, at 8 bits, may be noise or deformation.
  static constexpr int least_unexplained_sad = 12 * block * block;
  /// Below this, unexplained_sad tries no further vectors.
  static constexpr int well_explained_sad = least_unexplained_sad / 2;
  /// A whole-sample displacement cannot follow fine detail exactly. So a block counts as explained
  /// while its SAD is below this share of its activity.
  static constexpr Fraction least_share_of_activity{2, 3};
  /// The object must match clearly better than the motion field does, at both its ends.
  static constexpr Fraction largest_object_sad{1, 3};
  /// The destination must be at least half as unexplained as the source.
  static constexpr Fraction least_destination_sad{1, 2};
  /// The field follows a vector if its own vector there is within this distance.
  static constexpr int largest_disagreement = 2 * whole_sample;

  Point last_block() const { return {(field_.width - 1) * block, (field_.height - 1) * block}; }

  Point clamp_to_window(Point at) const {
    return {std::clamp(at.x, 0, last_block().x), std::clamp(at.y, 0, last_block().y)};
  }

  int sad(Point in_first, Point in_second) const {
    const std::uint8_t* first = fine_.sample(0, in_first.x, in_first.y);
    const std::uint8_t* second = fine_.sample(1, in_second.x, in_second.y);
    int sum = 0;
    for (int y = 0; y < block; ++y) {
      for (int x = 0; x < block; ++x) sum += std::abs(first[x] - second[x]);
      first += fine_.stride();
      second += fine_.stride();
    }
    return sum;
  }

  /// A block that leaves the window along `v` needs no other explanation, and gets a SAD of 0.
  int sad_along(int picture, Point at, MotionVector v) const {
    const int sign = direction_from(picture);
    const Point displacement = v.displacement();
    const Point other{at.x + sign * displacement.x, at.y + sign * displacement.y};
    const Point inside = clamp_to_window(other);
    if (inside.x != other.x || inside.y != other.y) return 0;
    return picture == 0 ? sad(at, other) : sad(other, at);
  }

  /// Whether the motion field has about the vector `v` where the block, moved along it, lies in the
  /// middle picture. Otherwise the block would not be shown there, however well it matches.
  bool field_follows(int picture, Point at, MotionVector v) const {
    const auto block_halfway = [&](int corner, int component) {
      const int centre = corner + block / 2;
      return floor_div(centre + direction_from(picture) * component / whole_sample, block);
    };
    const MotionVector there = nearest(field_, block_halfway(at.x, v.x), block_halfway(at.y, v.y));
    return v.distance(there) <= largest_disagreement;
  }

  /// A full search in the second picture, at the coarse level. The block is 2x2 samples there, and
  /// the 4x4 around it are compared. Each coarse sample of distance costs 1.
  Point coarse_search(Point source) const {
    constexpr int range = 2 * search_range / coarse_factor - 1;
    const int x = source.x / coarse_factor;
    const int y = source.y / coarse_factor;
    const int right = std::min(x + range, last_block().x / coarse_factor);
    const int bottom = std::min(y + range, last_block().y / coarse_factor);
    const std::uint8_t* const wanted = coarse_.sample(0, x - 1, y - 1);
    Point best;
    int least_cost = INT32_MAX;
    for (int v = std::max(y - range, 0); v <= bottom; ++v) {
      for (int u = std::max(x - range, 0); u <= right; u += match_side) {
        std::uint16_t sads[match_side];
        coarse_.kernels->sliding_sads(wanted, coarse_.sample(1, u - 1, v - 1), coarse_.stride(),
                                      sads);
        for (int i = 0; i < std::min(match_side, right + 1 - u); ++i) {
          const int cost = sads[i] + std::abs(u + i - x) + std::abs(v - y);
          if (cost >= least_cost) continue;
          least_cost = cost;
          best = {(u + i) * coarse_factor, v * coarse_factor};
        }
      }
    }
    return best;
  }

  /// A full search at the full resolution, up to the coarse positions next to `guess`. Each sample
  /// of distance costs 1.
  Point refine(Point source, Point guess) const {
    Point best = guess;
    int least_cost = INT32_MAX;
    for (int dy = 1 - coarse_factor; dy < coarse_factor; ++dy) {
      for (int dx = 1 - coarse_factor; dx < coarse_factor; ++dx) {
        const Point candidate = clamp_to_window({guess.x + dx, guess.y + dy});
        const int cost = sad(source, candidate) + std::abs(dx) + std::abs(dy);
        if (cost >= least_cost) continue;
        least_cost = cost;
        best = candidate;
      }
    }
    return best;
  }

  const PyramidLevel& fine_;
  const PyramidLevel& coarse_;
  const MotionField& field_;
  MotionVector dominant_;
};

/// The fast object that passes through each block of the middle picture.
class FastObjects {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  FastObjects(Arena& arena, int width, int height)
      : in_first_(take_plane<FastObject>(arena, width / block, height / block)),
        in_middle_(take_plane<FastObject>(arena, width / block, height / block)) {}

  /// Looks for what the search's field does not explain.
  void find(const MotionSearch& motion, const Context& context) {
    const Size blocks = motion.pyramids[0].blocks();
    const FastObjectSearch search(motion.pyramids, motion.field(), dominant_motion(motion.field()));
    fill(in_first_, blocks, context, [&](int x, int y) { return search.find(x, y); });
    fill(in_middle_, blocks, context, [](int /*x*/, int /*y*/) { return FastObject(); });
    FastObjectSearch::project(in_first_, in_middle_);
  }

  const FastObject& at(int x, int y) const { return in_middle_.at(x, y); }

  /// The objects at the blocks where the first picture shows them.
  const Plane<FastObject>& in_first() const { return in_first_; }

  /// Whether the middle picture may show something in a block that neither input shows there.
  bool is_crossed(const MotionField& best, int x, int y) const {
    // From this length on, content moves by a whole block between the two inputs.
    constexpr int least_crossing_length = block * whole_sample / 2;
    return nearest(in_middle_, x, y).exists() ||
           nearest(best, x, y).length() >= least_crossing_length;
  }

 private:
  Plane<FastObject> in_first_;
  Plane<FastObject> in_middle_;
};

}  // namespace pelnet::detail::interpolation
