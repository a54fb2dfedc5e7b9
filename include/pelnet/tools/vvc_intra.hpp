// The 67 luma intra modes of VVC (ITU-T H.266), from the nearest reference line. Every table,
// shift and threshold here is the standard's, from its clause on intra sample prediction.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/neighbours.hpp"

namespace pelnet {
namespace detail::vvc {

inline constexpr int max_side = 64;

// In 1/32 sample a row, by distance from the vertical or horizontal mode.
inline constexpr int angles[31] = {0,  1,  2,  3,   4,   6,   8,   10,  12, 14, 16,
                                   18, 20, 23, 26,  29,  32,  35,  39,  45, 51, 57,
                                   64, 73, 86, 102, 128, 171, 256, 341, 512};

// Phases 0 to 16; the others are their mirror images.
inline constexpr std::int16_t cubic[17][4] = {
    {0, 64, 0, 0},    {-1, 63, 2, 0},   {-2, 62, 4, 0},   {-2, 60, 7, -1},  {-2, 58, 10, -2},
    {-3, 57, 12, -2}, {-4, 56, 14, -2}, {-4, 55, 15, -2}, {-4, 54, 16, -2}, {-5, 53, 18, -2},
    {-6, 52, 20, -2}, {-6, 49, 24, -3}, {-6, 46, 28, -4}, {-5, 44, 29, -4}, {-4, 42, 30, -4},
    {-4, 39, 33, -4}, {-4, 36, 36, -4}};

struct Taps {
  std::int16_t of[2][32][4] = {};  // cubic, then Gaussian

