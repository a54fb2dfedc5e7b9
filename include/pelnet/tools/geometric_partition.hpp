// Intra prediction for depth maps that extends a neighbour's edge through the block as a straight
// line, and predicts each side from its own border samples (Kang, Lee and Ho, 2009).
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/published.hpp"
#include "pelnet/tools/geometric_partition/refined.hpp"
#include "pelnet/tools/neighbours.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet {

enum class GeometricForm {
  published,  ///< This gives one prediction, which takes the place of DC mode.
  refined,    ///< This gives lines through steps of the border, which the encoder may correct.
};

/// This is a correction to a line of the refined form. The default corrects nothing, and so needs
/// no side information. A step is a jump in depth between two samples of the block's border.
struct LineRefinement {
  int step = 0;  ///< The line starts from this step. The highest step is number 0.
  /// The line turns about the step by this many times 45 / size degrees, at most 4 * size either
  /// way.
  int turn = 0;
  int shift = 0;  ///< The line moves along the border by this many times 3/8 sample: -1, 0 or 1.
};

/// These are the published form's T1, T2 and T3, which an encoder may choose and signal. Each is 0
/// to 64.
struct GeometricThresholds {
  /// A step of the border must exceed this many eighths of the quantiser step. A lower one may be
  /// coding noise.
  int step = 4;
  int edge = 4;   ///< An edge in the neighbour must exceed this many eighths of the quantiser step.
  int votes = 2;  ///< A line's votes must exceed this many eighths of the block's side.
};

/// Analyse a block of 8x8, 16x16 or 32x32, then predict it. The object allocates nothing.
/// It holds the block, so each thread needs its own; predict_geometric() needs none.
/// `qp` is on HEVC's scale, from -6 * (bit_depth - 8) to 51, and sets every threshold.
class GeometricPartition {
 public:
  static constexpr int max_steps = 3;

  explicit GeometricPartition(GeometricForm form = GeometricForm::refined) : form_(form) {}

  /// Returns the published form, with other thresholds than its default ones.
  static GeometricPartition with_thresholds(const GeometricThresholds& thresholds) {
    GeometricPartition tool(GeometricForm::published);
    tool.settings_ = thresholds;
    return tool;
  }

  /// Finds the lines of a block from its decoded neighbours. It keeps no view of `picture`.
  template <class T>
  Status analyse(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                 int bit_depth, int qp) {
    PELNET_TRY(find_steps(picture, block, neighbours, bit_depth, qp));
    if (form_ == GeometricForm::published) {
      const bool found = published_line_.find(picture, block, neighbours, border_, thresholds_);
      line_count_ = found ? 1 : 0;
    } else {
      for (int i = 0; i < line_count_; ++i)
        angles_[i] = detail::geometric::find_angle(picture, block, neighbours, border_, steps_[i]);
    }
    analysed_ = true;
    return {};
  }

