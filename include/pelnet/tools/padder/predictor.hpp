// The padder's model of an encoder's intra prediction, by HEVC's 35 mode numbers.
//
// It follows HEVC, at the canvas's 12 bits and not bit for bit. For VVC the angular modes stand for
// every second direction. For AVC, the nearest of HEVC's modes stand in for its own.
#pragma once

#include <cstdlib>
#include <optional>

#include "pelnet/tools/padder/canvas.hpp"
#include "pelnet/tools/padder/profile.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::detail::padding {

inline constexpr int planar_mode = 0;
inline constexpr int dc_mode = 1;
inline constexpr int first_angular_mode = 2;
inline constexpr int horizontal_mode = 10;
/// Modes from this one on predict from the row above, and earlier ones from the left column.
inline constexpr int diagonal_mode = 18;
inline constexpr int vertical_mode = 26;
inline constexpr int last_angular_mode = 34;
inline constexpr int mode_count = 35;

/// a * b / 65536, in the form that compilers turn into one vector instruction. `a` has 16 bits.
inline std::int16_t high_product(int a, std::int16_t b) {
  return static_cast<std::int16_t>(static_cast<std::int16_t>(a) * b >> 16);
}

/// Predicts the n x n block at (x, y) from the canvas's samples around it.
///
/// The reference samples form one line, which is addressed from the corner. line[0] is the corner,
/// line[1..2n] is the row above, and line[-1..-2n] is the left column, from the top down.
template <int n>
class CanvasPredictor {
 public:
  /// `ctu` is the side of the blocks that are coded in raster order.
  CanvasPredictor(const Canvas& canvas, int x, int y, int ctu, Standard standard,
                  Component component)
      : avc_(standard == Standard::avc), hevc_luma_(component == Component::luma && !avc_) {
    Neighbours available{x > 0, y > 0, 0, 0};
    if (is_coded_before(canvas, x + n, y - 1, x, y, ctu))
      available.above_right = std::min(n, canvas.width() - x - n);
    if (is_coded_before(canvas, x - 1, y + n, x, y, ctu))
      available.below_left = std::min(n, canvas.height() - y - n);
    if (standard == Standard::vvc && gather_for_vvc(canvas, x, y, available)) return;
    gather(canvas, x, y, available);
    if (avc_ || (n > 4 && component == Component::luma)) smooth(plain_ + 2 * n, smoothed_ + 2 * n);
  }

  void predict(int mode, std::int16_t* out) const {
    if (vvc_) {
      const Plane<std::uint16_t> block{reinterpret_cast<std::uint16_t*>(out), n, n, n};
      const int vvc_mode = mode >= first_angular_mode ? 2 * mode - 2 : mode;
      if (vvc_->predict(block, vvc_mode)) return;
    }
    const std::int16_t* const line = (uses_smoothed_line(mode) ? smoothed_ : plain_) + 2 * n;
    if (mode == planar_mode) return planar(line, out);
    if (mode == dc_mode) return dc(line, out);
    if (mode >= diagonal_mode) return angular(line, from_above, mode - vertical_mode, out);
    std::int16_t transposed[n * n];
    angular(line, from_left, horizontal_mode - mode, transposed);
    for (int y = 0; y < n; ++y) {
      for (int x = 0; x < n; ++x) out[y * n + x] = transposed[x * n + y];
    }
  }

 private:
  /// These are the signs of the line's indices on each side of the corner.
  static constexpr int from_above = 1;
  static constexpr int from_left = -1;

  static std::int16_t narrow(int value) { return static_cast<std::int16_t>(value); }

