// The tiles of the middle picture, which is the one being interpolated, and the steps on a tile
// that all generations of the interpolator share. These are not the engine's tiles.
//
// A tile's area is what it writes. Its window is the area with a margin, and is what it searches
// and aligns:
//
//     +--------------------------+  window: at most 688x432, in whole blocks
//     |   +------------------+   |
//     |   | area: at most    |   |  The margin is 24 samples, and ends at the picture's edges.
//     |   | 640x384          |   |
//     |   +------------------+   |
//     +--------------------------+
//
// To align is to motion-compensate both inputs to the middle picture. That gives a pair of 14-bit
// samples at each position (aligned_pairs.hpp). A share is the first picture's weight in the blend
// of a pair, in Q15. A block is 8x8 samples with one motion vector.
//
// The steps' order is in the generation.hpp of each generation's folder.
#pragma once

#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/kernels/separable.hpp"
#include "pelnet/tools/interpolate/motion_search.hpp"
#include "pelnet/tools/interpolate/pictures.hpp"

namespace pelnet::detail::interpolation {

/// Tiles bound the scratch memory. Each has a motion search of its own, so changing their size
/// changes the output.
inline constexpr Size largest_tile{640, 384};
/// The windows of neighbouring tiles overlap, so that their areas meet without a seam.
inline constexpr int tile_margin = 24;
inline constexpr Size largest_window{largest_tile.width + 2 * tile_margin,
                                     largest_tile.height + 2 * tile_margin};
/// The words in a row of a window's buffers. It leaves room for the margins of AlignedPairs and for
/// the kernels' last SIMD vectors.
inline constexpr int window_stride = largest_window.width + 5 * max_lanes;

/// Splits a picture into tiles of nearly equal size. They depend on the picture's size alone, so
/// the number of threads cannot change the result.
class TileGrid {
 public:
  explicit TileGrid(Size picture)
      : picture_(picture),
        tile_{tile_side(picture.width, largest_tile.width),
              tile_side(picture.height, largest_tile.height)},
        columns_(ceil_div(picture.width, tile_.width)) {}

  int count() const { return columns_ * ceil_div(picture_.height, tile_.height); }

  /// Tiles are numbered in raster order.
  Rect area(int index) const {
    const int x = index % columns_ * tile_.width;
    const int y = index / columns_ * tile_.height;
    return {x, y, std::min(tile_.width, picture_.width - x),
            std::min(tile_.height, picture_.height - y)};
  }

 private:
  static int tile_side(int picture_side, int largest) {
    const int tiles = ceil_div(picture_side, largest);
    return round_up(ceil_div(picture_side, tiles), block);
  }

  Size picture_;
  Size tile_;
  int columns_;
};

inline AlignedPairs take_window_pairs(Arena& arena) {
  constexpr std::size_t rows = largest_window.height + 2 * block;
  return {arena.take<Word>(window_stride * rows), window_stride};
}

/// A word for each luma sample of a window.
inline Plane<Word> take_window_words(Arena& arena) {
  return take_plane<Word>(arena, window_stride, largest_window.height);
}

/// One row of a tile's area in a chroma plane.
struct ChromaRow {
  Point start;       ///< in chroma samples, from the window's corner
  Point luma_start;  ///< the same place in luma samples
  int count;
  int shift_x;  ///< Chroma sample i of the row takes the choices of luma sample i << shift_x.
};

/// Positions in the window count from its corner.
template <class T>
class Tile {
 public:
  Tile(const Pictures<T>& pictures, const Rect& area, const Context& context)
      : pictures_(pictures),
        area_(area),
        window_(window_around(area, pictures.first)),
        context_(context),
        isa_(resolve(context.isa)) {
    PELNET_ASSERT(window_.x % block == 0 && window_.y % block == 0);
    PELNET_ASSERT(window_.width <= largest_window.width && window_.height <= largest_window.height);
  }

  const Context& context() const { return context_; }
  Isa isa() const { return isa_; }
  int plane_count() const { return pictures_.first.count(); }

  /// The networks see 2x2 samples at each position.
  Size network_input_size() const { return {window_.width / 2, window_.height / 2}; }

  Rect area_in_window() const {
    return {area_.x - window_.x, area_.y - window_.y, area_.width, area_.height};
  }

  void search_motion(MotionSearch& motion) const {
    motion.pyramids.build(window_.width, window_.height, pictures_.luma.row_reader(window_),
                          context_);
    motion.search(context_);
  }

  Alignment<T> alignment(int plane) const {
    return {pictures_.inputs(plane), pictures_.shift_x(plane), pictures_.shift_y(plane), window_};
  }

