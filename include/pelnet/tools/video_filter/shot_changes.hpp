// Finds cuts and quick fade-outs. After either, a frame is not filtered with the one before it.
//
// It works at a quarter of the picture's size, where coding noise and grain are gone. There a
// window covers 64x64 samples, and each window has a vote.
#pragma once

#include "pelnet/tools/video_filter/networks.hpp"

namespace pelnet::detail::video {

/// How a frame follows the previous one.
struct ShotChange {
  bool is_cut = false;
  /// In a quick fade-out, the contrast that this frame has lost, in QPs. Otherwise it is 0.
  int contrast_drop = 0;
};

/// Counts the windows that show some kind of change. Over two thirds decide for it.
struct Vote {
  int voters = 0;
  int in_favour = 0;

  void add(bool shows_change) {
    ++voters;
    if (shows_change) ++in_favour;
  }
  bool passes() const { return 3 * in_favour > 2 * voters; }
};

/// Measures a window's detail, as the MSE between it and itself moved by two samples.
inline int detail_of(const MotionKernels& kernels, const Stored* window, std::ptrdiff_t stride) {
  constexpr int move = 2;
  return kernels.match_error(window, window + move * (stride + 1), stride, match_weights.data());
}

/// Returns by how many QPs a quantiser's step must shrink for its MSE to fall from `before` to
/// `after`. The count is rounded up, since too low a QP does less harm than too high a one.
inline int qps_between(std::int64_t before, std::int64_t after) {
  // The step halves in 6 QPs, so one QP multiplies the MSE by 2^(-1/3). That is about 203/256.
  int qps = 0;
  for (; before > after && qps < largest_qp; ++qps) before = before * 203 / 256;
  return qps;
}

/// Says how `current` follows `previous`. `search` has just run from the one to the other.
///
/// Within a shot, a window matches the other frame better than it matches itself when moved a
/// little. So a window votes for a cut if its MSE is over half of its detail. A slide change, with
/// the same flat background and new text, also counts as a cut.
///
/// In a fade-out the frames match well, but the network would take the previous frame's greater
/// contrast for detail that the encoder has lost. A window votes for a fade-out if its match had a
/// tenth more detail, which is 5 % more contrast. Slower fades and fade-ins are left to the
/// network, which on most training clips gains more with the previous frame than without.
inline ShotChange find_shot_change(const MotionKernels& kernels, const Pyramid& current,
                                   const Pyramid& previous, const MotionSearch& search) {
  constexpr int quarter_size = Pyramid::least_levels - 1;
  // A window does not vote on a cut if its MSE and its detail are both under 3 levels RMS.
  constexpr int flat_error = 3 * 3 * error_of_one_level;
  // It does not vote on a fade if it has under 1 level RMS of detail in both frames.
  constexpr int faint_detail = error_of_one_level;
  const MotionField& field = search.field(quarter_size);
  const Plane<Stored>& plane = current.levels[quarter_size];

  Vote cut;
  Vote fade;
  std::int64_t all_detail = 0;
  std::int64_t all_previous_detail = 0;
  // Windows that do not overlap are enough.
  const int cells_per_window = window_side / field.cell_side;
  for (int y = 0; y < field.cells.height; y += cells_per_window) {
    for (int x = 0; x < field.cells.width; x += cells_per_window) {
      const int left = field.window_start(x);
      const int top = field.window_start(y);
      const Match& match = field.cells.at(x, y);
      const std::int64_t detail = detail_of(kernels, &plane.at(left, top), plane.stride);
      if (match.error >= flat_error || detail >= flat_error) cut.add(match.error > detail / 2);

      // Adding half a sample makes the match start at the nearest whole one.
      const MotionVector rounded = match.vector + MotionVector{vector_unit / 2, vector_unit / 2};
      const SubsampleWindow matched =
          window_at<1>(previous.levels[quarter_size], left * vector_unit + rounded.x,
                       top * vector_unit + rounded.y);
      const std::int64_t previous_detail = detail_of(kernels, matched.corner, matched.stride);
      if (std::max(detail, previous_detail) < faint_detail) continue;
      fade.add(10 * previous_detail > 11 * detail);
      all_detail += detail;
      all_previous_detail += previous_detail;
    }
  }

  ShotChange change;
  change.is_cut = cut.passes();
  if (fade.passes()) change.contrast_drop = qps_between(all_previous_detail, all_detail);
  return change;
}

}  // namespace pelnet::detail::video
