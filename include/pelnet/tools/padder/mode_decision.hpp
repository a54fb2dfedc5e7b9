// Chooses the intra mode and the coefficient levels of one block, as an encoder would. It ranks
// modes by a quick estimate, and then codes the best few in full.
#pragma once

#include <array>
#include <limits>

#include "pelnet/tools/padder/search_plane.hpp"

namespace pelnet::detail::padding {

inline constexpr float infinite_cost = std::numeric_limits<float>::max();

/// A block that is coded whole, without a split.
template <int n>
struct CodedBlock {
  float bits = infinite_cost;  ///< The rate, plus the distortion converted to bits.
  int mode = planar_mode;
  bool has_residual = false;
  alignas(64) std::int16_t samples[n * n];  ///< as decoded
};

/// HEVC's three most probable modes for the luma block at (x, y).
inline std::array<int, 3> most_probable_modes(const SearchPlane& plane, int x, int y) {
  // Only AVC looks at a mode above the present CTU.
  const bool above_available = y % plane.ctu() > 0 || (y > 0 && plane.standard == Standard::avc);
  const int left = x > 0 ? plane.choice_at(x - choice_unit, y).mode : dc_mode;
  const int above = above_available ? plane.choice_at(x, y - choice_unit).mode : dc_mode;
  if (left != above) {
    if (left != planar_mode && above != planar_mode) return {left, above, planar_mode};
    if (left != dc_mode && above != dc_mode) return {left, above, dc_mode};
    return {left, above, vertical_mode};
  }
  if (left < first_angular_mode) return {planar_mode, dc_mode, vertical_mode};
  // The other two are the adjacent directions, which wrap around.
  return {left, 2 + (left + 29) % 32, 2 + (left - 1) % 32};
}

template <int n>
class ModeDecision {
 public:
  /// `active` is the number of active samples in the block at (x, y).
  ModeDecision(const SearchPlane& plane, int x, int y, int active)
      : plane_(plane),
        x_(x),
        y_(y),
        active_(active),
        transform_(plane.transforms.get<n>(plane.role.component)),
        predictor_(plane.canvas, x, y, plane.ctu(), plane.standard, plane.role.component),
        fit_(plane.canvas, x, y, inactive_weight(plane, active), transform_, plane.quantiser,
             plane.kernels) {
    if (plane.role.is_luma()) probable_modes_ = most_probable_modes(plane, x, y);
    std::fill_n(estimates_, mode_count, infinite_cost);
  }

  /// `best` must come as it was constructed.
  void run(GramMatrix& gram, CodedBlock<n>& best) {
    rank_modes();
    alignas(64) Word levels[2][BlockTransform<n>::count];
    Word* best_levels = levels[0];
    Word* trial_levels = levels[1];
    const int trials = active_ == n * n ? trials_if_all_active : trials_if_padded;
    for (int trial = 0; trial < trials; ++trial) {
      const int mode = best_estimate_from(planar_mode);
      if (estimates_[mode] == infinite_cost) break;
      estimates_[mode] = infinite_cost;
      predictor_.predict(mode, prediction_);
      const float bits = fit_.find_levels(prediction_, gram, trial_levels) + mode_bits(mode);
      if (bits >= best.bits) continue;
      best.bits = bits;
      best.mode = mode;
      std::swap(best_levels, trial_levels);
      std::copy_n(prediction_, n * n, best.samples);
    }
    PELNET_ASSERT(best.bits < infinite_cost);

    const float rate = transform_.bits(best_levels);
    best.has_residual = rate > 0;
    if (!best.has_residual) return;
    // The pursuit's distortion ignores rounding and clipping, so it is measured again.
    transform_.reconstruct(best_levels, plane_.quantiser.step, best.samples);
    best.bits = fit_.distortion_bits(best.samples) + rate + mode_bits(best.mode);
  }

 private:
  /// This many of the best-ranked modes are coded in full.
  static constexpr int trials_if_all_active = 3;
  static constexpr int trials_if_padded = 4;
  /// Chroma's counterpart of SearchProfile::regularisation, for every block size.
  static constexpr float chroma_regularisation = 0.02F;
  /// These of HEVC's modes stand in for AVC's nine.
  static constexpr int avc_modes[] = {dc_mode, 5, 10, 15, 18, 21, 26, 31, 34};

  /// A block without active samples has nothing to match, and simply takes its prediction.
  static float inactive_weight(const SearchPlane& plane, int active) {
    if (active == 0) return 0;
    if (!plane.role.is_luma()) return chroma_regularisation;
    return plane.profile.regularisation * 8 / n;
  }

  /// The bits that signal a mode, about as in HEVC.
  float signalling_bits(int mode) const {
    if (mode == probable_modes_[0]) return 2;
    if (mode == probable_modes_[1] || mode == probable_modes_[2]) return 3;
    return 6.5F;
  }

  /// The real encoder's references will differ a little from the canvas, and a mode spreads that
  /// error over the inactive samples. DC spreads it least. The result is in bits per 256 of them.
  static int mismatch_penalty(int mode) {
    if (mode == dc_mode) return 0;
    if (mode == planar_mode) return 2;
    return 4;
  }

  float mode_bits(int mode) const {
    const int inactive = n * n - active_;
    return signalling_bits(mode) + static_cast<float>(mismatch_penalty(mode) * inactive) / 256;
  }

  int best_estimate_from(int first_mode) const {
    const float* const best = std::min_element(estimates_ + first_mode, estimates_ + mode_count);
    return static_cast<int>(best - estimates_);
  }

  void estimate(int mode) {
    if (estimates_[mode] < infinite_cost) return;
    predictor_.predict(mode, prediction_);
    estimates_[mode] = fit_.estimate_bits(prediction_) + mode_bits(mode);
  }

  /// Gives each candidate mode a finite estimate. A sole candidate needs no real one.
  void rank_modes() {
    if (!plane_.role.is_luma()) {
      estimates_[plane_.choice_at(x_, y_).mode] = 0;
    } else if (active_ == 0) {
      estimates_[dc_mode] = 0;
    } else if (plane_.standard == Standard::avc) {
      for (const int mode : avc_modes) estimate(mode);
    } else {
      estimate(planar_mode);
      estimate(dc_mode);
      for (const int mode : probable_modes_) estimate(mode);
      // Every fourth direction is tried, and then ever nearer ones around the best.
      for (int mode = first_angular_mode; mode <= last_angular_mode; mode += 4) estimate(mode);
      for (const int distance : {2, 1}) {
        const int best = best_estimate_from(first_angular_mode);
        estimate(std::max(best - distance, first_angular_mode));
        estimate(std::min(best + distance, last_angular_mode));
      }
    }
  }

  const SearchPlane& plane_;
  int x_;
  int y_;
  int active_;
  const BlockTransform<n>& transform_;
  const CanvasPredictor<n> predictor_;
  BlockFit<n> fit_;
  std::array<int, 3> probable_modes_ = {};  ///< For chroma, all three stay planar.
  float estimates_[mode_count];             ///< A mode that is no candidate has infinite_cost.
  alignas(64) std::int16_t prediction_[n * n];
};

}  // namespace pelnet::detail::padding
