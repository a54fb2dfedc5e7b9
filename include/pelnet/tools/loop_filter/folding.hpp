// Lets a filter that was made for pictures work on depth, which spans far more quantiser steps.
//
// Depth is mapped through a triangle wave, which keeps local differences and bounds the range. This
// is called folding. The filter's change is then added to the true depth, with its sign reversed
// where the wave falls.
//
//     folded |   /\    /\    /
//            |  /  \  /  \  /
//            | /    \/    \/
//            +---------------- depth
#pragma once

#include <algorithm>

#include "pelnet/tools/loop_filter/depth_map.hpp"
#include "pelnet/tools/loop_filter/sample_layouts.hpp"

namespace pelnet::detail::filter {

template <class T>
class Folding {
 public:
  explicit Folding(const DepthMap<T>& map) : map_(map), ramp_bits_(ramp_bits_for(map.coding)) {}

  /// Returns the bit depth of the folded picture, which is what the filter sees.
  int bit_depth() const { return std::min(ramp_bits_, max_bit_depth); }
  /// Returns the QP of the folded picture, without the offset for bit depth.
  int qp() const { return map_.coding.qp - step_octave * (ramp_bits_ - 8); }

  /// Returns a sample of the folded picture. Past the right and bottom edges the last one repeats.
  std::uint16_t get(int x, int y) const {
    const int depth =
        without_holes(std::min(x, map_.size().width - 1), std::min(y, map_.size().height - 1));
    return static_cast<std::uint16_t>(fold(depth));
  }

  /// Takes a filtered sample of the folded picture, and writes the depth that results.
  void put(int x, int y, int filtered) const {
    const int depth = map_.at(x, y);
    const int change = (filtered - fold(depth)) * (1 << dropped_bits());
    map_.put_changed(x, y, on_falling_ramp(depth) ? -change : change);
  }

 private:
  /// This QP is in the middle of those that the filters were trained on.
  static constexpr int middle_qp = 32;
  /// The filters were trained on no more bits than this.
  static constexpr int max_bit_depth = 12;
  /// A hole is filled from at most this distance, which is about as far as a filter looks.
  static constexpr int fill_reach = 8;

  /// Each ramp of the wave spans 2^ramp_bits units. Every bit above 8 lowers the folded picture's
  /// QP by an octave, so the ramp is made as long as keeps that QP at or above the middle one.
  static int ramp_bits_for(const DepthCoding& coding) {
    const int octaves_above_middle = (coding.qp - middle_qp) / step_octave;
    return std::clamp(8 + octaves_above_middle, 8, coding.bit_depth);
  }

  /// A ramp that is longer than the folded picture's range loses this many low bits.
  int dropped_bits() const { return ramp_bits_ - bit_depth(); }
  bool on_falling_ramp(int depth) const { return ((depth >> ramp_bits_) & 1) != 0; }

  int fold(int depth) const {
    const int peak = (1 << bit_depth()) - 1;
    const int along_ramp = (depth >> dropped_bits()) & peak;
    return on_falling_ramp(depth) ? peak - along_ramp : along_ramp;
  }

  /// The filter would take a hole for a strong edge, so a hole gets the nearest value in its row or
  /// column. Of several at one distance, it gets the largest.
  int without_holes(int x, int y) const {
    int depth = map_.at(x, y);
    for (int d = 1; d <= fill_reach && map_.is_hole(depth); ++d) {
      depth =
          std::max({map_.at(x - d, y), map_.at(x + d, y), map_.at(x, y - d), map_.at(x, y + d)});
    }
    return depth;
  }

  const DepthMap<T>& map_;
  int ramp_bits_;
};

/// This is LumaSamples for a folded depth map.
template <class T>
class FoldedSamples final : public SampleLayout {
 public:
  explicit FoldedSamples(const Folding<T>& folding) : folding_(folding) {}

  void read(int /*pair*/, const PositionRun& run, PairBuffer& samples) const override {
    for (int i = 0; i < run.count; ++i) {
      const std::uint16_t sample = folding_.get(run.x + i, run.y);
      samples[2 * i] = sample;
      samples[2 * i + 1] = sample;
    }
  }

  void write(int /*pair*/, const PositionRun& run, const PairBuffer& samples) const override {
    for (int i = 0; i < run.count; ++i) folding_.put(run.x + i, run.y, samples[2 * i]);
  }

 private:
  const Folding<T>& folding_;
};

/// This is LumaBlocks for a folded depth map.
template <class T>
class FoldedBlocks final : public SampleLayout {
 public:
  FoldedBlocks(const Folding<T>& folding, const Rect& region)
      : folding_(folding), region_(region) {}

  void read(int pair, const PositionRun& run, PairBuffer& samples) const override {
    for (int i = 0; i < 2 * run.count; ++i)
      samples[i] = folding_.get(2 * run.x + i, 2 * run.y + pair);
  }

  void write(int pair, const PositionRun& run, const PairBuffer& samples) const override {
    const Rect part = block_row_in_region(pair, run, region_);
    for (int x = part.x; x < part.x + part.width; ++x)
      folding_.put(x, part.y, samples[x - 2 * run.x]);
  }

 private:
  const Folding<T>& folding_;
  Rect region_;
};

}  // namespace pelnet::detail::filter
