// What the stream says about one leaf of the quadtree, and the containers that hold it.
#pragma once

#include <algorithm>
#include <vector>

#include "codec/compensate.hpp"
#include "codec/transform.hpp"

namespace pelnet::codec {

/// The reference index of a list that a block does not predict from.
inline constexpr std::int8_t no_reference = -1;

/// A block's motion vector and reference index in each of the two reference lists.
struct Motion {
  Mv mv[2];  ///< zero in a list that is not used
  std::int8_t reference[2] = {no_reference, no_reference};

  bool uses(int list) const { return reference[list] >= 0; }
  bool operator==(const Motion& other) const {
    return reference[0] == other.reference[0] && reference[1] == other.reference[1] &&
           mv[0] == other.mv[0] && mv[1] == other.mv[1];
  }
};

/// How a block's luma is predicted.
enum class Kind : std::uint8_t {
  directional,  ///< by planar, DC or an angular mode
  geometric,    ///< by two regions on either side of a line
  attention,    ///< by the depth intra network
  palette,
  inter
};

struct Block {
  std::uint8_t size = 0;
  Kind kind = Kind::directional;
  Transform transforms[3] = {};  ///< by plane

  /// Planar, DC, and then the angular modes in use (intra.hpp). Other kinds count as planar, except
  /// that the published geometric form counts as DC.
  std::uint8_t mode = 0;
  std::uint8_t chroma_mode = 0;  ///< 0 copies the luma mode
  /// The index of the network's candidate, of the merge candidate, or of the geometric line.
  std::uint8_t candidate = 0;
  // These two refine the geometric line, as in pelnet::LineRefinement.
  std::int8_t shift = 0;
  std::int16_t turn = 0;

  bool merge = false;
  bool skip = false;              ///< merge without a residual
  bool second_predictor[2] = {};  ///< by list: which of the two predictors the vector is coded from
  Mv mv_difference[2];            ///< by list
  Motion motion;                  ///< derived from the fields above
};

/// Holds, for each 4x4 cell of a picture, a copy of the block that covers it.
class BlockMap {
 public:
  BlockMap(int width, int height) : stride_(width / min_block_size), height_(height) {}

  /// Makes the cells above luma row `bottom` exist. The decoder adds them as it goes, so that a
  /// damaged stream fails before it has taken much memory.
  void cover(int bottom) {
    cells_.reserve(index(0, height_));
    cells_.resize(std::max(cells_.size(), index(0, std::min(bottom, height_))));
  }

  /// (x, y) is any luma sample of the block.
  const Block& at(int x, int y) const { return cells_[index(x, y)]; }

  /// (x, y) is the block's top left luma sample.
  void put(int x, int y, const Block& block) {
    for (int row = 0; row < block.size; row += min_block_size) {
      std::fill_n(&cells_[index(x, y + row)], block.size / min_block_size, block);
    }
  }

 private:
  std::size_t index(int x, int y) const {
    constexpr int shift = log2_of(min_block_size);
    return static_cast<std::size_t>((y >> shift) * stride_ + (x >> shift));
  }

  std::ptrdiff_t stride_;
  int height_;
  std::vector<Block> cells_;
};

/// Returns the z-scan index, within its CTU, of the 4x4 cell that holds the sample (x, y).
constexpr int z_order(int x, int y) {
  // Entry i has the bits of i in its even positions.
  constexpr int spread[16] = {0, 1, 4, 5, 16, 17, 20, 21, 64, 65, 68, 69, 80, 81, 84, 85};
  const int column = (x >> 2) & 15;
  const int row = (y >> 2) & 15;
  return spread[column] + 2 * spread[row];
}

/// Holds the levels of every block in one CTU, and the samples of its blocks in palette mode.
class CtuLevels {
 public:
  /// `area` is in the plane's own samples. A block's cells are consecutive in z-scan order, and
  /// each has room for a padded 4x4 block, so no two blocks overlap.
  Levels of(int plane, const Rect& area) {
    const int cell = plane == 0 ? z_order(area.x, area.y) : z_order(2 * area.x, 2 * area.y) / 4;
    return {&levels_[plane][std::ptrdiff_t{cell} * levels_per_cell], area.width};
  }

  View palette(const Rect& area) {
    const Rect in_ctu{area.x % ctu_size, area.y % ctu_size, area.width, area.height};
    return packed(palette_, ctu_size).crop(in_ctu);
  }

 private:
  static constexpr int cell_count = ctu_area / (min_block_size * min_block_size);
  static constexpr int levels_per_cell = Levels::count(min_block_size);

  Sample palette_[ctu_area];
  std::int32_t levels_[3][cell_count * levels_per_cell];
};

}  // namespace pelnet::codec