  /// Runs only the first and cheapest part of analyse(). In the refined form that is enough for
  /// lines().
  template <class T>
  Status find_steps(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                    int bit_depth, int qp) {
    analysed_ = false;
    line_count_ = 0;
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth));
    PELNET_TRY(detail::check_block(picture, block, neighbours));
    PELNET_TRY(check_settings(block, bit_depth, qp));
    size_ = block.width;
    bit_depth_ = bit_depth;
    set_thresholds(qp);
    const bool refined = form_ == GeometricForm::refined;
    // An edge that meets the border just beyond the block may still cross the block.
    const int beyond_block = refined ? size_ / 4 : 0;
    const int mid_grey = 1 << (bit_depth - 1);
    border_.gather(picture, block, neighbours, beyond_block, mid_grey);
    if (refined) line_count_ = border_.find_steps(thresholds_.step, steps_, max_steps);
    return {};
  }

  /// Returns how many lines were found: up to `max_steps`, or up to 1 in the published form.
  int lines() const { return line_count_; }

  /// Predicts the analysed block. Without a line, the prediction is the mean of the border.
  template <class T>
  Status predict(const Plane<T>& out, const LineRefinement& refinement = {}) const {
    PELNET_TRY(check_view(out));
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth_));
    if (!allows(refinement)) {
      return Status(Error::invalid_argument, "this block has no line ", refinement.step,
                    " with turn ", refinement.turn, " and shift ", refinement.shift);
    }
    if (line_count_ == 0) {
      predict_mean(out);
    } else if (form_ == GeometricForm::published) {
      published_line_.predict(border_, out);
    } else {
      detail::geometric::predict_two_surfaces(border_, steps_[refinement.step], line_of(refinement),
                                              out);
    }
    return {};
  }

  /// This is for encoders. It returns the refinement with the least cost: its SSE against `source`,
  /// plus `lambda` for each bit that a Golomb code would spend on it.
  template <class T>
  Result<LineRefinement> search(const Plane<T>& source, std::uint32_t lambda) const {
    using namespace detail::geometric;
    PELNET_TRY(check_view(source));
    LineRefinement best;
    if (form_ == GeometricForm::published) return best;
    std::int64_t best_cost = INT64_MAX;
    const int unit = angle_unit(size_);
    for (int step = 0; step < line_count_; ++step) {
      const PartitionSse sse(border_, steps_[step], source);
      for (int angle = 0; angle <= half_turn; angle += unit) {
        const int turn = (angle - angles_[step]) / unit;
        for (const int shift : {0, -1, 1}) {
          const LineRefinement trial{step, turn, shift};
          const std::int64_t cost =
              sse.with(line_of(trial)) + std::int64_t{lambda} * bits_of(trial);
          if (cost < best_cost) {
            best_cost = cost;
            best = trial;
          }
        }
      }
    }
    return best;
  }

 private:
  static constexpr int max_qp = 51;
  static constexpr int max_setting = 64;

  Status check_settings(const Rect& block, int bit_depth, int qp) const {
    if (block.width != block.height ||
        (block.width != 8 && block.width != 16 && block.width != 32)) {
      return Status(Error::unsupported, "geometric partition takes 8x8, 16x16 or 32x32, not ",
                    block.width, "x", block.height);
    }
    const int min_qp = -qp_offset(bit_depth);
    if (qp < min_qp || qp > max_qp)
      return Status(Error::invalid_argument, "QP ", qp, " is outside ", min_qp, "..", max_qp);
    for (const int setting : {settings_.step, settings_.edge, settings_.votes}) {
      if (setting < 0 || setting > max_setting)
        return Status(Error::invalid_argument, "threshold ", setting, " is outside 0..",
                      max_setting);
    }
    return {};
  }

  template <class T>
  Status check_view(const Plane<T>& block) const {
    if (!analysed_) return Status(Error::invalid_argument, "no block has been analysed");
    return detail::check_plane(block, "the prediction", size_, size_);
  }

  /// This is HEVC's QpBdOffset.
  static int qp_offset(int bit_depth) { return detail::step_octave * (bit_depth - 8); }

  void set_thresholds(int qp) {
    const int quantiser_step = detail::quantiser_step(qp + qp_offset(bit_depth_));
    const auto in_samples = [quantiser_step](int eighths) {
      return 1 + quantiser_step * eighths / (8 << detail::step_bits);
    };
    thresholds_.step = in_samples(settings_.step);
    // A Roberts magnitude is the sum of two differences.
    thresholds_.edge = 2 * in_samples(settings_.edge);
    thresholds_.votes = size_ * settings_.votes / 8;
  }

  /// Only a line of the refined form can be corrected.
  bool allows(const LineRefinement& refinement) const {
    if (form_ == GeometricForm::published || line_count_ == 0)
      return refinement.step == 0 && refinement.turn == 0 && refinement.shift == 0;
    const auto within = [](int value, int limit) { return value >= -limit && value <= limit; };
    return refinement.step >= 0 && refinement.step < line_count_ &&
           within(refinement.turn, 4 * size_) && within(refinement.shift, 1);
  }

  /// Estimates the bits of a refinement, beyond those of the default one.
  static int bits_of(const LineRefinement& refinement) {
    const int turn_bits = detail::floor_log2(2 * std::abs(refinement.turn) + 1);
    return refinement.step + std::abs(refinement.shift) + turn_bits;
  }

  detail::geometric::Line line_of(const LineRefinement& refinement) const {
    using namespace detail::geometric;
    const int angle = angles_[refinement.step] + refinement.turn * angle_unit(size_);
    return line_through(steps_[refinement.step], angle, refinement.shift);
  }

  template <class T>
  void predict_mean(const Plane<T>& out) const {
    int sum = 0;
    for (int i = 0; i < size_; ++i) sum += border_.above(i) + border_.left(i);
    const auto mean = static_cast<T>((sum + size_) / (2 * size_));
    for (int y = 0; y < size_; ++y) std::fill_n(out.row(y), size_, mean);
  }

  GeometricForm form_;
  GeometricThresholds settings_;

  // The rest describes the analysed block.
  bool analysed_ = false;
  int size_ = 0;
  int bit_depth_ = 8;
  detail::geometric::Thresholds thresholds_;
  detail::geometric::Border border_;
  int line_count_ = 0;
  detail::geometric::PublishedLine published_line_;
  // In the refined form, each line has a step of the border and an angle.
  int steps_[max_steps] = {};
  int angles_[max_steps] = {};
};

/// Analyses and predicts in one call, without state, and returns the number of lines found. `out`
/// may be the block's own place in the picture.
template <class In, class Out>
Result<int> predict_geometric(const Plane<In>& picture, const Rect& block,
                              const Neighbours& neighbours, int bit_depth, int qp,
                              const Plane<Out>& out, const LineRefinement& refinement = {},
                              GeometricForm form = GeometricForm::refined) {
  GeometricPartition tool(form);
  PELNET_TRY(tool.analyse(picture, block, neighbours, bit_depth, qp));
  PELNET_TRY(tool.predict(out, refinement));
  return tool.lines();
}

/// Analyses and searches in one call, without state.
template <class In, class Source>
Result<LineRefinement> search_geometric(const Plane<In>& picture, const Rect& block,
                                        const Neighbours& neighbours, int bit_depth, int qp,
                                        const Plane<Source>& source, std::uint32_t lambda) {
  GeometricPartition tool;
  PELNET_TRY(tool.analyse(picture, block, neighbours, bit_depth, qp));
  return tool.search(source, lambda);
}

}  // namespace pelnet
