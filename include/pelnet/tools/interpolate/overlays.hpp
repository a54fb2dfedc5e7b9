// Subtitles and marks that stand still before a moving ground are too thin for a block's vector,
// and the ground's vectors drag a ghost of them to either side. This finds them sample by sample.
#pragma once

#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/motion.hpp"

namespace pelnet::detail::interpolation {

class Overlays {
 public:
  Overlays(Arena& arena, int width, int height)
      : tolerances_(take_plane<int>(arena, width / block, height / block)),
        masks_(take_plane<Mask>(arena, width / block, height / block)) {}

  void find(const Scene& scene, const Field& ground, const Context& context) {
    fill(tolerances_, scene.blocks(), context,
         [&](int x, int y) { return tolerance(scene, x, y, ground.at(x, y)); });
    fill(masks_, scene.blocks(), context, [&](int x, int y) { return mask(scene, x, y); });
    any_ = false;
    for (int y = 0; y < masks_.height; ++y) {
      for (int x = 0; x < masks_.width; ++x) any_ = any_ || masks_.at(x, y) != 0;
    }
  }

  bool any() const { return any_; }

  /// At a luma sample of the window.
  bool covers(int x, int y) const {
    return x >= 0 && y >= 0 && x < block * masks_.width && y < block * masks_.height &&
           (masks_.at(x / block, y / block) >> (y % block * block + x % block) & 1) != 0;
  }

  /// Puts the overlays into pairs that were aligned along `field`, and takes their ghosts out.
  /// The shifts are the plane's subsampling.
  void mend(const Field& field, const Aligned& pairs, const Aligned& unmoved, int shift_x,
            int shift_y, const Context& context) const {
    const int width = block >> shift_x, height = block >> shift_y;
    const auto mend_block = [&](int column, int row, Vector v) {
      for (int i = 0; i < width * height; ++i) {
        const int x = column * width + i % width, y = row * height + i / width;
        const Vector at{x << shift_x, y << shift_y};
        Word& pair = *pairs.at(x, y);
        const int first = static_cast<std::int16_t>(pair), second = pair >> 16;
        const bool before = hidden(at, {-v.x, -v.y}), after = hidden(at, v);
        // Where one picture was read from under an overlay, the other stands for both.
        if (covers(at.x, at.y) || (before && after)) {
          pair = *unmoved.at(x, y);
        } else if (before != after && std::abs(first - second) >= least_ghost << level_bits) {
          pair = before ? word_of(second, second) : word_of(first, first);
        }
      }
    };
    parallel_for(context, any_ ? masks_.height : 0, [&](int y, int /*worker*/) {
      for (int x = 0; x < masks_.width; ++x) {
        const Vector v = field.at(x, y);
        if (masks_.at(x, y) != 0 || meets(x, y, v) || meets(x, y, {-v.x, -v.y}))
          mend_block(x, y, v);
      }
    });
  }

 private:
  using Mask = std::uint64_t;  ///< a bit for each sample of a block
  static_assert(block * block == 64);

  // In levels of 8 bits.
  static constexpr int most_change = 3;      ///< of a sample that stands still
  static constexpr int least_contrast = 32;  ///< between an overlay and the ground
  static constexpr int least_ghost = 8;
  static constexpr int least_samples = 5;  ///< in a block; fewer agree by chance
  static constexpr int none = -1;

  /// A flat sky beside something that moves is still too, but its edge is not.
  static bool on_still_edge(const Scene& scene, int x, int y) {
    return std::any_of(std::begin(four_neighbours), std::end(four_neighbours), [&](Vector next) {
      const auto contrast = [&](int p) {
        return std::abs(*scene.sample(p, x + next.x, y + next.y) - *scene.sample(p, x, y));
      };
      return std::min(contrast(0), contrast(1)) >= least_contrast;
    });
  }

  /// How much the samples of an overlay in this block change, if it has one. It has if nearly all
  /// samples that do not move with the ground stand still instead.
  static int tolerance(const Scene& scene, int x, int y, Vector ground) {
    const auto apart = [](int part) { return (part + whole_sample / 4) >> (vector_bits - 1); };
    const Vector step{apart(ground.x), apart(ground.y)};
    if (step.distance({}) < 2) return none;
    const Vector last{block * (scene.blocks().width - 1), block * (scene.blocks().height - 1)};
    int moving = 0, still = 0, change = 0;
    for (int p = 0; p < 2; ++p) {
      const Vector at{x * block, y * block};
      const Vector to{at.x + (1 - 2 * p) * step.x, at.y + (1 - 2 * p) * step.y};
      if (to.x < 0 || to.y < 0 || to.x > last.x || to.y > last.y) continue;
      for (int r = 0; r < block; ++r) {
        const std::uint8_t *const own = scene.sample(p, at.x, at.y + r),
                                  *const later = scene.sample(1 - p, at.x, at.y + r),
                                  *const moved = scene.sample(1 - p, to.x, to.y + r),
                                  *const before = scene.sample(p, to.x, to.y + r);
        for (int i = 0; i < block; ++i) {
          // Ground that goes under an overlay says nothing.
          if (std::abs(own[i] - moved[i]) < least_contrast ||
              std::abs(moved[i] - before[i]) <= most_change)
            continue;
          const int own_change = std::abs(own[i] - later[i]);
          if (own_change > most_change) {
            ++moving;
          } else if (on_still_edge(scene, at.x + i, at.y + r)) {
            ++still, change += own_change;
          }
        }
      }
    }
    if (still < least_samples || still < 3 * moving) return none;
    return std::min(2 * change / still, most_change);
  }

  /// Parts of an overlay hide each other's motion, so near one every still sample counts.
  Mask mask(const Scene& scene, int x, int y) const {
    int most = none;
    for (int i = 0; i < 9; ++i)
      most = std::max(most, nearest(tolerances_, x + i % 3 - 1, y + i / 3 - 1));
    Mask bits = 0;
    for (int i = 0; most != none && i < block * block; ++i) {
      const int u = x * block + i % block, v = y * block + i / block;
      const auto still = [&](Vector next) {
        return std::abs(*scene.sample(0, u + next.x, v + next.y) -
                        *scene.sample(1, u + next.x, v + next.y)) <= most;
      };
      // A lone sample of the ground agrees by chance.
      if (still({}) && (on_still_edge(scene, u, v) ||
                        std::any_of(std::begin(four_neighbours), std::end(four_neighbours), still)))
        bits |= Mask{1} << i;
    }
    return bits;
  }

  /// Whether a block may be read from under an overlay. It only spares work.
  bool meets(int x, int y, Vector v) const {
    const auto blocks = [](int part) { return floor_div(part, block * whole_sample); };
    Mask bits = 0;
    for (int i = 0; i < 4; ++i)
      bits |= nearest(masks_, x + blocks(v.x) + i % 2, y + blocks(v.y) + i / 2);
    return bits != 0;
  }

  /// Whether an overlay covers a sample next to where `v` leads.
  bool hidden(Vector at, Vector v) const {
    const auto whole = [](int part, int up) {
      return (part + up * (whole_sample - 1)) >> vector_bits;
    };
    bool found = false;
    for (int i = 0; i < 4; ++i)
      found = found || covers(at.x + whole(v.x, i % 2), at.y + whole(v.y, i / 2));
    return found;
  }

  Plane<int> tolerances_;
  Plane<Mask> masks_;
  bool any_ = false;
};

}  // namespace pelnet::detail::interpolation
