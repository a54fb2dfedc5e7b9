// The features that the networks of the learned contexts take as inputs. The networks are trained
// on exactly these numbers in exactly this order, so none of them may change.
#pragma once

#include "codec/bin_predictor.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

class PaletteBlock;
struct LevelNeighbours;

/// The features of the hole flag at (x, y) are the flags coded so far and the decoded depth on all
/// sides. There are none deep inside a hole, or where there is neither a hole nor a depth edge.
std::optional<Features> hole_features(const Slice& slice, int x, int y);

/// The features of the palette sample at (x, y) of `block` are the samples coded so far and the
/// candidate values. There are none deep inside one region.
std::optional<Features> palette_features(const Slice& slice, const Site& site,
                                         const PaletteBlock& block, int x, int y);

/// Collects a block's coefficient levels as they are coded, and derives the next one's features.
class LevelFeatures {
 public:
  /// `last` is the last position in scan order that is coded, and so the first to be coded.
  LevelFeatures(const Slice& slice, const Block& block, int size, Position last);

  Features at(Position position, const LevelNeighbours& neighbours) const;
  /// Records a level that is not zero.
  void put(Position position, int level);

 private:
  // Zeros surround the block as far as the features reach, which saves bounds checks.
  static constexpr int margin_before = 2;
  static constexpr int margin_after = 6;
  static constexpr int max_stride = margin_before + ctu_size + margin_after;

  /// The sums over the levels of one row or column.
  struct LineSums {
    /// This tells of the residual at the block's top or left edge, where intra prediction leaves
    /// little.
    int plain = 0;
    /// With the sign of every odd level flipped, the sum tells of the opposite edge.
    int alternating = 0;
    int magnitudes = 0;

    void add(int index, int level);
  };

  int index(int x, int y) const {
    const int stride = margin_before + size_ + margin_after;
    return (y + margin_before) * stride + x + margin_before;
  }

  const Slice& slice_;
  const Block& block_;
  int size_;
  Position last_;
  int nonzero_count_ = 0;
  LineSums rows_[ctu_size];
  LineSums columns_[ctu_size];
  std::int16_t companded_[max_stride * max_stride];
};

}  // namespace pelnet::codec
