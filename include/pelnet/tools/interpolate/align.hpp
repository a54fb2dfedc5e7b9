// Moves both pictures along the block vectors to the middle, with overlapped blocks.
#pragma once

#include "pelnet/tools/interpolate/tone.hpp"

namespace pelnet::detail::interpolation {

/// The block at (x, y), in sixteenths of a sample. Samples outside the plane repeat its edge.
template <class T>
void fetch_patch(const Plane<const T>& plane, int bit_depth, int x, int y,
                 const MatchKernels& kernels, Patch& out) {
  const int left = (x >> phase_bits) - taps_before, top = (y >> phase_bits) - taps_before;
  const int phase_x = x & (phases - 1), phase_y = y & (phases - 1);
  const int first = phase_y != 0 ? 0 : taps_before, rows = phase_y != 0 ? patch_rows : block;
  Surroundings lines;
  // Whole vectors run on into these.
  std::memset(lines[first + rows], 0, 2 * sizeof lines[0]);
  const auto widen = [&](const T* from, std::ptrdiff_t stride) {
    if constexpr (sizeof(T) == 1) {
      kernels.widen8(from, stride, rows, bit_depth, lines[first]);
    } else {
      kernels.widen16(reinterpret_cast<const std::uint16_t*>(from), stride, rows, bit_depth,
                      lines[first]);
    }
  };
  if (plane.contains({left, top + first, patch_columns, rows})) {
    widen(&plane.at(left, top + first), plane.stride);
  } else {
    T read[patch_rows][patch_columns];
    for (int r = 0; r < rows; ++r) {
      const T* const from = plane.row(std::clamp(top + first + r, 0, plane.height - 1));
      for (int i = 0; i < patch_columns; ++i)
        read[r][i] = from[std::clamp(left + i, 0, plane.width - 1)];
    }
    widen(read[0], patch_columns);
  }
  kernels.resample(lines, phase_x, phase_y, out);
}

/// Rows of aligned pairs, with a margin of one block. The first picture is in the low halves.
struct Aligned {
  Word* words = nullptr;
  std::ptrdiff_t stride = 0;

  Word* at(int x, int y) const { return words + (y + block) * stride + x + block; }
};

/// One plane of both pictures within a window of the luma grid.
template <class T>
struct Alignment {
  const Luma<T>& planes;
  int shift_x, shift_y;  ///< of this plane's subsampling
  Rect window;

  /// Fills each of `outs` along its field, from half a block before the window to half a block
  /// after it. (0, 0) is the window's corner. A null field stands for no motion.
  template <std::size_t N>
  void run(const Field* const (&fields)[N], const Aligned* outs, const Context& context) const {
    const MatchKernels& kernels = table_at<MatchKernels>(resolve(context.isa));
    parallel_for(context, window.height / block + 1, [&](int row, int /*worker*/) {
      for (int column = 0; column <= window.width / block; ++column)
        cell(fields, outs, column, row, kernels);
    });
  }

  /// What enters or leaves at the plane's edge is in one picture only, which then stands for both.
  void mend_edges(const Field& field, const Aligned& pairs) const {
    const Plane<const T>& plane = planes.pictures[0];
    const int width = block >> shift_x, height = block >> shift_y;
    for (int b = 0; b < field.width * field.height; ++b) {
      const int left = b % field.width * width, top = b / field.width * height;
      const Vector v = field.at(b % field.width, b / field.width);
      const Vector step{v.x / (whole_sample << shift_x), v.y / (whole_sample << shift_y)};
      const auto within = [&](int sign, Rect r) {
        return plane.contains({(window.x >> shift_x) + r.x + sign * step.x,
                               (window.y >> shift_y) + r.y + sign * step.y, r.width, r.height});
      };
      if (within(-1, {left, top, width, height}) && within(1, {left, top, width, height})) continue;
      for (int i = 0; i < width * height; ++i) {
        const Rect at{left + i % width, top + i / width, 1, 1};
        const bool before = within(-1, at);
        if (before == within(1, at)) continue;
        Word& pair = *pairs.at(at.x, at.y);
        const int seen = before ? static_cast<std::int16_t>(pair) : pair >> 16;
        pair = word_of(seen, seen);
      }
    }
  }

