// The padder's idea of what an encoder will predict, by HEVC's 35 mode numbers. For VVC they stand
// for every second direction, and for AVC they come close.
#pragma once

#include <cstdlib>
#include <optional>

#include "pelnet/tools/padder/canvas.hpp"
#include "pelnet/tools/padder/profile.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::detail {

inline constexpr int planar_mode = 0, dc_mode = 1, horizontal_mode = 10, vertical_mode = 26;

/// a * b / 65536, in the form that compilers turn into one vector instruction.
inline std::int16_t high_product(int a, std::int16_t b) {
  return static_cast<std::int16_t>(static_cast<std::int16_t>(a) * b >> 16);
}

template <int n>
class CanvasPredictor {
 public:
  /// `ctu` is the side of the blocks that are coded in raster order.
  CanvasPredictor(const Canvas& canvas, int x, int y, int ctu, Standard standard, bool luma)
      : avc_(standard == Standard::avc), filtered_(luma && !avc_) {
    const auto coded = [&](int u, int v) {
      if (u < 0 || v < 0 || u >= canvas.width() || v >= canvas.height()) return false;
      if (v / ctu != y / ctu) return v < y;
      if (u / ctu != x / ctu) return u < x;
      // In z-order, the coordinate with the highest differing bit decides; y wins ties.
      const int across = u ^ x, down = v ^ y;
      return down < across && down < (down ^ across) ? u < x : v < y;
    };
    const int below = coded(x - 1, y + n) ? std::min(n, canvas.height() - y - n) : 0;
    const int beyond = coded(x + n, y - 1) ? std::min(n, canvas.width() - x - n) : 0;
    if (standard == Standard::vvc) {
      const Plane<const std::uint16_t> plane{
          reinterpret_cast<const std::uint16_t*>(canvas.samples.data), canvas.samples.stride,
          canvas.width(), canvas.height()};
      if (vvc_.emplace().gather(plane, {x, y, n, n}, {x > 0, y > 0, beyond, below}, Canvas::depth))
        return;
      vvc_.reset();
    }
    const int first = x > 0 ? -n - below : 1, last = y > 0 ? n + beyond : -1;
    std::int16_t* const line = lines_[0] + 2 * n;
    line[0] = Canvas::grey;
    for (int i = first; i <= last; ++i) {
      line[i] = i < 0 ? canvas.samples.at(x - 1, y - 1 - i) : canvas.samples.at(x - 1 + i, y - 1);
    }
    std::fill(lines_[0], line + first, line[first > last ? 0 : first]);
    std::fill(line + last + 1, line + 2 * n + 1, line[first > last ? 0 : last]);
    if (avc_ || (n > 4 && luma)) smooth(line, lines_[1] + 2 * n);
  }

  void predict(int mode, std::int16_t* out) const {
    const Plane<std::uint16_t> block{reinterpret_cast<std::uint16_t*>(out), n, n, n};
    if (vvc_ && vvc_->predict(block, mode > dc_mode ? 2 * mode - 2 : mode)) return;
    const std::int16_t* line = lines_[smoothed(mode)] + 2 * n;
    if (mode == planar_mode) return planar(line, out);
    if (mode == dc_mode) return dc(line, out);
    if (mode >= 18) return angular(line, 1, mode - vertical_mode, out);
    std::int16_t turned[n * n];
    angular(line, -1, horizontal_mode - mode, turned);
    for (int y = 0; y < n; ++y) {
      for (int x = 0; x < n; ++x) out[y * n + x] = turned[x * n + y];
    }
  }

 private:
  static std::int16_t narrow(int value) { return static_cast<std::int16_t>(value); }

  bool smoothed(int mode) const {
    const int slant = std::min(std::abs(mode - horizontal_mode), std::abs(mode - vertical_mode));
    if (avc_) return n == 8 || (n == 4 && mode > dc_mode && slant > 0);
    return n > 4 && filtered_ && mode != dc_mode && slant > (n == 8 ? 7 : n == 16 ? 1 : 0);
  }

