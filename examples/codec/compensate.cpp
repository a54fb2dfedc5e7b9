#include "codec/compensate.hpp"

#include <algorithm>

#include "codec/hot.hpp"

namespace pelnet::codec {
namespace {

constexpr int tap_count = 8;
constexpr int centre_tap = 3;  // lies on the whole-sample position
constexpr int tap_bits = 6;
constexpr int tap_sum = 1 << tap_bits;

// These are HEVC's interpolation filters, by phase. Chroma's four taps are padded with zeros.
constexpr int luma_filters[4][tap_count] = {{0, 0, 0, 64, 0, 0, 0, 0},
                                            {-1, 4, -10, 58, 17, -5, 1, 0},
                                            {-1, 4, -11, 40, 40, -11, 4, -1},
                                            {0, 1, -5, 17, 58, -10, 4, -1}};
constexpr int chroma_filters[8][tap_count] = {
    {0, 0, 0, 64, 0, 0},    {0, 0, -2, 58, 10, -2}, {0, 0, -4, 54, 16, -2}, {0, 0, -6, 46, 28, -4},
    {0, 0, -4, 36, 36, -4}, {0, 0, -4, 28, 46, -6}, {0, 0, -2, 16, 54, -4}, {0, 0, -2, 10, 58, -2}};

bool is_whole_sample(const int* taps) { return taps[centre_tap] == tap_sum; }

/// Runs one pass of the separable filter over `rows` rows of `width` outputs. The inputs of one
/// output lie `tap_step` apart, which is 1 for the horizontal pass.
template <int width, int shift, class T>
void filter_rows(const T* in, std::ptrdiff_t stride, std::ptrdiff_t tap_step, const int* taps,
                 int rows, std::int32_t* __restrict out) {
  for (int y = 0; y < rows; ++y) {
    if (is_whole_sample(taps)) {
      for (int x = 0; x < width; ++x) out[x] = in[x + centre_tap * tap_step] * (tap_sum >> shift);
    } else {
      for (int x = 0; x < width; ++x) {
        const auto tap = [&](int i) { return taps[i] * in[x + i * tap_step]; };
        out[x] = (tap(0) + tap(1) + tap(2) + tap(3) + tap(4) + tap(5) + tap(6) + tap(7)) >> shift;
      }
    }
    in += stride;
    out += width;
  }
}

}  // namespace

Mv Mv::clamped(int x, int y) {
  static constexpr int max_component = INT16_MAX / 2;
  const auto limit = [](int component) {
    return static_cast<std::int16_t>(std::clamp(component, -max_component, max_component));
  };
  return {limit(x), limit(y)};
}

ConstView fetch_padded(const ConstView& plane, const Rect& area, Sample* buffer) {
  if (plane.contains(area)) return plane.crop(area);
  const View padded{buffer, area.width, area.width, area.height};
  // The area's columns from `begin` up to `end` lie inside the plane.
  const int begin = std::clamp(-area.x, 0, area.width);
  const int end = std::clamp(plane.width - area.x, 0, area.width);
  for (int y = 0; y < area.height; ++y) {
    const Sample* const from = plane.row(std::clamp(area.y + y, 0, plane.height - 1));
    Sample* const to = padded.row(y);
    std::fill_n(to, begin, from[0]);
    if (begin < end) std::copy(from + (area.x + begin), from + (area.x + end), to + begin);
    std::fill_n(to + end, area.width - end, from[plane.width - 1]);
  }
  return padded;
}

PELNET_CODEC_HOT void compensate(const ConstView& reference, const Rect& block, Mv mv, bool chroma,
                                 std::int32_t* out) {
  const int phase_bits = chroma ? Mv::fraction_bits + 1 : Mv::fraction_bits;
  const int phase_mask = (1 << phase_bits) - 1;
  const auto* const filters = chroma ? chroma_filters : luma_filters;
  const int* const horizontal = filters[mv.x & phase_mask];
  const int* const vertical = filters[mv.y & phase_mask];

  // The support is the displaced block with the margin that the taps read.
  constexpr int max_support = ctu_size + tap_count - 1;
  const int support = block.width + tap_count - 1;
  const int left = block.x + (mv.x >> phase_bits) - centre_tap;
  const int top = block.y + (mv.y >> phase_bits) - centre_tap;
  Sample buffer[max_support * max_support];
  const ConstView in = fetch_padded(reference, {left, top, support, support}, buffer);

  with_side(block.width, [&](auto n) {
    if (is_whole_sample(vertical)) {
      filter_rows<n, 0>(in.row(centre_tap), in.stride, 1, horizontal, n, out);
      return;
    }
    std::int32_t intermediate[max_support * n];
    filter_rows<n, 0>(in.data, in.stride, 1, horizontal, support, intermediate);
    filter_rows<n, tap_bits>(intermediate, n, n, vertical, n, out);
  });
}

PELNET_CODEC_HOT void average(const std::int32_t* a, const std::int32_t* b, int bit_depth,
                              const View& out) {
  constexpr int shift = tap_bits + 1;
  constexpr int rounding = 1 << (shift - 1);
  const int peak = peak_of(bit_depth);
  with_side(out.width, [&](auto n) {
    for (int y = 0; y < n; ++y) {
      Sample* const row = out.row(y);
      for (int x = 0; x < n; ++x) {
        const int mean = (a[x] + b[x] + rounding) >> shift;
        row[x] = static_cast<Sample>(std::min(std::max(mean, 0), peak));
      }
      a += n;
      b += n;
    }
  });
}

}  // namespace pelnet::codec
