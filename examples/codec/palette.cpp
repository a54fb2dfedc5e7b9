#include "codec/palette.hpp"

namespace pelnet::codec {
namespace {

/// For each context, the log2 of the odds that its candidate is taken, as counted on Middlebury's
/// training scenes. From even odds a block would cost a bit a sample, so the encoder would never
/// choose the mode and the models would never adapt.
// clang-format off
constexpr int initial_log_odds[PaletteContexts::rejected_count] = {
    10, -1,  6,  3,  2, -1,  4,  4,  6,  0,  8,  3,  1, -1,  1,  6,
     8, -3, 10,  3,  5, -1,  3,  2,  4, -2,  8,  1,  4,  0,  0,  2,
     5, -1,  4,  4,  3, -1,  1,  4,  4, -1,  3,  3,  2, -2,  3,  4,
     7, -1,  3,  2,  4, -1,  3,  3,  6, -3,  3,  1,  3,  2,  1,  2,
     8,  0,  4, -1,  0,  1,  4,  0,  9, -1,  7,  0,  3, -2,  1,  3,
     9, -2,  6,  1,  2, -1,  3,  0,  7, -3,  7,  0,  3, -1,  1,  1,
     5,  1,  1, -1,  1,  0,  2, -1,  7, -1,  4,  1,  1, -2,  1,  3,
     4, -1,  3,  1,  3, -1,  4,  0,  7, -2,  4,  1,  4, -2,  3,  2,
     8, -1,  4,  2,  2,  0,  2,  3,  6,  0,  6,  0,  3,  0,  0,  1,
     6, -4,  4,  0,  4,  0,  0,  0,  5, -1,  6, -2,  4, -1,  0, -1,
     5,  0,  2,  2,  1,  1,  0,  1,  5,  0,  5,  1,  4, -3,  0,  1,
     5, -2,  2,  1,  3,  0, -1,  1,  7,  2,  2,  2,  2,  0,  0,  2,
     7, -2,  3, -1,  1, -3,  4,  0,  7, -3,  6, -2,  2, -2,  1, -1,
     6, -4,  3,  0,  2,  0,  0, -1,  5, -4,  5, -2,  4, -2, -3, -2,
     3,  0,  6, -1,  0, -1,  2, -1,  5, -2,  4,  0,  2, -3,  0, -1,
     3,  1,  3,  0,  4, -3,  0, -1,  4, -2,  3,  3,  4, -1,  0, -1,
     4,  1,  5,  3,  6,  3,  6,  2,  4,  3,  1,  3, -1,  1,  1,  0,
     0,  0};
// clang-format on

// These two are in eighths of the quantiser step.
/// Samples that differ by no more than this belong to one region, since that may be coding noise.
constexpr int tolerance_eighths = 3;
/// A new region's value is quantised more finely than a residual, since all its samples share it.
constexpr int escape_step_eighths = 2;

int eighths_of_step(const Slice& slice, int eighths) {
  return (step_of(slice.qp) * eighths) >> (step_bits + 3);
}

/// Returns the decoded sample at (x, y), which is relative to the block and lies to its left or
/// above it. One that is not available is replaced by the nearest that is, or else by mid-grey.
int border_sample(const ConstView& luma, const Site& site, int peak, int x, int y) {
  const Neighbours& available = site.neighbours;
  if (!available.left && !available.above) return (peak + 1) / 2;
  if (y < 0 && !available.above) {
    x = std::min(x, -1);
    y = 0;
  }
  if (x < 0 && !available.left) {
    x = 0;
    y = std::min(y, -1);
  }
  x = std::min(x, site.size() - 1 + available.above_right);
  return luma.at(site.area.x + x, site.area.y + y);
}

}  // namespace

PaletteContexts::PaletteContexts() {
  constexpr int one = 1 << BitModel::precision;
  for (int i = 0; i < rejected_count; ++i) {
    const int log_odds = initial_log_odds[i];
    const int less_probable = one / (1 + (1 << std::abs(log_odds)));
    const int taken = log_odds < 0 ? less_probable : one - less_probable;
    rejected[i] = BitModel(static_cast<std::uint16_t>(taken));
  }
}

PaletteBlock::PaletteBlock(const Slice& slice, const Site& site)
    : size_(site.size()),
      peak_(peak_of(slice.header.bit_depth)),
      tolerance_(eighths_of_step(slice, tolerance_eighths)),
      escape_step_(std::max(eighths_of_step(slice, escape_step_eighths), 1)) {
  const ConstView luma = slice.picture.frame.plane(0);
  const auto border = [&](int x, int y) { return border_sample(luma, site, peak_, x, y); };
  for (int y = -margin; y < size_; ++y) {
    const int end = y < 0 ? size_ + margin : 0;
    for (int x = -margin; x < end; ++x) samples_[index(x, y)] = border(x, y);
  }

  // The border's regions are the first recent ones. Those nearest to the top left corner come last,
  // and so end up at the front.
  const Neighbours& available = site.neighbours;
  for (int x = size_ + available.above_right - 1; x >= size_; --x) remember(border(x, -1));
  for (int y = size_ + available.below_left - 1; y >= size_; --y) remember(border(-1, y));
  for (int i = size_ - 1; i >= 0; --i) {
    remember(at(-1, i));
    remember(at(i, -1));
  }
}

void PaletteBlock::remember(int value) {
  int found = 0;
  while (found < recent_count_ && !same_region(recent_[found], value)) ++found;
  if (found == recent_count_) recent_count_ = std::min(recent_count_ + 1, max_recent_regions);
  // The region's old entry is overwritten. If it had none and the list is full, the oldest is.
  for (int i = std::min(found, max_recent_regions - 1); i > 0; --i) recent_[i] = recent_[i - 1];
  recent_[0] = value;
}

int PaletteBlock::other_candidates(int x, int y,
                                   PaletteCandidate (&candidates)[max_other_candidates]) const {
  const int w = at(x - 1, y);
  const int nw = at(x - 1, y - 1);
  const int n = at(x, y - 1);
  const int ne = at(x + 1, y - 1);
  int count = 0;
  const auto add_if_new = [&](int value, int context, int bin) {
    const auto same = [&](const PaletteCandidate& other) {
      return same_region(other.value, value);
    };
    if (same_region(value, w) || std::any_of(candidates, candidates + count, same)) return;
    candidates[count++] = {value, context, bin};
  };

  const int above_context =
      !same_region(n, ne) + 2 * same_region(n, hole_value) + 4 * same_region(w, nw);
  add_if_new(n, PaletteContexts::above + above_context, PaletteBin::above);
  // The other contexts say whether an earlier candidate has been rejected.
  add_if_new(ne, PaletteContexts::above_right + (count > 0), PaletteBin::above_right);
  add_if_new(nw, PaletteContexts::above_left + (count > 0), PaletteBin::above_left);
  const bool at_edge = count > 0;
  add_if_new(hole_value, PaletteContexts::hole + at_edge, PaletteBin::hole);

  const int first_recent = count;
  for (int i = 0; i < recent_count_; ++i) {
    const int rank = count - first_recent;
    const int context = PaletteContexts::recent + at_edge + 2 * (rank > 0);
    add_if_new(recent_[i], context, PaletteBin::recent + rank);
  }
  return count;
}

int PaletteBlock::escape_steps(int x, int y, int value) const {
  const int difference = value - at(x - 1, y);
  // escape_value() clips, so rounding up reaches the ends of the sample range exactly.
  const bool at_range_end = value == 0 || value == peak_;
  const int rounding = at_range_end ? escape_step_ - 1 : escape_step_ / 2;
  const int steps = std::max((std::abs(difference) + rounding) / escape_step_, 1);
  return difference < 0 ? -steps : steps;
}

}  // namespace pelnet::codec
