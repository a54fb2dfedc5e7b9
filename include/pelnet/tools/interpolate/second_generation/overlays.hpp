// Overlays are subtitles and logos that stand still in front of a moving background.
//
// They are too thin to get a block's motion vector. Along the background's vectors, each input
// would add a displaced copy of the overlay to the middle picture: a ghost on either side. This
// file finds overlays sample by sample, keeps them in place, and removes their ghosts.
#pragma once

#include <iterator>

#include "pelnet/tools/interpolate/aligned_pairs.hpp"
#include "pelnet/tools/interpolate/pyramids.hpp"

namespace pelnet::detail::interpolation {

class Overlays {
 public:
  /// Takes memory for windows up to this size, whose sides are whole blocks.
  Overlays(Arena& arena, int width, int height)
      : tolerances_(take_plane<int>(arena, width / block, height / block)),
        masks_(take_plane<BlockMask>(arena, width / block, height / block)) {}

  /// First finds the blocks that have an overlay, and then its samples in and around them.
  /// `is_candidate(x, y)` says whether to look at a block at all.
  template <class IsCandidate>
  void find(const PyramidLevel& level, const MotionField& background, const Context& context,
            const IsCandidate& is_candidate) {
    fill(tolerances_, level.blocks(), context, [&](int x, int y) {
      return is_candidate(x, y) ? detect_in_block(level, x, y, background.at(x, y)) : no_overlay;
    });
    fill(masks_, level.blocks(), context, [&](int x, int y) { return mark_samples(level, x, y); });
    any_ = false;
    for (int y = 0; y < masks_.height; ++y) {
      for (int x = 0; x < masks_.width; ++x) any_ = any_ || masks_.at(x, y) != 0;
    }
  }

  bool any() const { return any_; }

  /// Whether an overlay covers a luma sample of the window. Outside the window none does.
  bool covers(int x, int y) const {
    if (x < 0 || y < 0 || x >= block * masks_.width || y >= block * masks_.height) return false;
    const int bit = y % block * block + x % block;
    return (masks_.at(x / block, y / block) >> bit & 1) != 0;
  }

  /// Puts the overlays into `pairs`, which were aligned along `field`, and removes their ghosts.
  /// `unmoved` has the pairs at zero motion. The shifts are log2 of the plane's subsampling.
  void repair(const MotionField& field, const AlignedPairs& pairs, const AlignedPairs& unmoved,
              int shift_x, int shift_y, const Context& context) const {
    if (!any_) return;
    const int width = block >> shift_x;
    const int height = block >> shift_y;
    parallel_for(context, masks_.height, [&](int row, int /*worker*/) {
      for (int column = 0; column < masks_.width; ++column) {
        const MotionVector v = field.at(column, row);
        const bool affected = masks_.at(column, row) != 0 || may_read_overlay(column, row, v) ||
                              may_read_overlay(column, row, -v);
        if (!affected) continue;
        for (int y = row * height; y < (row + 1) * height; ++y) {
          for (int x = column * width; x < (column + 1) * width; ++x) {
            Word& pair = *pairs.at(x, y);
            pair = repaired(pair, *unmoved.at(x, y), {x << shift_x, y << shift_y}, v);
          }
        }
      }
    });
  }

  /// An overlay's samples bypass the network. This puts them into the `count` values from (x, y)
  /// on. `repaired_pairs` have been through `repair`.
  void keep(const AlignedPairs& repaired_pairs, int x, int y, int count, Word* values) const {
    if (!any_) return;
    const Word* const pairs = repaired_pairs.at(x, y);
    for (int i = 0; i < count; ++i) {
      if (covers(x + i, y)) values[i] = (first_of(pairs[i]) + second_of(pairs[i])) >> 1;
    }
  }

 private:
  /// A bit for each sample of a block, in raster order.
  using BlockMask = std::uint64_t;
  static_assert(block * block == 64);

  // The next three count 8-bit levels.
  /// A sample is still if it changes by no more than this between the pictures.
  static constexpr int largest_still_change = 3;
  /// An overlay differs from the background by at least this.
  static constexpr int least_contrast = 32;
  /// A pair whose halves differ by less shows no ghost, and is left alone.
  static constexpr int least_ghost = 8;

  /// A block needs this many still samples, counted in both pictures. Fewer agree by chance.
  static constexpr int least_still_samples = 5;
  /// A block also needs this many still samples for each that neither stands still nor moves with
  /// the background.
  static constexpr int still_samples_per_moving = 3;
  /// A background that moves by fewer samples between the pictures counts as standing still.
  static constexpr int least_background_displacement = 2;
  /// An overlay's samples may change by this many times their mean change in the block.
  static constexpr int tolerance_factor = 2;
  /// The tolerance of a block without an overlay. It is below every real one.
  static constexpr int no_overlay = -1;

  /// Counts of the samples in a block that do not move with the background.
  struct Outliers {
    int still = 0;
    int moving = 0;
    int still_change = 0;  ///< The still samples' absolute changes, summed.
  };

  /// Whether a sample has a strong edge to the same neighbour in both pictures. A flat sky beside a
  /// moving object is still too, but its edge is not.
  static bool on_still_edge(const PyramidLevel& level, int x, int y) {
    return std::any_of(std::begin(four_neighbours), std::end(four_neighbours), [&](Point next) {
      const auto contrast = [&](int picture) {
        const int neighbour = *level.sample(picture, x + next.x, y + next.y);
        return std::abs(neighbour - *level.sample(picture, x, y));
      };
      return std::min(contrast(0), contrast(1)) >= least_contrast;
    });
  }