 private:
  using Pair = Patch[2];

  /// The area between four block centres. Its vectors mostly repeat, and are fetched once.
  template <std::size_t N>
  void cell(const Field* const (&fields)[N], const Aligned* outs, int column, int row,
            const MatchKernels& kernels) const {
    const int width = block >> shift_x, height = block >> shift_y;
    const int x = column * width - width / 2, y = row * height - height / 2;
    const int columns[] = {std::max(column - 1, 0), std::min(column, window.width / block - 1)};
    const int rows[] = {std::max(row - 1, 0), std::min(row, window.height / block - 1)};
    Vector vectors[4 * N];
    Pair fetched[4 * N];
    std::ptrdiff_t count = 0;
    for (std::size_t n = 0; n < N; ++n) {
      const Pair* corners[4];
      for (int i = 0; i < 4; ++i) {
        const Vector v =
            fields[n] == nullptr ? Vector() : fields[n]->at(columns[i % 2], rows[i / 2]);
        std::ptrdiff_t known = 0;
        while (known < count && !(vectors[known] == v)) ++known;
        corners[i] = &fetched[known];
        if (known < count) continue;
        vectors[count] = v;
        fetch(x, y, v, kernels, fetched[count++]);
      }
      mix(corners, outs[n].at(x, y), outs[n].stride);
    }
  }

  void fetch(int x, int y, Vector v, const MatchKernels& kernels, Pair& out) const {
    for (int p = 0; p < 2; ++p) {
      const int sign = 2 * p - 1;
      fetch_patch(planes.pictures[p], planes.bit_depth,
                  phases * ((window.x >> shift_x) + x) + sign * (2 * v.x / (1 << shift_x)),
                  phases * ((window.y >> shift_y) + y) + sign * (2 * v.y / (1 << shift_y)), kernels,
                  out[p]);
      if (!planes.tones[p].changes()) continue;
      for (auto& line : out[p]) {
        for (auto& sample : line) sample = static_cast<std::int16_t>(planes.tones[p](sample));
      }
    }
  }

  /// A bilinear mix of the four predictions.
  void mix(const Pair* const (&of)[4], Word* out, std::ptrdiff_t stride) const {
    // Block centres lie this many half luma samples apart, and the weights count in those.
    constexpr int apart_bits = 4, apart = 1 << apart_bits;
    static_assert(apart == 2 * block);
    const bool same = of[0] == of[1] && of[0] == of[2] && of[0] == of[3];
    Pair mixed;
    for (int p = 0; p < 2 && !same; ++p) {
      for (int r = 0; r < block >> shift_y; ++r) {
        const int v = (2 * r + 1) << shift_y;
        for (int i = 0; i < block; ++i) {
          const auto u = static_cast<std::int16_t>((2 * i + 1) << shift_x),
                     rest = static_cast<std::int16_t>(apart - u);
          const int upper = rest * (*of[0])[p][r][i] + u * (*of[1])[p][r][i],
                    lower = rest * (*of[2])[p][r][i] + u * (*of[3])[p][r][i];
          mixed[p][r][i] = static_cast<std::int16_t>(
              (apart * upper + v * (lower - upper) + apart * apart / 2) >> (2 * apart_bits));
        }
      }
    }
    const Pair& result = same ? *of[0] : mixed;
    for (int r = 0; r < block >> shift_y; ++r) {
      Word line[block];
      for (int i = 0; i < block; ++i) line[i] = word_of(result[0][r][i], result[1][r][i]);
      if (shift_x == 0) std::memcpy(out + r * stride, line, sizeof line);
      for (int i = 0; shift_x != 0 && i < block >> shift_x; i += 2)
        std::memcpy(out + r * stride + i, line + i, 2 * sizeof(Word));
    }
  }
};

}  // namespace pelnet::detail::interpolation