  /// Filters `count` pairs from (x, y) of the window, each with the network's kernels for it. The
  /// first picture's share of each result goes into `shares`, for chroma.
  void filter_luma(const AlignedPairs& pairs, int x, int y, int count, const Word* kernels,
                   std::ptrdiff_t kernel_stride, Word* values, const Plane<Word>& shares) const {
    // The kernel writes whole SIMD vectors, which could run into another worker's part of `shares`.
    Word own_shares[window_stride];
    const SeparableRow row{pairs.at(x, y), pairs.stride, kernels, kernel_stride, count};
    table_at<SeparableKernels>(isa_).filter(row, values, own_shares);
    std::copy_n(own_shares, count, &shares.at(x, y));
  }

  /// Writes aligned values to the middle picture's luma, from (x, y) of the window on.
  void write_luma(const Word* values, int x, int y, int count) const {
    write<1>(values, count, &pictures_.middle[0].at(window_.x + x, window_.y + y));
  }

  /// Blends each chroma pair by the share that luma chose there, and writes the result.
  /// `refine(row, values)` may change a row's aligned values before they are written.
  template <class Refine>
  void blend_chroma(int plane, const AlignedPairs& pairs, const Plane<Word>& luma_shares,
                    const Refine& refine) const {
    const Rect area = pictures_.in_plane(plane, area_);
    const Rect window = pictures_.in_plane(plane, window_);
    const int shift_x = pictures_.shift_x(plane);
    const int shift_y = pictures_.shift_y(plane);
    parallel_for(context_, area.height, [&](int r, int /*worker*/) {
      const Point start{area.x - window.x, area.y - window.y + r};
      const ChromaRow row{start, {start.x << shift_x, start.y << shift_y}, area.width, shift_x};
      const Word* const own_pairs = pairs.at(start.x, start.y);
      const Word* const shares = &luma_shares.at(row.luma_start.x, row.luma_start.y);
      Word values[window_stride] = {};
      for (int i = 0; i < row.count; ++i) {
        const int second = second_of(own_pairs[i]);
        const int weighted = (first_of(own_pairs[i]) - second) * shares[i << row.shift_x];
        values[i] = second + ((weighted + (1 << (share_bits - 1))) >> share_bits);
      }
      refine(row, values);
      const Component<T>& to = pictures_.middle[plane];
      if (to.step == 1) {
        write<1>(values, row.count, &to.at(area.x, area.y + r));
      } else {
        write<2>(values, row.count, &to.at(area.x, area.y + r));
      }
    });
  }

  /// Where the inputs are the same over 16x16 samples, the network can do no better than a copy,
  /// unless something moves through. So this copies each such square from the first picture.
  /// `is_crossed(x, y)` says whether something moves through a block of the window, and counts
  /// blocks.
  template <class IsCrossed>
  void copy_still_squares(const IsCrossed& is_crossed) const {
    constexpr int side = 2 * block;
    const int right = area_.x + area_.width;
    const int bottom = area_.y + area_.height;
    for (int y = area_.y; y < bottom; y += side) {
      for (int x = area_.x; x < right; x += side) {
        const Rect square{x, y, std::min(side, right - x), std::min(side, bottom - y)};
        if (!pictures_.inputs_equal(square)) continue;
        const int column = (x - window_.x) / block;
        const int row = (y - window_.y) / block;
        const bool crossed = is_crossed(column, row) || is_crossed(column + 1, row) ||
                             is_crossed(column, row + 1) || is_crossed(column + 1, row + 1);
        if (!crossed) pictures_.copy_first(square);
      }
    }
  }

 private:
  /// The window is rounded up to whole blocks, so it may reach past the picture.
  static Rect window_around(const Rect& area, const Components<const T>& picture) {
    const int left = std::max(area.x - tile_margin, 0);
    const int top = std::max(area.y - tile_margin, 0);
    const int right = std::min(area.x + area.width + tile_margin, picture.width());
    const int bottom = std::min(area.y + area.height + tile_margin, picture.height());
    return {left, top, round_up(right - left, block), round_up(bottom - top, block)};
  }

  /// Rounds aligned values to the picture's bit depth, and writes them `step` samples apart.
  template <int step>
  void write(const Word* values, int count, T* to) const {
    constexpr int rounding = 1 << (aligned_bits - 1);
    const int bit_depth = pictures_.first.bit_depth;
    const int peak = (1 << bit_depth) - 1;
    for (int i = 0; i < count; ++i) {
      const int from_black = std::clamp<int>(values[i] + aligned_grey, 0, 1 << aligned_bits);
      const int sample = ((from_black << bit_depth) + rounding) >> aligned_bits;
      to[i * step] = static_cast<T>(std::min(sample, peak));
    }
  }

  const Pictures<T>& pictures_;
  Rect area_;
  Rect window_;
  const Context& context_;
  Isa isa_;
};

}  // namespace pelnet::detail::interpolation
