// What the cut tests of all generations share. They search motion on thumbnails of the two
// pictures, and judge how well those match.
#pragma once

#include "pelnet/tools/interpolate/tile.hpp"

namespace pelnet::detail::interpolation {

struct ThumbnailScale {
  /// A thumbnail of about this many samples on its longer side is enough to tell a cut.
  static constexpr int usual_side = 128;
  /// The picture is not shrunk below this on its shorter side, where it gets too thin to match.
  static constexpr int least_side = 48;

  int factor;  ///< A thumbnail's sample stands for factor x factor samples of the picture.
  Size size;   ///< The thumbnail's size is rounded up to whole blocks.

  /// Shrinks the longer side to `longer_side`, as far as `least_side` allows. In any case the
  /// thumbnail fits a tile's memory.
  ThumbnailScale(Size picture, int longer_side) {
    const int wanted = ceil_div(std::max(picture.width, picture.height), longer_side);
    const int allowed = std::min(picture.width, picture.height) / least_side;
    const int needed = std::max(ceil_div(picture.width, largest_tile.width),
                                ceil_div(picture.height, largest_tile.height));
    factor = std::max(std::min(wanted, allowed), needed);
    size = {round_up(ceil_div(picture.width, factor), block),
            round_up(ceil_div(picture.height, factor), block)};
  }
};

/// Sums over all blocks that tell how well the pictures match along the motion field.
struct MatchStatistics {
  /// A block's relative SAD is its SAD over its detail, and this stands for 1.
  static constexpr int relative_one = 256;

  std::int64_t blocks = 0;
  std::int64_t sad = 0;
  /// A block's detail is the mean of both pictures' SADs against themselves, a little moved.
  std::int64_t detail = 0;
  std::int64_t relative_sad = 0;
  /// The number of blocks that differ clearly without motion compensation.
  std::int64_t changed_blocks = 0;
  /// The number of pairs of adjacent blocks whose vectors are far apart. A block has two pairs.
  std::int64_t discontinuities = 0;

  explicit MatchStatistics(const MotionSearch& motion) {
    const MotionField& field = motion.field();
    for (int y = 0; y < field.height; ++y) {
      for (int x = 0; x < field.width; ++x) add_block(motion.pyramids[0], field, x, y);
    }
  }

 private:
  /// For its detail, a picture is moved both ways by this many samples, diagonally.
  static constexpr int detail_shift = 2;
  /// This is added to the detail, so that noise in a flat block gives no large relative SAD.
  static constexpr int detail_floor = 3 * match_area;
  /// A block has changed if its SAD at zero motion exceeds a quarter of its detail plus this noise.
  static constexpr int change_noise = 2 * match_area;
  static constexpr int change_detail_divisor = 4;
  /// Adjacent vectors that are further apart than this make a discontinuity.
  static constexpr int largest_smooth_distance = 3 * whole_sample / 2;

  void add_block(const PyramidLevel& level, const MotionField& field, int x, int y) {
    const MotionVector v = field.at(x, y);
    const int own_sad = level.sad(x, y, v);
    const int own_detail = level.self_sad(0, x, y, detail_shift, detail_shift) / 2 +
                           level.self_sad(1, x, y, detail_shift, detail_shift) / 2;
    ++blocks;
    sad += own_sad;
    detail += own_detail;
    relative_sad += relative_one * own_sad / (own_detail + detail_floor);
    if (level.sad(x, y, {}) > own_detail / change_detail_divisor + change_noise) ++changed_blocks;
    for (const MotionVector other : {nearest(field, x + 1, y), nearest(field, x, y + 1)}) {
      if (v.distance(other) > largest_smooth_distance) ++discontinuities;
    }
  }
};

}  // namespace pelnet::detail::interpolation
