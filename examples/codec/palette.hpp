// The palette mode, for pictures that consist of regions of nearly one value.
//
// No palette is sent. The luma samples come in raster order, and each has a list of candidate
// values: those of its neighbours' regions, the hole value, and those of recent regions. A flag
// rejects each candidate in turn. If all are rejected, an escape codes a new region's value.
//
// The neighbours of the sample X are named by compass points:
//
//               nn
//     nww  nw   n   ne  nee
//     ww   w    X
#pragma once

#include "codec/contexts.hpp"
#include "codec/features.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

/// A value that a sample may take.
struct PaletteCandidate {
  int value;
  int context;  ///< of the flag that rejects it, in PaletteContexts::rejected
  int bin;      ///< of that flag, as a PaletteBin
};

/// A block remembers this many recent regions.
inline constexpr int max_recent_regions = 4;

/// The bins of a palette sample, as the learned contexts number them.
struct PaletteBin {
  static constexpr int left = 0;
  static constexpr int above = 1;
  static constexpr int above_right = 2;
  static constexpr int above_left = 3;
  static constexpr int hole = 4;
  static constexpr int recent = 5;  ///< the first of the recent regions that are candidates
  static constexpr int escape = recent + max_recent_regions;  ///< the first of the escape's prefix
};
// The escape's sign takes the bin after its prefix.
static_assert(PaletteBin::escape + PaletteContexts::escape_prefix_count < bin_count);

/// The samples of a block that are coded so far, with the decoded samples around them.
class PaletteBlock {
 public:
  static constexpr int max_other_candidates = 4 + max_recent_regions;
  /// The samples are kept this far to the left, above and to the right of the block.
  static constexpr int margin = 4;

  PaletteBlock(const Slice& slice, const Site& site);

  bool same_region(int a, int b) const { return std::abs(a - b) <= tolerance_; }

  /// Returns the region to the left, which most samples join. Its context is the pattern of edges
  /// among the eight neighbours.
  PaletteCandidate first_candidate(int x, int y) const {
    const int* const row = &at(x, y);
    const int* const above = row - stride;
    const int w = row[-1];
    const int ww = row[-2];
    const int nww = above[-2];
    const int nw = above[-1];
    const int n = above[0];
    const int ne = above[1];
    const int nee = above[2];
    const int nn = above[-stride];
    const auto edge = [&](int a, int b, int bit) { return same_region(a, b) ? 0 : 1 << bit; };
    const int inner_edges = edge(w, n, 0) | edge(w, nw, 1);
    const int outer_edges =
        edge(n, ne, 2) | edge(w, ww, 3) | edge(n, nn, 4) | edge(ne, nee, 5) | edge(nw, nww, 6);
    // Holes form thin bands, unlike other regions, so they have contexts of their own.
    const int in_hole = same_region(w, hole_value) ? 1 << 7 : 0;
    const int context = PaletteContexts::left + inner_edges + outer_edges + in_hole;

    // Inside a region, the median predictor of JPEG-LS continues the slope without overshooting.
    int value = w;
    if (inner_edges == 0) value = std::clamp(w + n - nw, std::min(w, n), std::max(w, n));
    return {value, context, PaletteBin::left};
  }

  /// Lists the other regions, the likeliest first, and returns their number.
  int other_candidates(int x, int y, PaletteCandidate (&candidates)[max_other_candidates]) const;

  /// Returns the value of a new region that lies `steps` escape steps from the sample on the left.
  int escape_value(int x, int y, int steps) const {
    const std::int64_t value = at(x - 1, y) + std::int64_t{steps} * escape_step_;
    return static_cast<int>(std::clamp<std::int64_t>(value, 0, peak_));
  }
  /// Returns the steps for which `escape_value` is nearest to `value`. They are never 0.
  int escape_steps(int x, int y, int value) const;

  /// Stores the next sample in raster order. A region counts as recent once a row has left it.
  void put(int x, int y, int value) {
    const int left = at(x - 1, y);
    const bool starts_run = !same_region(value, left);
    if (starts_run) remember(left);
    samples_[index(x, y)] = value;
    if (x < size_ - 1) return;
    if (starts_run) remember(value);
    std::fill_n(&samples_[index(x + 1, y)], margin, value);
  }

  /// (x, y) may lie in the margin. To the right of the block, each row repeats its last sample.
  const int& at(int x, int y) const { return samples_[index(x, y)]; }

 private:
  static constexpr int stride = ctu_size + 2 * margin;

  static int index(int x, int y) { return (y + margin) * stride + x + margin; }
  /// Moves a region to the front of `recent_`.
  void remember(int value);

  int size_;
  int peak_;
  int tolerance_;
  int escape_step_;
  int recent_[max_recent_regions];  ///< the latest first
  int recent_count_ = 0;
  int samples_[(ctu_size + margin) * stride];
};

template <class Coder>
int code_palette_sample(Coder& coder, PaletteContexts& contexts, const PaletteBlock& block, int x,
                        int y, int value) {
  const auto code_rejected = [&](const PaletteCandidate& candidate) {
    BitModel& model = contexts.rejected[candidate.context];
    return code_bin(coder, candidate.bin, model, value != candidate.value);
  };
  const PaletteCandidate first = block.first_candidate(x, y);
  if (!code_rejected(first)) return first.value;

  PaletteCandidate others[PaletteBlock::max_other_candidates];
  const int count = block.other_candidates(x, y, others);
  for (int i = 0; i < count; ++i) {
    if (!code_rejected(others[i])) return others[i].value;
  }

  constexpr int golomb_order = 2;  // a new region usually lies several steps away
  const int steps = code_nonzero(coder, contexts.escape_prefix, block.escape_steps(x, y, value),
                                 golomb_order, PaletteBin::escape);
  return block.escape_value(x, y, steps);
}

/// Codes the luma `samples` of a block in palette mode.
template <class Coder>
void code_palette(Coder& coder, PaletteContexts& contexts, const Slice& slice, const Site& site,
                  const View& samples) {
  PaletteBlock block(slice, site);
  for (int y = 0; y < site.size(); ++y) {
    for (int x = 0; x < site.size(); ++x) {
      if (coder.predictor != nullptr) {
        coder.predictor->begin_element(Element::palette_sample,
                                       palette_features(slice, site, block, x, y));
      }
      const int given = Coder::reads ? 0 : samples.at(x, y);  // a Reader's are uninitialised
      const int value = code_palette_sample(coder, contexts, block, x, y, given);
      samples.at(x, y) = static_cast<Sample>(value);
      block.put(x, y, value);
    }
  }
}

/// The encoder's search (search_palette.cpp). It writes the samples that it picks to `out`, and
/// returns their bits. It gives up, and returns infinity, once they take more than `max_bits`.
double choose_palette(PaletteContexts& contexts, const Slice& slice, const Site& site,
                      const ConstView& source, double lambda, double max_bits, const View& out);

}  // namespace pelnet::codec