  /// Adds the outliers of one picture's block at `at`. The background takes that block to `to` in
  /// the other picture. Both count samples.
  static void count_outliers(const PyramidLevel& level, int picture, Point at, Point to,
                             Outliers& outliers) {
    for (int r = 0; r < block; ++r) {
      const std::uint8_t* const own = level.sample(picture, at.x, at.y + r);
      const std::uint8_t* const other = level.sample(1 - picture, at.x, at.y + r);
      const std::uint8_t* const own_moved = level.sample(picture, to.x, to.y + r);
      const std::uint8_t* const other_moved = level.sample(1 - picture, to.x, to.y + r);
      for (int i = 0; i < block; ++i) {
        const bool follows_background = std::abs(own[i] - other_moved[i]) < least_contrast;
        if (follows_background) continue;
        // Background that moves behind an overlay matches nothing, and tells nothing.
        const bool goes_behind = std::abs(other_moved[i] - own_moved[i]) <= largest_still_change;
        if (goes_behind) continue;
        const int change = std::abs(own[i] - other[i]);
        if (change > largest_still_change) {
          ++outliers.moving;
        } else if (on_still_edge(level, at.x + i, at.y + r)) {
          ++outliers.still;
          outliers.still_change += change;
        }
      }
    }
  }

  /// A block has an overlay if most of its outliers stand still. Returns how much the overlay's
  /// samples may change between the pictures, or `no_overlay`.
  static int detect_in_block(const PyramidLevel& level, int column, int row,
                             MotionVector background) {
    const Point displacement = background.displacement();
    if (std::abs(displacement.x) + std::abs(displacement.y) < least_background_displacement)
      return no_overlay;
    const Point at{column * block, row * block};
    const Point last{block * (level.blocks().width - 1), block * (level.blocks().height - 1)};
    Outliers outliers;
    for (int picture = 0; picture < 2; ++picture) {
      const int sign = direction_from(picture);
      const Point to{at.x + sign * displacement.x, at.y + sign * displacement.y};
      if (to.x < 0 || to.y < 0 || to.x > last.x || to.y > last.y) continue;
      count_outliers(level, picture, at, to, outliers);
    }
    if (outliers.still < least_still_samples) return no_overlay;
    if (outliers.still < still_samples_per_moving * outliers.moving) return no_overlay;
    const int tolerance = tolerance_factor * outliers.still_change / outliers.still;
    return std::min(tolerance, largest_still_change);
  }

  /// The parts of an overlay hide each other from detect_in_block. So within one block of a
  /// detection, every still sample counts.
  BlockMask mark_samples(const PyramidLevel& level, int column, int row) const {
    int tolerance = no_overlay;
    for (int dy = -1; dy <= 1; ++dy) {
      for (int dx = -1; dx <= 1; ++dx)
        tolerance = std::max(tolerance, nearest(tolerances_, column + dx, row + dy));
    }
    if (tolerance == no_overlay) return 0;
    BlockMask mask = 0;
    for (int bit = 0; bit < block * block; ++bit) {
      const int x = column * block + bit % block;
      const int y = row * block + bit / block;
      const auto is_still = [&](Point offset) {
        const int first = *level.sample(0, x + offset.x, y + offset.y);
        const int second = *level.sample(1, x + offset.x, y + offset.y);
        return std::abs(first - second) <= tolerance;
      };
      if (!is_still({})) continue;
      // A single sample of the background may be still by chance.
      if (on_still_edge(level, x, y) ||
          std::any_of(std::begin(four_neighbours), std::end(four_neighbours), is_still))
        mask |= BlockMask{1} << bit;
    }
    return mask;
  }

  /// Whether any of the 2x2 blocks that a block overlaps along `v` has an overlay. This quick test
  /// saves time.
  bool may_read_overlay(int column, int row, MotionVector v) const {
    const int left = column + floor_div(v.x, block * whole_sample);
    const int top = row + floor_div(v.y, block * whole_sample);
    const BlockMask masks = nearest(masks_, left, top) | nearest(masks_, left + 1, top) |
                            nearest(masks_, left, top + 1) | nearest(masks_, left + 1, top + 1);
    return masks != 0;
  }

  /// Whether an overlay covers any of the up to four luma samples around `at` + `v`.
  bool reads_overlay(Point at, MotionVector v) const {
    const int left = at.x + (v.x >> vector_bits);
    const int top = at.y + (v.y >> vector_bits);
    const int right = at.x + ((v.x + whole_sample - 1) >> vector_bits);
    const int bottom = at.y + ((v.y + whole_sample - 1) >> vector_bits);
    return covers(left, top) || covers(right, top) || covers(left, bottom) || covers(right, bottom);
  }

  /// `pair` was aligned along `v` at the luma position `at`.
  Word repaired(Word pair, Word unmoved, Point at, MotionVector v) const {
    if (covers(at.x, at.y)) return unmoved;
    const bool first_hidden = reads_overlay(at, -v);
    const bool second_hidden = reads_overlay(at, v);
    if (first_hidden && second_hidden) return unmoved;
    if (!first_hidden && !second_hidden) return pair;
    if (std::abs(first_of(pair) - second_of(pair)) < least_ghost << level_bits) return pair;
    // The overlay hides the background in one picture, so the other picture gives both halves.
    const int visible = first_hidden ? second_of(pair) : first_of(pair);
    return word_of(visible, visible);
  }

  Plane<int> tolerances_;  ///< The result of detect_in_block for each block.
  Plane<BlockMask> masks_;
  bool any_ = false;
};

}  // namespace pelnet::detail::interpolation