  constexpr Taps() {
    for (int phase = 0; phase < 32; ++phase) {
      const int gaussian[4] = {16 - phase / 2, 32 - phase / 2, 16 + phase / 2, phase / 2};
      for (int i = 0; i < 4; ++i) {
        of[0][phase][i] = phase <= 16 ? cubic[phase][i] : cubic[32 - phase][3 - i];
        of[1][phase][i] = static_cast<std::int16_t>(gaussian[i]);
      }
    }
  }
};
inline constexpr Taps taps;

// Samples are held less this, so that 16-bit ones fit the signed multiplies of every processor.
inline constexpr int bias = 1 << 15;
using Sample = std::int16_t;

/// The corner, then twice the block's side, then two repeats for the interpolation to run into.
using Line = Sample[2 * max_side + 3];

/// The share, in 1/64, of a reference sample `distance` away in the position-dependent combination.
constexpr int combination_weight(int distance, int scale) {
  return distance < (3 << scale) ? 32 >> (2 * distance >> scale) : 0;
}

/// A direction that reads mostly from `main`, the line along the block's rows.
struct Direction {
  const Sample* main;
  const Sample* side;
  int angle;
  bool gaussian;
  Sample peak;
};

// The width is a constant so that the rows vectorise without a remainder loop.
template <int width>
void predict_angular(const Direction& d, int height, Sample* out) {
  const auto clip = [peak = int{d.peak}](int v) {
    return static_cast<Sample>(std::min(std::max(v, -bias), peak));
  };
  // Rows for each sample along the main line, in Q9.
  const int inverse = d.angle == 0 ? 0 : (512 * 32 + std::abs(d.angle) / 2) / std::abs(d.angle);
  Sample extended[max_side + width + 3];
  const Sample* line = d.main;
  if (d.angle < 0) {
    std::copy_n(d.main, width + 3, extended + max_side);
    for (int i = 1; i <= ceil_div(-d.angle * height, 32); ++i) {
      extended[max_side - i] = d.side[std::min((i * inverse + 256) >> 9, height)];
    }
    line = extended + max_side;
  }
  for (int y = 0; y < height; ++y) {
    const int position = (y + 1) * d.angle;
    const Sample* const r = line + (position >> 5);
    const std::int16_t* const f = taps.of[d.gaussian][position & 31];
    Sample row[width];
    if ((position & 31) == 0 && !d.gaussian) {
      std::copy_n(r + 1, width, row);
    } else {
      for (int x = 0; x < width; ++x) {
        row[x] =
            clip((f[0] * r[x] + f[1] * r[x + 1] + f[2] * r[x + 2] + f[3] * r[x + 3] + 32) >> 6);
      }
    }
    std::copy_n(row, width, out + std::ptrdiff_t{y} * width);
  }
  if (d.angle < 0) return;
  const int scale = d.angle == 0
                        ? (floor_log2(width * height) - 2) >> 2
                        : std::min(2, floor_log2(height) - floor_log2(3 * inverse - 2) + 8);
  for (int x = 0; scale >= 0 && x < std::min(3 << scale, width); ++x) {
    const int weight = combination_weight(x, scale);
    const Sample* const side = d.side + 1 + (((x + 1) * inverse + 256) >> 9);
    for (int y = 0; y < height; ++y) {
      Sample& p = out[y * width + x];
      p = clip(p + ((weight * (side[y] - (d.angle == 0 ? d.side[0] : p)) + 32) >> 6));
    }
  }
}

template <int width>
void predict_smooth(bool planar, const Sample* above, const Sample* left, int height, Sample* out) {
  const int log_area = floor_log2(width * height), scale = (log_area - 2) >> 2;
  int sum = 0, count = 0;
  for (int x = 0; width >= height && x < width; ++x, ++count) sum += above[x + 1];
  for (int y = 0; height >= width && y < height; ++y, ++count) sum += left[y + 1];
  const int dc = (sum + count / 2) >> floor_log2(count);
  int left_weight[width], row[width];
  for (int x = 0; x < width; ++x) left_weight[x] = combination_weight(x, scale);
  std::fill_n(row, width, dc);
  for (int y = 0; y < height; ++y) {
    const int l = left[y + 1], above_weight = combination_weight(y, scale);
    const int bottom = (y + 1) * left[height + 1], right = above[width + 1];
    for (int x = 0; planar && x < width; ++x) {
      const int vertical = (height - 1 - y) * above[x + 1] + bottom;
      const int horizontal = (width - 1 - x) * l + (x + 1) * right;
      row[x] = (vertical * width + horizontal * height + width * height) >> (log_area + 1);
    }
    Sample mixed[width];
    for (int x = 0; x < width; ++x) {
      const int p = row[x];
      mixed[x] = static_cast<Sample>(
          p + ((left_weight[x] * (l - p) + above_weight * (above[x + 1] - p) + 32) >> 6));
    }
    std::copy_n(mixed, width, out + std::ptrdiff_t{y} * width);
  }
}

}  // namespace detail::vvc

/// Gather a block's references once, then predict as many modes as you like. Sides are 4, 8, 16,
/// 32 or 64, in any pairing. The object is about 1 kB and allocates nothing. It holds the block,
/// so each thread needs its own; predict_vvc_intra() needs none.
class VvcIntra {
 public:
  static constexpr int mode_count = 67;
  static constexpr int planar = 0, dc = 1, horizontal = 18, diagonal = 34, vertical = 50;

