// The 67 luma intra modes of VVC (ITU-T H.266), from the nearest reference line. Every table, shift
// and threshold here and in vvc_intra/ is the standard's, from its clause on intra sample
// prediction.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/neighbours.hpp"
#include "pelnet/tools/vvc_intra/angular.hpp"
#include "pelnet/tools/vvc_intra/planar_dc.hpp"

namespace pelnet {

/// Gather a block's references once, then predict as many modes as you like. Sides are 4, 8, 16,
/// 32 or 64, in any pairing. The object is about 1 kB and allocates nothing. It holds the block,
/// so each thread needs its own; predict_vvc_intra() needs none.
class VvcIntra {
 public:
  static constexpr int mode_count = 67;
  static constexpr int planar = 0;
  static constexpr int dc = 1;
  static constexpr int horizontal = 18;
  static constexpr int diagonal = 34;
  static constexpr int vertical = 50;

  /// Copies the references, and substitutes the unavailable ones as the standard does.
  template <class T>
  Status gather(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                int bit_depth) {
    using namespace detail::vvc;
    width_ = 0;
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth));
    PELNET_TRY(detail::check_block(picture, block, neighbours));
    for (const int side : {block.width, block.height}) {
      const bool power_of_two = side > 0 && (side & (side - 1)) == 0;
      if (side < 4 || side > max_side || !power_of_two) {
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
    // With one side only, the corner is that side's first sample. With neither it is mid-grey.
    auto corner = static_cast<Sample>((1 << (bit_depth - 1)) - bias);
    if (neighbours.left || neighbours.above)
      corner = at(neighbours.left ? -1 : 0, neighbours.above ? -1 : 0);
    above_.decoded[0] = corner;
    left_.decoded[0] = corner;
    const int columns = neighbours.above ? width_ + std::min(neighbours.above_right, width_) : 0;
    const int rows = neighbours.left ? height_ + std::min(neighbours.below_left, height_) : 0;
    for (int x = 0; x < columns; ++x) above_.decoded[x + 1] = at(x, -1);
    for (int y = 0; y < rows; ++y) left_.decoded[y + 1] = at(-1, y);
    above_.complete(columns, 2 * width_);
    left_.complete(rows, 2 * height_);
    const Sample smoothed_corner = smooth(above_.decoded[1], corner, left_.decoded[1]);
    above_.smoothed[0] = smoothed_corner;
    left_.smoothed[0] = smoothed_corner;
    return {};
  }

  /// `mode` is as signalled, 0 to 66. A block that is not square maps some modes to wide angles.
  template <class T>
  Status predict(const Plane<T>& out, int mode) const {
    using namespace detail::vvc;
    if (width_ == 0) return Status(Error::invalid_argument, "no references have been gathered");
    if (mode < 0 || mode >= mode_count)
      return Status(Error::invalid_argument, "intra mode ", mode, " is outside 0..66");
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth_));
    PELNET_TRY(detail::check_plane(out, "the prediction", width_, height_));
    Sample samples[max_side * max_side];
    bool transposed = false;
    if (mode == planar || mode == dc) {
      const bool smoothed = mode == planar && width_ * height_ > 32;
      const SmoothMode kind = mode == planar ? SmoothMode::planar : SmoothMode::dc;
      detail::with_side(width_, [&](auto width) {
        predict_planar_or_dc<width>(kind, above_.line(smoothed), left_.line(smoothed), height_,
                                    samples);
      });
    } else {
      // A mostly horizontal mode is predicted as a vertical one of the transposed block.
      const int wide_mode = map_to_wide_angle(mode);
      transposed = wide_mode < diagonal;
      const Direction direction = direction_of(wide_mode);
      const int rows = transposed ? width_ : height_;
      detail::with_side(transposed ? height_ : width_,
                        [&](auto width) { predict_angular<width>(direction, rows, samples); });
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
  /// A wide block replaces its first angular modes by modes above 66, and a tall block its last
  /// ones by modes below 2. The result runs from -12 to 80. The standard numbers the modes below 2
  /// from -1 down, where this goes on from 1, so that the numbers have no gap.
  int map_to_wide_angle(int mode) const {
    constexpr int first_angular = 2;
    constexpr int last_angular = 66;
    constexpr int angular_modes = last_angular - first_angular + 1;
    const int log_ratio = std::abs(detail::floor_log2(width_) - detail::floor_log2(height_));
    const int replaced = log_ratio > 1 ? 6 + 2 * log_ratio : 6;
    if (width_ > height_ && mode < first_angular + replaced) return mode + angular_modes;
    if (height_ > width_ && mode > last_angular - replaced) return mode - angular_modes;
    return mode;
  }

  detail::vvc::Direction direction_of(int wide_mode) const {
    using namespace detail::vvc;
    const bool transposed = wide_mode < diagonal;
    const int offset = transposed ? horizontal - wide_mode : wide_mode - vertical;
    const int angle = angles[std::abs(offset)];
    // This is the standard's intraHorVerDistThres, for blocks from 4x4 to 64x64. Modes that are
    // further from vertical and horizontal are low-pass filtered: those with a whole-sample slope
    // by smoothing the references, and the others by Gaussian interpolation.
    constexpr int unfiltered_offsets[5] = {24, 14, 2, 0, 0};
    const int log_size = (detail::floor_log2(width_) + detail::floor_log2(height_)) / 2;
    const bool filtered = std::abs(offset) > unfiltered_offsets[log_size - 2];
    const bool smoothed = filtered && angle % phases == 0;

    Direction direction{};
    direction.main = (transposed ? left_ : above_).line(smoothed);
    direction.side = (transposed ? above_ : left_).line(smoothed);
    direction.angle = offset < 0 ? -angle : angle;
    direction.gaussian = filtered && !smoothed;
    direction.peak = static_cast<Sample>((1 << bit_depth_) - 1 - bias);
    return direction;
  }

  detail::vvc::ReferenceLine above_;
  detail::vvc::ReferenceLine left_;
  int width_ = 0;  ///< This is 0 until gather() has succeeded.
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
