// Moves both pictures along the block vectors to the middle, with overlapped blocks.
#pragma once

#include "pelnet/simd/base.hpp"
#include "pelnet/tools/interpolate/motion.hpp"

namespace pelnet::detail::interpolation {

/// Aligned samples have this many bits at any bit depth, and mid-grey is 0.
inline constexpr int aligned_bits = 14;

/// Sixteenths of a sample, so that subsampled chroma can follow a vector of eighths.
inline constexpr int phase_bits = vector_bits + 1, phases = 1 << phase_bits;
inline constexpr int taps = 6, taps_before = 2, tap_bits = 7;

/// sinc(t) sinc(t / 3) for each phase, rounded so that each row sums to 1.
inline constexpr std::int16_t lanczos[phases][taps] = {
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
  constexpr int span = block + taps - 1, read_width = 16;  // a whole vector, which holds a span
  const int left = (x >> phase_bits) - taps_before, top = (y >> phase_bits) - taps_before,
            peak = (1 << bit_depth) - 1;
  const int up = std::max(aligned_bits - bit_depth, 0),
            down = std::max(bit_depth - aligned_bits, 0);
  const auto filter = [](const std::int16_t* weights, const std::int16_t* from, int step,
                         std::int16_t* to) {
    int sums[block];
    for (int i = 0; i < block; ++i) {
      sums[i] = weights[0] * from[i] + weights[1] * from[i + step] +
                weights[2] * from[i + 2 * step] + weights[3] * from[i + 3 * step] +
                weights[4] * from[i + 4 * step] + weights[5] * from[i + 5 * step];
    }
    for (int i = 0; i < block; ++i)
      to[i] = static_cast<std::int16_t>((sums[i] + (1 << (tap_bits - 1))) >> tap_bits);
  };
  std::int16_t rows[span * block];
  const bool between_rows = (y & (phases - 1)) != 0;
  for (int r = between_rows ? 0 : taps_before; r < (between_rows ? span : block + taps_before);
       ++r) {
    const T* const from = &nearest(plane, 0, top + r);
    T read[read_width];
    if (left >= 0 && left + read_width <= plane.width) {
      std::memcpy(read, from + left, sizeof read);
    } else {
      for (int i = 0; i < read_width; ++i) read[i] = from[std::clamp(left + i, 0, plane.width - 1)];
    }
    std::int16_t line[read_width];
    for (int i = 0; i < read_width; ++i) {
      line[i] = static_cast<std::int16_t>((std::min<int>(read[i], peak) << up >> down) -
                                          (1 << (aligned_bits - 1)));
    }
    filter(lanczos[x & (phases - 1)], line, 1,
           between_rows ? rows + r * block : out[r - taps_before]);
  }
  for (int r = 0; between_rows && r < block; ++r)
    filter(lanczos[y & (phases - 1)], rows + r * block, block, out[r]);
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
    // Block centres lie this many half luma samples apart, and the weights count in those.
    constexpr int apart_bits = 4, apart = 1 << apart_bits;
    static_assert(apart == 2 * block);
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
        fetch_patch(pictures[p], bit_depth, phases * x + sign * (2 * vectors[i].x / (1 << shift_x)),
                    phases * y + sign * (2 * vectors[i].y / (1 << shift_y)), patches[i]);
      }
      for (int r = 0; r < block >> shift_y; ++r) {
        const int v = (2 * r + 1) << shift_y;
        for (int i = 0; i < block; ++i) {
          const auto u = static_cast<std::int16_t>((2 * i + 1) << shift_x),
                     rest = static_cast<std::int16_t>(apart - u);
          const int upper = rest * (*of[0])[r][i] + u * (*of[1])[r][i],
                    lower = rest * (*of[2])[r][i] + u * (*of[3])[r][i];
          mixed[p][r][i] = static_cast<std::int16_t>(
              (apart * upper + v * (lower - upper) + apart * apart / 2) >> (2 * apart_bits));
        }
      }
    }
    for (int r = 0; r < block >> shift_y; ++r) {
      for (int i = 0; i < block >> shift_x; ++i)
        out[r * stride + i] = word_of(mixed[0][r][i], mixed[1][r][i]);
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