  /// Whether the sample (u, v) is coded before the block at (x, y). CTUs come in raster order, and
  /// the blocks within one in z-order.
  static bool is_coded_before(const Canvas& canvas, int u, int v, int x, int y, int ctu) {
    if (u < 0 || v < 0 || u >= canvas.width() || v >= canvas.height()) return false;
    if (v / ctu != y / ctu) return v < y;
    if (u / ctu != x / ctu) return u < x;
    // In z-order the coordinate with the highest differing bit decides, and y wins a tie.
    const int x_bits = u ^ x;
    const int y_bits = v ^ y;
    const bool x_decides = y_bits < x_bits && y_bits < (y_bits ^ x_bits);
    return x_decides ? u < x : v < y;
  }

  bool gather_for_vvc(const Canvas& canvas, int x, int y, const Neighbours& available) {
    // A canvas has no negative samples.
    const Plane<const std::uint16_t> plane{
        reinterpret_cast<const std::uint16_t*>(canvas.samples.data), canvas.samples.stride,
        canvas.width(), canvas.height()};
    vvc_.emplace();
    if (vvc_->gather(plane, {x, y, n, n}, available, Canvas::depth)) return true;
    vvc_.reset();
    return false;
  }

  /// Samples that are not available repeat the nearest one that is. Without any, all are grey.
  void gather(const Canvas& canvas, int x, int y, const Neighbours& available) {
    std::int16_t* const line = plain_ + 2 * n;
    const int first = available.left ? -n - available.below_left : 1;
    const int last = available.above ? n + available.above_right : -1;
    if (first > last) {
      std::fill_n(plain_, 4 * n + 1, std::int16_t{Canvas::grey});
      return;
    }
    for (int i = first; i <= last; ++i)
      line[i] = i < 0 ? canvas.samples.at(x - 1, y - 1 - i) : canvas.samples.at(x - 1 + i, y - 1);
    std::fill(plain_, line + first, line[first]);
    std::fill(line + last + 1, line + 2 * n + 1, line[last]);
  }

  /// HEVC smooths the references of a mode that is further than this from horizontal and vertical.
  static constexpr int smoothing_threshold() {
    if (n == 8) return 7;
    if (n == 16) return 1;
    return 0;
  }

  bool uses_smoothed_line(int mode) const {
    const int from_axes =
        std::min(std::abs(mode - horizontal_mode), std::abs(mode - vertical_mode));
    // AVC smooths the references of 8x8 blocks. In its 4x4 blocks the diagonal modes smooth too.
    if (avc_) return n == 8 || (n == 4 && mode >= first_angular_mode && from_axes > 0);
    return n > 4 && hevc_luma_ && mode != dc_mode && from_axes > smoothing_threshold();
  }

  /// A [1 2 1] filter, or HEVC's strong smoothing: in a 32x32 block whose two sides are nearly
  /// linear, each side becomes a ramp from the corner to its end.
  static void smooth(const std::int16_t* in, std::int16_t* out) {
    constexpr int linearity_threshold = 8 * Canvas::unit;
    const auto is_linear = [&](int middle) {
      return std::abs(in[0] + in[2 * middle] - 2 * in[middle]) < linearity_threshold;
    };
    const bool strong = n == 32 && is_linear(n) && is_linear(-n);
    for (int i = 1 - 2 * n; i < 2 * n; ++i) {
      if (strong) {
        const int end = in[i < 0 ? -2 * n : 2 * n];
        out[i] = narrow(in[0] + (end - in[0]) * std::abs(i) / (2 * n));
      } else {
        out[i] = narrow((in[i - 1] + 2 * in[i] + in[i + 1] + 2) / 4);
      }
    }
    for (const int end : {-2 * n, 2 * n}) out[end] = in[end];
  }

