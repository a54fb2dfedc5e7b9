// Finds the blocks of a frame that the network need not see: those that did not change, and those
// that are flat.
#pragma once

#include "pelnet/tools/video_filter/frames.hpp"

namespace pelnet::detail::video {

struct BlockKind {
  /// Some sample differs from the previous frame's. If none does, the other fields mean nothing.
  bool changed = false;
  /// A flat area, such as a black bar or the background of a slide, has no noise to remove.
  bool keeps_luma = false;
  /// Flat chroma is kept if luma is flat too, or if it is neutral, so that grey stays grey.
  bool keeps_chroma = false;

  bool needs_network() const { return changed && !(keeps_luma && keeps_chroma); }
};

inline bool same_rows(const Stored* a, const Stored* b, std::ptrdiff_t stride, int rows) {
  for (int y = 0; y < rows; ++y) {
    if (std::memcmp(a + y * stride, b + y * stride, block_side * sizeof(Stored)) != 0) return false;
  }
  return true;
}

/// Whether a block and one position around it hold a single value. A flat block beside a blocking
/// edge still needs filtering, so its border must be flat too. `step` is 2 where Cb and Cr
/// alternate.
template <int step>
bool is_flat(const Stored* corner, std::ptrdiff_t stride) {
  constexpr int border = 2;
  constexpr int width = block_side + 2 * border;
  const Stored* const first_row = corner - border / step * stride - border;
  if (std::memcmp(first_row, first_row + step, (width - step) * sizeof(Stored)) != 0) return false;
  for (int y = 1; y < width / step; ++y) {
    if (std::memcmp(first_row, first_row + y * stride, width * sizeof(Stored)) != 0) return false;
  }
  return true;
}

inline bool same_block(const SampleRows<const Stored>& a, const SampleRows<const Stored>& b) {
  return same_rows(a.luma, b.luma, a.stride, block_side) &&
         same_rows(a.chroma, b.chroma, a.stride, block_side / 2);
}

inline BlockKind kind_of_changed_block(const SampleRows<const Stored>& block) {
  const bool flat_luma = is_flat<1>(block.luma, block.stride);
  const bool neutral = block.chroma[0] == 0 && block.chroma[1] == 0;
  const bool keeps_chroma = (flat_luma || neutral) && is_flat<2>(block.chroma, block.stride);
  return {true, flat_luma, keeps_chroma};
}

/// `previous` is null for the first frame, in which every block counts as changed.
inline void classify_blocks(const StoredFrame& frame, const StoredFrame* previous,
                            const Plane<BlockKind>& kinds, const Context& context) {
  parallel_for(context, kinds.height, [&](int y, int /*worker*/) {
    for (int x = 0; x < kinds.width; ++x) {
      const SampleRows<const Stored> block = frame.read_block(x, y);
      const bool same = previous != nullptr && same_block(block, previous->read_block(x, y));
      kinds.at(x, y) = same ? BlockKind{} : kind_of_changed_block(block);
    }
  });
}

inline void copy_block(const SampleRows<const Stored>& from, const SampleRows<Stored>& to) {
  for (int y = 0; y < block_side; ++y)
    std::copy_n(from.luma + y * from.stride, block_side, to.luma + y * to.stride);
  for (int y = 0; y < block_side / 2; ++y)
    std::copy_n(from.chroma + y * from.stride, block_side, to.chroma + y * to.stride);
}

}  // namespace pelnet::detail::video
