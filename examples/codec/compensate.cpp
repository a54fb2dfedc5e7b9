#include "codec/compensate.hpp"

#include <algorithm>

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

// HEVC's interpolation filters, for quarters of a luma sample and eighths of a chroma one.
constexpr int taps = 8, centre = 3, tap_bits = 6, whole_tap = 1 << tap_bits;
constexpr int luma_filters[4][taps] = {{0, 0, 0, 64, 0, 0, 0, 0},
                                       {-1, 4, -10, 58, 17, -5, 1, 0},
                                       {-1, 4, -11, 40, 40, -11, 4, -1},
                                       {0, 1, -5, 17, 58, -10, 4, -1}};
constexpr int chroma_filters[8][taps] = {
    {0, 0, 0, 64, 0, 0},    {0, 0, -2, 58, 10, -2}, {0, 0, -4, 54, 16, -2}, {0, 0, -6, 46, 28, -4},
    {0, 0, -4, 36, 36, -4}, {0, 0, -4, 28, 46, -6}, {0, 0, -2, 16, 54, -4}, {0, 0, -2, 10, 58, -2}};

/// One pass over `rows` rows; its taps lie `step` apart.
template <int n, int shift, class T>
void filter(const T* in, std::ptrdiff_t stride, std::ptrdiff_t step, const int* f, int rows,
            std::int32_t* __restrict out) {
  for (int y = 0; y < rows; ++y, in += stride, out += n) {
    if (f[centre] == whole_tap) {
      for (int x = 0; x < n; ++x) out[x] = in[x + centre * step] * (whole_tap >> shift);
      continue;
    }
    for (int x = 0; x < n; ++x) {
      const auto tap = [&](int i) { return f[i] * in[x + i * step]; };
      out[x] = (tap(0) + tap(1) + tap(2) + tap(3) + tap(4) + tap(5) + tap(6) + tap(7)) >> shift;
    }
  }
}

}  // namespace

Mv Mv::of(int x, int y) {
  static constexpr int longest = INT16_MAX / 2;  // so that a difference of two fits 16 bits
  const auto limit = [](int v) {
    return static_cast<std::int16_t>(std::clamp(v, -longest, longest));
  };
  return {limit(x), limit(y)};
}

ConstView fetch(const ConstView& plane, const Rect& area, Sample* spare) {
  if (plane.contains(area)) return plane.crop(area);
  const View copy{spare, area.width, area.width, area.height};
  const int begin = std::clamp(-area.x, 0, area.width);
  const int end = std::clamp(plane.width - area.x, 0, area.width);
  for (int y = 0; y < area.height; ++y) {
    const Sample* const row = plane.row(std::clamp(area.y + y, 0, plane.height - 1));
    std::fill_n(copy.row(y), begin, row[0]);
    if (begin < end) std::copy(row + (area.x + begin), row + (area.x + end), copy.row(y) + begin);
    std::fill_n(copy.row(y) + end, area.width - end, row[plane.width - 1]);
  }
  return copy;
}

PELNET_CODEC_HOT void compensate(const ConstView& reference, const Rect& block, Mv mv, bool chroma,
                                 std::int32_t* out) {
  constexpr int most = ctu_size + taps - 1;
  const int bits = chroma ? 3 : 2, side = block.width + taps - 1;
  const auto* const filters = chroma ? chroma_filters : luma_filters;
  const int *across = filters[mv.x & ((1 << bits) - 1)], *down = filters[mv.y & ((1 << bits) - 1)];
  Sample spare[most * most];
  const ConstView in = fetch(
      reference, {block.x + (mv.x >> bits) - centre, block.y + (mv.y >> bits) - centre, side, side},
      spare);
  with_side(block.width, [&](auto n) {
    if (down[centre] == whole_tap)
      return filter<n, 0>(in.row(centre), in.stride, 1, across, n, out);
    std::int32_t rows[most * n];
    filter<n, 0>(in.data, in.stride, 1, across, side, rows);
    filter<n, tap_bits>(rows, n, n, down, n, out);
  });
}

PELNET_CODEC_HOT void blend(const std::int32_t* a, const std::int32_t* b, int bit_depth,
                            const View& out) {
  const int peak = (1 << bit_depth) - 1;
  with_side(out.width, [&](auto n) {
    for (int y = 0; y < n; ++y, a += n, b += n) {
      Sample* const row = out.row(y);
      for (int x = 0; x < n; ++x) {
        row[x] = static_cast<Sample>(
            std::min(std::max((a[x] + b[x] + whole_tap) >> (tap_bits + 1), 0), peak));
      }
    }
  });
}

}  // namespace pelnet::codec