  /// The sums are whole numbers, which floats hold exactly.
  static void planar(const std::int16_t* line, std::int16_t* out) {
    const int above_right = line[1 + n];
    const int below_left = line[-1 - n];
    float vertical[n];  // n times the vertical interpolation in the present row, plus the rounding
    float vertical_step[n];
    float distance[n];
    for (int x = 0; x < n; ++x) {
      vertical[x] = static_cast<float>(n * line[1 + x] + n);
      vertical_step[x] = static_cast<float>(below_left - line[1 + x]);
      distance[x] = static_cast<float>(x + 1);
    }
    for (int y = 0; y < n; ++y) {
      const auto left = static_cast<float>(n * line[-1 - y]);
      const auto horizontal_step = static_cast<float>(above_right - line[-1 - y]);
      for (int x = 0; x < n; ++x) {
        vertical[x] += vertical_step[x];
        const float sum = vertical[x] + left + horizontal_step * distance[x];
        out[y * n + x] = narrow(static_cast<int>(sum / (2 * n)));
      }
    }
  }

  /// HEVC filters the first row and column of some predictions, in luma blocks below 32x32.
  bool filters_edges() const { return hevc_luma_ && n < 32; }

  void dc(const std::int16_t* line, std::int16_t* out) const {
    int sum = n;  // the rounding
    for (int i = 1; i <= n; ++i) sum += line[i] + line[-i];
    const int mean = sum / (2 * n);
    std::fill_n(out, n * n, narrow(mean));
    if (!filters_edges()) return;
    for (int i = 1; i < n; ++i) {
      out[i] = narrow((line[1 + i] + 3 * mean + 2) / 4);
      out[i * n] = narrow((line[-1 - i] + 3 * mean + 2) / 4);
    }
    out[0] = narrow((line[1] + line[-1] + 2 * mean + 2) / 4);
  }

  /// Predicts downwards from the row above. With `from_left`, the left column takes that row's
  /// place, and the result is transposed. `mode_offset` counts modes from the straight direction.
  void angular(const std::int16_t* line, int side, int mode_offset, std::int16_t* out) const {
    // An angle is the horizontal displacement for each row, in 32nds of a sample.
    static constexpr int angles[] = {0, 2, 5, 9, 13, 17, 21, 26, 32};
    const int angle = mode_offset < 0 ? -angles[-mode_offset] : angles[mode_offset];

    // main[0] is the corner. The entry after the last one is read with a weight of 0.
    std::int16_t extended[3 * n + 2];
    std::int16_t* const main = extended + n;
    const int last = angle > 0 ? 2 * n : n;
    for (int i = 0; i <= last; ++i) main[i] = line[side * i];
    main[last + 1] = 0;
    if (angle < 0) {
      // A negative angle reaches before the corner, and samples of the other side are projected
      // there. The inverse angle is in Q8.
      const int inverse_angle = (256 * 32 - angle / 2) / -angle;
      for (int i = 1; i < -floor_div(n * angle, 32); ++i)
        main[-i] = line[-side * ((i * inverse_angle + 128) / 256)];
    }

    for (int y = 0; y < n; ++y) {
      // The position counts 32nds from the start of `extended`, and so is never negative.
      const int position = (y + 1) * angle + 32 * n;
      const std::int16_t* const from = extended + 1 + position / 32;
      // A fraction in Q14 and a difference in Q2 give high_product its 16 bits of fraction.
      const std::int16_t fraction = narrow(position % 32 << 9);
      std::int16_t row[n];
      for (int x = 0; x < n; ++x)
        row[x] = narrow(from[x] + high_product((from[x + 1] - from[x]) * 4, fraction));
      std::memcpy(out + y * n, row, sizeof row);
    }

    if (angle != 0 || !filters_edges()) return;
    for (int y = 0; y < n; ++y) {
      const int gradient = line[-side * (y + 1)] - line[0];
      out[y * n] = narrow(std::clamp(main[1] + gradient / 2, 0, Canvas::peak));
    }
  }

  std::int16_t plain_[4 * n + 1];
  std::int16_t smoothed_[4 * n + 1];  ///< This is filled only if a mode can need it.
  bool avc_;
  bool hevc_luma_;
  std::optional<VvcIntra> vvc_;  ///< For VVC, this takes the place of both lines.
};

}  // namespace pelnet::detail::padding