  static void smooth(const std::int16_t* in, std::int16_t* out) {
    const auto straight = [&](int end) {
      return std::abs(in[0] + in[2 * end] - 2 * in[end]) < 8 * Canvas::unit;
    };
    const bool ramp = n == 32 && straight(n) && straight(-n);
    for (int i = 1 - 2 * n; i < 2 * n; ++i) {
      out[i] = narrow(ramp ? in[0] + (in[i < 0 ? -2 * n : 2 * n] - in[0]) * std::abs(i) / (2 * n)
                           : (in[i - 1] + 2 * in[i] + in[i + 1] + 2) / 4);
    }
    for (const int end : {-2 * n, 2 * n}) out[end] = in[end];
  }

  static void planar(const std::int16_t* line, std::int16_t* out) {
    float column[n], fall[n], place[n];
    for (int x = 0; x < n; ++x) {
      column[x] = static_cast<float>(n * line[1 + x] + n);
      fall[x] = static_cast<float>(line[-1 - n] - line[1 + x]);
      place[x] = static_cast<float>(x + 1);
    }
    for (int y = 0; y < n; ++y) {
      const auto left = static_cast<float>(n * line[-1 - y]),
                 rise = static_cast<float>(line[1 + n] - line[-1 - y]);
      for (int x = 0; x < n; ++x) {
        column[x] += fall[x];
        out[y * n + x] = narrow(static_cast<int>((column[x] + left + rise * place[x]) / (2 * n)));
      }
    }
  }

  void dc(const std::int16_t* line, std::int16_t* out) const {
    int sum = n;
    for (int i = 1; i <= n; ++i) sum += line[i] + line[-i];
    const int mean = sum / (2 * n);
    std::fill_n(out, n * n, narrow(mean));
    if (!filtered_ || n == 32) return;
    for (int i = 1; i < n; ++i) {
      out[i] = narrow((line[1 + i] + 3 * mean + 2) / 4);
      out[i * n] = narrow((line[-1 - i] + 3 * mean + 2) / 4);
    }
    out[0] = narrow((line[1] + line[-1] + 2 * mean + 2) / 4);
  }

  /// Downwards from the row above, or with `side` -1 from the left column as if it were that row.
  void angular(const std::int16_t* line, int side, int step, std::int16_t* out) const {
    static constexpr int angles[] = {0, 2, 5, 9, 13, 17, 21, 26, 32};
    const int angle = step < 0 ? -angles[-step] : angles[step];
    std::int16_t extended[3 * n + 2];
    std::int16_t* const main = extended + n;
    for (int i = 0; i <= (angle > 0 ? 2 * n : n); ++i) main[i] = line[side * i];
    main[angle > 0 ? 2 * n + 1 : n + 1] = 0;
    const int inverse = angle < 0 ? (8192 - angle / 2) / -angle : 0;
    for (int i = 1; i < -floor_div(n * angle, 32); ++i)
      main[-i] = line[-side * ((i * inverse + 128) / 256)];
    for (int y = 0; y < n; ++y) {
      const int position = (y + 1) * angle + 32 * n;
      const std::int16_t* const from = extended + 1 + position / 32;
      const std::int16_t fraction = narrow(position % 32 << 9);
      std::int16_t row[n];
      for (int x = 0; x < n; ++x)
        row[x] = narrow(from[x] + high_product((from[x + 1] - from[x]) * 4, fraction));
      std::memcpy(out + y * n, row, sizeof row);
    }
    if (angle != 0 || !filtered_ || n == 32) return;
    for (int y = 0; y < n; ++y) {
      out[y * n] =
          narrow(std::clamp(main[1] + (line[-side * (y + 1)] - line[0]) / 2, 0, Canvas::peak));
    }
  }

  /// Plain and smoothed: from the bottom of the left column, through the corner, along the top.
  std::int16_t lines_[2][4 * n + 1];
  bool avc_;
  bool filtered_;
  std::optional<VvcIntra> vvc_;
};

}  // namespace pelnet::detail
