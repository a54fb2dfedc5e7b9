// Moves both pictures along the block vectors to the middle, with overlapped blocks.
#pragma once

#include "pelnet/simd/base.hpp"
#include "pelnet/tools/interpolation/motion.hpp"

namespace pelnet::detail::interpolation {

/// Aligned samples have this many bits at any bit depth, and mid-grey is 0.
inline constexpr int aligned_bits = 14;

/// Lanczos 3 in Q7, for each sixteenth of a sample.
inline constexpr std::int16_t lanczos[16][6] = {
    {0, 0, 128, 0, 0, 0},     {2, -6, 127, 7, -2, 0},   {3, -11, 125, 15, -4, 0},
    {3, -15, 120, 25, -6, 1}, {4, -17, 114, 35, -9, 1}, {4, -18, 107, 45, -11, 1},
    {4, -19, 98, 56, -13, 2}, {4, -19, 89, 67, -16, 3}, {3, -17, 78, 78, -17, 3},
    {3, -16, 67, 89, -19, 4}, {2, -13, 56, 98, -19, 4}, {1, -11, 45, 107, -18, 4},
    {1, -9, 35, 114, -17, 4}, {1, -6, 25, 120, -15, 3}, {0, -4, 15, 125, -11, 3},
    {0, -2, 7, 127, -6, 2}};

using Patch = std::int16_t[block][block];

/// The block at (x, y), in sixteenths of a sample. Samples outside the plane repeat its edge.
template <class T>
void fetch_patch(const Plane<const T>& plane, int bit_depth, int x, int y, Patch& out) {
  constexpr int span = block + 5;
  const int left = (x >> 4) - 2, top = (y >> 4) - 2, peak = (1 << bit_depth) - 1;
  const int up = std::max(aligned_bits - bit_depth, 0),
            down = std::max(bit_depth - aligned_bits, 0);
  const auto filter = [](const std::int16_t* taps, const std::int16_t* from, int step,
                         std::int16_t* to) {
    int sums[block];
    for (int i = 0; i < block; ++i) {
      sums[i] = taps[0] * from[i] + taps[1] * from[i + step] + taps[2] * from[i + 2 * step] +
                taps[3] * from[i + 3 * step] + taps[4] * from[i + 4 * step] +
                taps[5] * from[i + 5 * step];
    }
    for (int i = 0; i < block; ++i) to[i] = static_cast<std::int16_t>((sums[i] + 64) >> 7);
  };
  std::int16_t rows[span * block];
  const bool between_rows = (y & 15) != 0;
  for (int r = between_rows ? 0 : 2; r < (between_rows ? span : block + 2); ++r) {
    const T* const from = &nearest(plane, 0, top + r);
    T read[16];
    if (left >= 0 && left + 16 <= plane.width) {
      std::memcpy(read, from + left, sizeof read);
    } else {
      for (int i = 0; i < 16; ++i) read[i] = from[std::clamp(left + i, 0, plane.width - 1)];
    }
    std::int16_t line[16];
    for (int i = 0; i < 16; ++i) {
      line[i] = static_cast<std::int16_t>((std::min<int>(read[i], peak) << up >> down) -
                                          (1 << (aligned_bits - 1)));
    }
    filter(lanczos[x & 15], line, 1, between_rows ? rows + r * block : out[r - 2]);
  }
  for (int r = 0; between_rows && r < block; ++r)
    filter(lanczos[y & 15], rows + r * block, block, out[r]);
}

/// One plane of both pictures within a window of the luma grid.
template <class T>
struct Alignment {
  Plane<const T> pictures[2];
  int bit_depth;
  int shift_x, shift_y;  ///< of this plane's subsampling
  Rect window;
  Plane<const Vector> field;

  /// Fills `out` from half a block before the window to half a block after it, each word with the
  /// first picture's sample in its low half. (0, 0) is the window's corner.
  void run(Word* out, std::ptrdiff_t stride, const Context& context) const {
    const int width = block >> shift_x, height = block >> shift_y;
    parallel_for(context, field.height + 1, [&](int row, int /*worker*/) {
      for (int column = 0; column <= field.width; ++column) {
        const int x = column * width - width / 2, y = row * height - height / 2;
        cell(column, row, (window.x >> shift_x) + x, (window.y >> shift_y) + y,
             out + y * stride + x, stride);
      }
    });
  }

 private:
  /// The area between four block centres is a bilinear mix of their four predictions.
  void cell(int column, int row, int x, int y, Word* out, std::ptrdiff_t stride) const {
    Vector vectors[4];
    for (int i = 0; i < 4; ++i) vectors[i] = nearest(field, column - 1 + i % 2, row - 1 + i / 2);
    Patch mixed[2];
    for (int p = 0; p < 2; ++p) {
      Patch patches[4];
      const Patch* of[4];
      for (int i = 0; i < 4; ++i) {
        const auto first = std::find(vectors, vectors + i, vectors[i]) - vectors;
        of[i] = &patches[first];
        if (first < i) continue;
        const int sign = 2 * p - 1;
        fetch_patch(pictures[p], bit_depth, 16 * x + sign * (2 * vectors[i].x / (1 << shift_x)),
                    16 * y + sign * (2 * vectors[i].y / (1 << shift_y)), patches[i]);
      }
      for (int r = 0; r < block >> shift_y; ++r) {
        const int v = (2 * r + 1) << shift_y;
        for (int i = 0; i < block; ++i) {
          const auto u = static_cast<std::int16_t>((2 * i + 1) << shift_x),
                     rest = static_cast<std::int16_t>(16 - u);
          const int upper = rest * (*of[0])[r][i] + u * (*of[1])[r][i],
                    lower = rest * (*of[2])[r][i] + u * (*of[3])[r][i];
          mixed[p][r][i] = static_cast<std::int16_t>((16 * upper + v * (lower - upper) + 128) >> 8);
        }
      }
    }
    for (int r = 0; r < block >> shift_y; ++r) {
      for (int i = 0; i < block >> shift_x; ++i)
        out[r * stride + i] = mixed[1][r][i] * 65536 + (mixed[0][r][i] & 0xffff);
    }
  }
};

/// What MotionSearch reads: rows of a window's luma in 8 bits, one sample for each `shrink` a side.
template <class T>
struct LumaRows {
  Plane<const T> pictures[2];
  int bit_depth;
  int x0, y0;
  int shrink = 1;

  void operator()(int picture, int x, int y, int count, std::uint8_t* to) const {
    const Plane<const T>& plane = pictures[picture];
    const int last = plane.width - 1, shift = bit_depth - 8;
    if (shrink == 1) {
      const T* const from = &nearest(plane, 0, y0 + y);
      for (int i = 0, at = x0 + x; i < count; ++i, ++at) {
        to[i] = static_cast<std::uint8_t>(std::min(from[std::clamp(at, 0, last)] >> shift, 255));
      }
      return;
    }
    for (int i = 0; i < count; ++i) {
      int sum = 0;  // of four samples spread over the area
      for (int k = 0; k < 4; ++k)
        sum +=
            nearest(plane, (x + i) * shrink + k % 2 * shrink / 2, y * shrink + k / 2 * shrink / 2);
      to[i] = static_cast<std::uint8_t>(std::min(sum >> (shift + 2), 255));
    }
  }
};

}  // namespace pelnet::detail::interpolation
