// Holes, which are luma samples of 0, are kept exactly by a lossless mask. The picture itself is
// coded with its holes filled in, which is far cheaper than coding their sharp edges.
#pragma once

#include "codec/contexts.hpp"
#include "codec/features.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

HoleMask find_holes(const ConstView& luma);

/// Fills the holes smoothly from the samples around them.
void fill_holes(const View& luma);

/// Sets the mask's holes to 0, and raises any other luma sample of 0 to 1.
void restore_holes(const HoleMask& holes, const Header& header, Frame& frame);

/// Whether the luma sample (x, y) is a hole that the stream keeps.
inline bool is_hole(const Slice& slice, int x, int y) {
  if (slice.picture.holes.empty()) return false;
  const Plane<const std::uint8_t> mask = slice.hole_mask();
  return x < mask.width && y < mask.height && mask.at(x, y) != 0;
}

/// Copies the samples under the kept holes of a luma `area`, and returns whether there were any.
/// Both views show that area.
bool copy_under_holes(const Slice& slice, const Rect& area, const ConstView& from, const View& to);

/// Codes whether the picture has any holes, and if so a flag for each visible luma sample. The
/// context of the flag X has a bit for each of eight neighbours:
///
///           7
///     6  5  4  3  2
///     1  0  X
template <class Coder>
void code_holes(Coder& coder, Contexts& contexts, const Slice& slice) {
  const Header& header = slice.header;
  HoleMask& holes = slice.picture.holes;
  holes.resize(static_cast<std::size_t>(header.width) * static_cast<std::size_t>(header.height));
  const bool any_hole = std::count(holes.begin(), holes.end(), 1) > 0;
  if (!code_bypass_flag(coder, any_hole)) return;

  constexpr int flag_bin = 0;  // the element's only bin
  const Plane<std::uint8_t> mask{holes.data(), header.width, header.width, header.height};
  const auto flag = [&](int x, int y) { return y >= 0 && x < mask.width ? int{mask.at(x, y)} : 0; };
  for (int y = 0; y < mask.height; ++y) {
    // These two windows slide along the row.
    int two_left = 0;
    int five_above = (flag(0, y - 1) << 1) | flag(1, y - 1);
    for (int x = 0; x < mask.width; ++x) {
      five_above = low_bits((five_above << 1) | flag(x + 2, y - 1), 5);
      const int context = (flag(x, y - 2) << 7) | (five_above << 2) | two_left;
      if (coder.predictor != nullptr) {
        coder.predictor->begin_element(Element::hole_flag, hole_features(slice, x, y));
      }
      const bool hole = code_bin(coder, flag_bin, contexts.hole[context], mask.at(x, y) != 0);
      mask.at(x, y) = hole ? 1 : 0;
      two_left = low_bits((two_left << 1) | mask.at(x, y), 2);
    }
  }
}

}  // namespace pelnet::codec