  /// Copies the references, and substitutes the unavailable ones as the standard does.
  template <class T>
  Status gather(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                int bit_depth) {
    using namespace detail::vvc;
    width_ = 0;
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth));
    PELNET_TRY(detail::check_block(picture, block, neighbours));
    for (const int side : {block.width, block.height}) {
      if (side < 4 || side > max_side || (side & (side - 1)) != 0) {
        return Status(Error::unsupported, "VVC intra takes sides of 4, 8, 16, 32 or 64, not ",
                      side);
      }
    }
    width_ = block.width;
    height_ = block.height;
    bit_depth_ = bit_depth;
    const auto at = [&](int x, int y) {
      return static_cast<Sample>(picture.at(block.x + x, block.y + y) - bias);
    };
    const bool left = neighbours.left, above = neighbours.above;
    const Sample corner = left || above ? at(left ? -1 : 0, above ? -1 : 0)
                                        : static_cast<Sample>((1 << (bit_depth - 1)) - bias);
    above_[0][0] = left_[0][0] = corner;
    const int columns = above ? width_ + std::min(neighbours.above_right, width_) : 0;
    const int rows = left ? height_ + std::min(neighbours.below_left, height_) : 0;
    for (int x = 0; x < columns; ++x) above_[0][x + 1] = at(x, -1);
    for (int y = 0; y < rows; ++y) left_[0][y + 1] = at(-1, y);
    complete(above_, columns, 2 * width_);
    complete(left_, rows, 2 * height_);
    above_[1][0] = left_[1][0] =
        static_cast<Sample>((above_[0][1] + 2 * corner + left_[0][1] + 2) >> 2);
    return {};
  }

  /// `mode` is as signalled, 0 to 66; a block that is not square maps some to wide angles.
  template <class T>
  Status predict(const Plane<T>& out, int mode) const {
    using namespace detail::vvc;
    if (width_ == 0) return Status(Error::invalid_argument, "no references have been gathered");
    if (mode < 0 || mode >= mode_count) {
      return Status(Error::invalid_argument, "intra mode ", mode, " is outside 0..66");
    }
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth_));
    PELNET_TRY(detail::check_plane(out, "the prediction", width_, height_));
    Sample samples[max_side * max_side];
    bool transposed = false;
    if (mode <= dc) {
      const bool smooth = mode == planar && width_ * height_ > 32;
      detail::with_side(width_, [&](auto width) {
        predict_smooth<width>(mode == planar, above_[smooth], left_[smooth], height_, samples);
      });
    } else {
      const Direction d = direction(mode, transposed);
      detail::with_side(transposed ? height_ : width_, [&](auto width) {
        predict_angular<width>(d, transposed ? width_ : height_, samples);
      });
    }
    detail::with_side(width_, [&](auto width) {
      for (int y = 0; y < height_; ++y) {
        T row[width];
        if (transposed) {
          for (int x = 0; x < width; ++x) row[x] = static_cast<T>(samples[x * height_ + y] + bias);
        } else {
          for (int x = 0; x < width; ++x) row[x] = static_cast<T>(samples[y * width + x] + bias);
        }
        std::copy_n(row, width(), out.row(y));
      }
    });
    return {};
  }

 private:
  /// Repeats the last of `known` samples to the end of the line, then makes the smoothed copy.
  static void complete(detail::vvc::Line (&lines)[2], int known, int length) {
    auto* const plain = lines[0];
    std::fill(plain + known + 1, plain + length + 3, plain[known]);
    for (int i = 1; i < length; ++i) {
      lines[1][i] =
          static_cast<std::int16_t>((plain[i - 1] + 2 * plain[i] + plain[i + 1] + 2) >> 2);
    }
    std::fill_n(lines[1] + length, 3, plain[length]);
  }

  detail::vvc::Direction direction(int mode, bool& transposed) const {
    const int log_width = detail::floor_log2(width_), log_height = detail::floor_log2(height_);
    const int ratio = std::abs(log_width - log_height), wide = ratio > 1 ? 6 + 2 * ratio : 6;
    if (width_ > height_ && mode < 2 + wide) {
      mode += 65;
    } else if (height_ > width_ && mode > 66 - wide) {
      mode -= 65;
    }
    transposed = mode < diagonal;
    const int steps = transposed ? horizontal - mode : mode - vertical;
    const int angle = detail::vvc::angles[std::abs(steps)];
    // Larger blocks filter more directions: whole-sample ones by smoothing their references.
    constexpr int sharp_within[5] = {24, 14, 2, 0, 0};
    const bool filtered = std::abs(steps) > sharp_within[(log_width + log_height) / 2 - 2];
    const bool smooth = filtered && angle % 32 == 0;
    return {transposed ? left_[smooth] : above_[smooth],
            transposed ? above_[smooth] : left_[smooth], steps < 0 ? -angle : angle,
            filtered && !smooth,
            static_cast<std::int16_t>((1 << bit_depth_) - 1 - detail::vvc::bias)};
  }

  detail::vvc::Line above_[2];  // as decoded, then smoothed
  detail::vvc::Line left_[2];
  int width_ = 0;
  int height_ = 0;
  int bit_depth_ = 8;
};

/// Gathers and predicts in one call, without state. `out` may be the block's own place in the
/// picture.
template <class In, class Out>
Status predict_vvc_intra(const Plane<In>& picture, const Rect& block, const Neighbours& neighbours,
                         int bit_depth, const Plane<Out>& out, int mode) {
  VvcIntra tool;
  PELNET_TRY(tool.gather(picture, block, neighbours, bit_depth));
  return tool.predict(out, mode);
}

}  // namespace pelnet
