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
#include "pelnet/core/components.hpp"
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

/// Reads pairs from two components of one picture that have one sample for each position.
template <class T>
void read_pairs(const Component<const T>& first, const Component<const T>& second,
                const PositionRun& run, PairBuffer& samples) {
  const int y = std::min(run.y, first.plane.height - 1);
  const int last = first.plane.width - 1;
  const int inside = std::clamp(first.plane.width - run.x, 0, run.count);
  const bool are_pairs = first.step == 2 && second.plane.data == first.plane.data + 1;
  int done = 0;
  if (inside > 0 && first.step == 1) {
    interleave_rows(&first.at(run.x, y), &second.at(run.x, y), inside, samples);
    done = inside;
  } else if (inside > 0 && are_pairs) {
    convert_row(&first.at(run.x, y), 2 * inside, samples);
    done = inside;
  }
  for (int i = done; i < run.count; ++i) {
    const int x = std::min(run.x + i, last);
    samples[2 * i] = static_cast<std::uint16_t>(first.at(x, y));
    samples[2 * i + 1] = static_cast<std::uint16_t>(second.at(x, y));
  }
}

/// Writes one sample of each pair of a run: the first if `half` is 0, and the second if it is 1.
template <class T>
void write_half(const std::uint16_t* pairs, int half, const PositionRun& run,
                const Component<T>& to) {
  PELNET_ASSERT(to.plane.contains({run.x, run.y, run.count, 1}));
  if (to.step == 1) {
    deinterleave_row(pairs, half, run.count, &to.at(run.x, run.y));
    return;
  }
  for (int i = 0; i < run.count; ++i) to.at(run.x + i, run.y) = static_cast<T>(pairs[2 * i + half]);
}

/// Each position holds one sample. The spare half of its pair repeats it.
template <class T>
class LumaSamples final : public SampleLayout {
 public:
  LumaSamples(const Component<const T>& in, const Component<T>& out) : in_(in), out_(out) {}

  void read(int /*pair*/, const PositionRun& run, PairBuffer& samples) const override {
    read_pairs(in_, in_, run, samples);
  }

  void write(int /*pair*/, const PositionRun& run, const PairBuffer& samples) const override {
    write_half(samples, /*half=*/0, run, out_);
  }

 private:
  Component<const T> in_;
  Component<T> out_;
};

/// Each position holds 2x2 samples, so the pairs of a run are a plain row of the picture.
template <class T>
class LumaBlocks final : public SampleLayout {
 public:
  LumaBlocks(const Component<const T>& in, const Component<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  void read(int pair, const PositionRun& run, PairBuffer& samples) const override {
    const int y = std::min(2 * run.y + pair, in_.plane.height - 1);
    const int left = 2 * run.x;
    const int width = 2 * run.count;
    const int inside = std::clamp(in_.plane.width - left, 0, width);
    if (inside > 0 && in_.step == 1) {
      convert_row(&in_.at(left, y), inside, samples);
    } else {
      for (int i = 0; i < inside; ++i) samples[i] = static_cast<std::uint16_t>(in_.at(left + i, y));
    }
    const auto last = static_cast<std::uint16_t>(in_.at(in_.plane.width - 1, y));
    std::fill(samples + inside, samples + width, last);
  }

  void write(int pair, const PositionRun& run, const PairBuffer& samples) const override {
    const Rect part = block_row_in_region(pair, run, region_);
    if (part.height == 0) return;
    PELNET_ASSERT(out_.plane.contains(part));
    const std::uint16_t* const from = samples + (part.x - 2 * run.x);
    if (out_.step == 1) {
      convert_row(from, part.width, &out_.at(part.x, part.y));
    } else {
      for (int i = 0; i < part.width; ++i) out_.at(part.x + i, part.y) = static_cast<T>(from[i]);
    }
  }

 private:
  Component<const T> in_;
  Component<T> out_;
  Rect region_;
};

/// Each position holds the Cb and Cr samples that belong to its 2x2 luma samples in 4:2:0.
template <class T>
class ChromaPlanes final : public SampleLayout {
 public:
  /// `region` is in luma samples.
  ChromaPlanes(const Components<const T>& in, const Components<T>& out, const Rect& region)
      : in_(in), out_(out), region_(region) {}

  void read(int /*pair*/, const PositionRun& run, PairBuffer& samples) const override {
    read_pairs(in_[1], in_[2], run, samples);
  }

  /// A chroma sample belongs to the region that holds its top-left luma sample. So a region that
  /// starts on an odd row or column leaves its first row or column of chroma to its neighbour.
  void write(int /*pair*/, const PositionRun& run, const PairBuffer& samples) const override {
    if (2 * run.y < region_.y) return;
    const int skipped = 2 * run.x < region_.x ? 1 : 0;
    const PositionRun own{run.x + skipped, run.y, run.count - skipped};
    if (own.count == 0) return;
    const std::uint16_t* const pairs = samples + 2 * skipped;
    if (out_[1].step == 2) {
      convert_row(pairs, 2 * own.count, &out_[1].at(own.x, own.y));
    } else {
      for (int half = 0; half < 2; ++half) write_half(pairs, half, own, out_[1 + half]);
    }
  }

 private:
  Components<const T> in_;
  Components<T> out_;
  Rect region_;
};

}  // namespace pelnet::detail::filter
