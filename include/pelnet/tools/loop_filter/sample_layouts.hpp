// The picture's side of a filter pass: which samples each position of the network holds.
//
//   Layout        Pair 0                       Pair 1
//   LumaSamples   the sample, and a spare
//   LumaBlocks    the block's upper two        the block's lower two
//   ChromaPlanes  Cb and Cr
//
// folding.hpp has the two luma layouts for a folded depth map.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/tools/loop_filter/pairs.hpp"

namespace pelnet::detail::filter {

class SampleLayout {
 public:
  virtual ~SampleLayout() = default;

  /// Reads one pair of each position of a run from the input. A run may reach past the right and
  /// bottom edges of the picture, where the last column and row repeat.
  virtual void read(int pair, const PositionRun& run, PairBuffer& samples) const = 0;

  /// Writes one pair of each position of a run to the output. Every position of the run touches the
  /// region that is being filtered. Those of its samples that lie outside the region are dropped.
  virtual void write(int pair, const PositionRun& run, const PairBuffer& samples) const = 0;
};

/// Returns the positions that touch a region of luma samples.
inline Rect positions_of(const Rect& region, int block) {
  const int left = region.x / block;
  const int top = region.y / block;
  const int right = ceil_div(region.x + region.width, block);
  const int bottom = ceil_div(region.y + region.height, block);
  return {left, top, right - left, bottom - top};
}

/// Returns the part of `region` that the upper (pair 0) or lower (pair 1) samples of a run of 2x2
/// blocks cover. It is one row high, or empty if that row is outside the region.
inline Rect block_row_in_region(int pair, const PositionRun& run, const Rect& region) {
  const int y = 2 * run.y + pair;
  if (y < region.y || y >= region.y + region.height) return {};
  const int left = std::max(2 * run.x, region.x);
  const int right = std::min(2 * (run.x + run.count), region.x + region.width);
  PELNET_ASSERT(left < right);
  return {left, y, right - left, 1};
}

/// Reads pairs from two planes of one size that have one sample for each position.
template <class T>
void read_two_planes(const Plane<const T>& first, const Plane<const T>& second,
                     const PositionRun& run, PairBuffer& samples) {
  const int y = std::min(run.y, first.height - 1);
  const T* const first_row = first.row(y);
  const T* const second_row = second.row(y);
  const int inside = std::clamp(first.width - run.x, 0, run.count);
  if (inside > 0) interleave_rows(first_row + run.x, second_row + run.x, inside, samples);
  const int last = first.width - 1;
  for (int i = inside; i < run.count; ++i) {
    samples[2 * i] = static_cast<std::uint16_t>(first_row[last]);
    samples[2 * i + 1] = static_cast<std::uint16_t>(second_row[last]);
  }
}

/// Each position holds one sample. The spare half of its pair repeats it.
template <class T>
class LumaSamples final : public SampleLayout {
 public:
  LumaSamples(const Plane<const T>& in, const Plane<T>& out) : in_(in), out_(out) {}

  void read(int /*pair*/, const PositionRun& run, PairBuffer& samples) const override {
    read_two_planes(in_, in_, run, samples);
  }

  void write(int /*pair*/, const PositionRun& run, const PairBuffer& samples) const override {
    PELNET_ASSERT(out_.contains({run.x, run.y, run.count, 1}));
    deinterleave_row(samples, /*half=*/0, run.count, &out_.at(run.x, run.y));
  }

 private:
  Plane<const T> in_;
  Plane<T> out_;
};

/// Each position holds 2x2 samples, so the pairs of a run are a plain row of the picture.
template <class T>
class LumaBlocks final : public SampleLayout {
 public:
  LumaBlocks(const Plane<const T>& in, const Plane<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  void read(int pair, const PositionRun& run, PairBuffer& samples) const override {
    const T* const row = in_.row(std::min(2 * run.y + pair, in_.height - 1));
    const int left = 2 * run.x;
    const int width = 2 * run.count;
    const int inside = std::clamp(in_.width - left, 0, width);
    if (inside > 0) convert_row(row + left, inside, samples);
    std::fill(samples + inside, samples + width, static_cast<std::uint16_t>(row[in_.width - 1]));
  }

  void write(int pair, const PositionRun& run, const PairBuffer& samples) const override {
    const Rect part = block_row_in_region(pair, run, region_);
    if (part.height == 0) return;
    PELNET_ASSERT(out_.contains(part));
    convert_row(samples + (part.x - 2 * run.x), part.width, &out_.at(part.x, part.y));
  }

 private:
  Plane<const T> in_;
  Plane<T> out_;
  Rect region_;
};

/// Each position holds the Cb and Cr samples that belong to its 2x2 luma samples in 4:2:0.
template <class T>
class ChromaPlanes final : public SampleLayout {
 public:
  /// `region` is in luma samples.
  ChromaPlanes(const Picture<const T>& in, const Picture<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  void read(int /*pair*/, const PositionRun& run, PairBuffer& samples) const override {
    read_two_planes(in_.planes[1], in_.planes[2], run, samples);
  }

  /// A chroma sample belongs to the region that holds its top-left luma sample. So a region that
  /// starts on an odd row or column leaves its first row or column of chroma to its neighbour.
  void write(int /*pair*/, const PositionRun& run, const PairBuffer& samples) const override {
    if (2 * run.y < region_.y) return;
    const int skipped = 2 * run.x < region_.x ? 1 : 0;
    for (int half = 0; half < 2; ++half) {
      const Plane<T>& plane = out_.planes[1 + half];
      PELNET_ASSERT(plane.contains({run.x, run.y, run.count, 1}));
      deinterleave_row(samples + 2 * skipped, half, run.count - skipped,
                       plane.row(run.y) + run.x + skipped);
    }
  }

 private:
  Picture<const T> in_;
  Picture<T> out_;
  Rect region_;
};

}  // namespace pelnet::detail::filter
