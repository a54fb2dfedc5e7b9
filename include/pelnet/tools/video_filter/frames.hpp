// How the video filter stores a frame: in whole blocks, with a margin that repeats its edges.
#pragma once

#include <algorithm>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/tools/video_filter/kernels/features.hpp"

namespace pelnet::detail::video {

/// The samples around a luma plane that kernels may read. It holds a window that lies just outside
/// the picture, with the taps of its filter. Chroma has half as many pairs and rows.
inline constexpr int margin = 32;

/// Takes a map with one entry for each block or cell.
template <class T>
Plane<T> take_map(Arena& arena, Size size) {
  const auto count = static_cast<std::size_t>(size.width) * static_cast<std::size_t>(size.height);
  return {arena.take<T>(count), size.width, size.width, size.height};
}

/// Takes a plane with `margin` values on either side, and `margin_rows` above and below.
inline Plane<Stored> take_padded_plane(Arena& arena, Size size, int margin_rows) {
  const Plane<Stored> whole =
      take_map<Stored>(arena, {size.width + 2 * margin, size.height + 2 * margin_rows});
  if (whole.data == nullptr) return {nullptr, whole.stride, size.width, size.height};
  return whole.crop({margin, margin_rows, size.width, size.height});
}

/// Fills the rest of a row and its two margins from its first `valid` values. `step` is 2 where Cb
/// and Cr alternate.
template <int step>
void extend_row(Stored* row, int valid, int width) {
  Stored first[step];
  Stored last[step];
  std::copy_n(row, step, first);
  std::copy_n(row + valid - step, step, last);
  for (int x = -margin; x < 0; x += step) std::copy_n(first, step, row + x);
  for (int x = valid; x < width + margin; x += step) std::copy_n(last, step, row + x);
}

/// Fills the rest of a plane and its upper and lower margins from its first `valid` rows, which
/// have been extended.
inline void extend_columns(const Plane<Stored>& plane, int valid, int margin_rows) {
  const auto copy_row = [&](int from, int to) {
    std::copy_n(plane.row(from) - margin, plane.width + 2 * margin, plane.row(to) - margin);
  };
  for (int y = -margin_rows; y < 0; ++y) copy_row(0, y);
  for (int y = valid; y < plane.height + margin_rows; ++y) copy_row(valid - 1, y);
}

/// A frame of 4:2:0 in which Cb and Cr alternate. A grey frame has neutral chroma.
struct StoredFrame {
  Plane<Stored> luma;
  Plane<Stored> chroma;

  static StoredFrame take(Arena& arena, Size blocks) {
    const Size size{blocks.width * block_side, blocks.height * block_side};
    const Plane<Stored> luma = take_padded_plane(arena, size, margin);
    return {luma, take_padded_plane(arena, {size.width, size.height / 2}, margin / 2)};
  }

  /// The samples from the corner of a block on.
  SampleRows<Stored> write_block(int x, int y) const {
    const SampleRows<Stored> whole{luma.data, chroma.data, luma.stride};
    return whole.at(x * block_positions, y * block_positions);
  }
  SampleRows<const Stored> read_block(int x, int y) const {
    const SampleRows<Stored> rows = write_block(x, y);
    return {rows.luma, rows.chroma, rows.stride};
  }

  void make_chroma_neutral() const {
    for (int y = -margin / 2; y < chroma.height + margin / 2; ++y)
      std::fill_n(chroma.row(y) - margin, chroma.width + 2 * margin, Stored{0});
  }

  /// Fills the margins from the whole blocks.
  void extend_margins(const Context& context) const {
    for_each_row(context, chroma.height, [&](int y) {
      extend_row<1>(luma.row(2 * y), luma.width, luma.width);
      extend_row<1>(luma.row(2 * y + 1), luma.width, luma.width);
      extend_row<2>(chroma.row(y), chroma.width, chroma.width);
    });
    extend_columns(luma, luma.height, margin);
    extend_columns(chroma, chroma.height, margin / 2);
  }
};

}  // namespace pelnet::detail::video
