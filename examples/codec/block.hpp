// What the stream says about one leaf of the quadtree.
#pragma once

#include <algorithm>
#include <vector>

#include "codec/compensate.hpp"
#include "codec/transform.hpp"

namespace pelnet::codec {

struct Motion {
  Mv mv[2];                             ///< zero in a list that is not used
  std::int8_t reference[2] = {-1, -1};  ///< the index in each list, or -1

  bool uses(int list) const { return reference[list] >= 0; }
  bool operator==(const Motion& other) const {
    return reference[0] == other.reference[0] && reference[1] == other.reference[1] &&
           mv[0] == other.mv[0] && mv[1] == other.mv[1];
  }
};

enum class Kind : std::uint8_t { directional, geometric, attention, palette, inter };

struct Block {
  std::uint8_t size = 0;
  Kind kind = Kind::directional;
  Transform transforms[3] = {};

  std::uint8_t mode = 0;         ///< planar, DC, then the directions in use; see intra.hpp
  std::uint8_t chroma_mode = 0;  ///< 0 follows luma
  std::uint8_t candidate = 0;    ///< the network's, the merge list's, or the geometric line's step
  std::int8_t shift = 0;         ///< of the geometric line
  std::int16_t turn = 0;

  bool merge = false;
  bool skip = false;  ///< merge without a residual
  bool second_predictor[2] = {};
  Mv difference[2];
  Motion motion;  ///< derived from the fields above
};

/// The block that covers each 4x4 cell of a picture.
class BlockMap {
 public:
  BlockMap(int width, int height) : stride_(width / 4), cells_(index(0, height)) {}

  const Block& at(int x, int y) const { return cells_[index(x, y)]; }

  void put(int x, int y, const Block& block) {
    for (int row = 0; row < block.size; row += 4) {
      std::fill_n(&cells_[index(x, y + row)], block.size / 4, block);
    }
  }

 private:
  std::size_t index(int x, int y) const {
    return static_cast<std::size_t>((y >> 2) * stride_ + (x >> 2));
  }

  std::ptrdiff_t stride_;
  std::vector<Block> cells_;
};

/// The place of a 4x4 cell in its CTU's coding order.
constexpr int z_order(int x, int y) {
  constexpr int spread[16] = {0, 1, 4, 5, 16, 17, 20, 21, 64, 65, 68, 69, 80, 81, 84, 85};
  return spread[x >> 2 & 15] + 2 * spread[y >> 2 & 15];
}

/// The levels of every block in one CTU, and the samples of those in palette mode.
class CtuLevels {
 public:
  /// `area` is in the plane's own samples.
  Levels of(int plane, const Rect& area) {
    const int cell = plane == 0 ? z_order(area.x, area.y) : z_order(2 * area.x, 2 * area.y) / 4;
    return {&levels_[plane][std::ptrdiff_t{cell} * Levels::count(4)], area.width};
  }

  View palette(const Rect& area) {
    return packed(palette_, ctu_size)
        .crop({area.x % ctu_size, area.y % ctu_size, area.width, area.height});
  }

 private:
  Sample palette_[max_area];
  std::int32_t levels_[3][max_area / 16 * Levels::count(4)];
};

}  // namespace pelnet::codec
