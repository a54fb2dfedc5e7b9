// Decides the QP at which each block is filtered.
//
// A stated QP says how coarsely a frame would have been coded. An area that the encoder only copied
// from the previous frame keeps that frame's quality, so its QP follows the motion. In a fade-out
// the encoder copies with less contrast, and the noise shrinks with it, so the QP falls. The stated
// QPs are then weighed against the estimate, which also serves where none is stated.
#pragma once

#include "pelnet/tools/loop_filter/qp_scaling.hpp"
#include "pelnet/tools/quantiser_step.hpp"
#include "pelnet/tools/video_filter/estimator.hpp"
#include "pelnet/tools/video_filter/frame_qp.hpp"

namespace pelnet::detail::video {

inline Status check_frame_qp(const FrameQp& qp, Size size) {
  if (qp.whole_frame) return filter::check_qp(*qp.whole_frame);
  if (!qp.known()) return {};
  if (qp.block_size < 1 || qp.block_size > max_picture_side) {
    return Status(Error::invalid_argument, "the QP map's block size is ", qp.block_size,
                  ", outside 1..", max_picture_side);
  }
  PELNET_TRY(check_plane(qp.map, "the QP map"));
  const Size needed{ceil_div(size.width, qp.block_size), ceil_div(size.height, qp.block_size)};
  if (qp.map.width < needed.width || qp.map.height < needed.height) {
    return Status(Error::invalid_argument, "the QP map is ", qp.map.width, "x", qp.map.height,
                  ", but the frame needs ", needed.width, "x", needed.height);
  }
  for (int y = 0; y < needed.height; ++y) {
    const auto [least, most] = std::minmax_element(qp.map.row(y), qp.map.row(y) + needed.width);
    PELNET_TRY(filter::check_qp(*least));
    PELNET_TRY(filter::check_qp(*most));
  }
  return {};
}

/// Divides and rounds to the nearest whole number.
inline int rounded_mean(std::int64_t sum, std::int64_t count) {
  const std::int64_t half = sum < 0 ? -count / 2 : count / 2;
  return static_cast<int>((sum + half) / count);
}

class QpTracker {
 public:
  QpTracker() = default;
  QpTracker(Arena& arena, Size size, Size blocks, int delay, bool trust_stated)
      : size_(size),
        count_(delay + 2),
        trust_stated_(trust_stated),
        decided_(take_map<std::int8_t>(arena, blocks)) {
    for (int i = 0; i < count_; ++i) ring_[i].qps = take_map<std::int8_t>(arena, blocks);
  }

  /// Takes frame `number` of the luma's history, once it has been analysed.
  void receive(const Call& call, const History& history, std::int64_t number, const FrameQp& stated,
               const Workspace& workspace) {
    Record& record = ring_[number % count_];
    const RememberedFrame& frame = history.frame(number);
    const Record* const previous = frame.starts_shot ? nullptr : &ring_[(number - 1) % count_];

    if (frame.contrast_drop == 0) total_contrast_drop_ = 0;
    total_contrast_drop_ = std::min(total_contrast_drop_ + frame.contrast_drop, largest_qp);

    record.stated = stated.known();
    if (record.stated) {
      const bool inherits = previous != nullptr && previous->stated;
      parallel_for(call.context, record.qps.height, [&](int y, int /*worker*/) {
        for (int x = 0; x < record.qps.width; ++x) {
          int qp = stated.whole_frame ? *stated.whole_frame : mean_over_block(stated, x, y);
          // A fade lowers the QP no further than 0, and leaves a negative one as it is.
          if (qp > 0) qp = std::max(qp - total_contrast_drop_, 0);
          if (inherits) qp = inherit(frame, previous->qps, x, y, qp);
          record.qps.at(x, y) = static_cast<std::int8_t>(qp);
        }
      });
    }

    // In a fade-out, earlier evidence would give too high a QP.
    const bool keeps_evidence = previous != nullptr && frame.contrast_drop == 0;
    record.evidence = keeps_evidence ? previous->evidence : QpEvidence{};
    if (!record.stated || !trust_stated_)
      record.evidence = QpEstimator(call, history, number, workspace).update(record.evidence);
  }

  /// Decides the QPs of frame `number`, and returns their mean. The estimate includes the later
  /// frames of its shot that have arrived. It raises a stated QP by at most `max_raise`.
  int decide(const History& history, std::int64_t number, int later_frames, int max_raise) {
    const Record& record = ring_[number % count_];
    const QpEvidence& evidence = ring_[(number + later_frames) % count_].evidence;
    const auto blocks = static_cast<std::size_t>(decided_.height * decided_.stride);
    if (!record.stated) {
      std::fill_n(decided_.data, blocks, static_cast<std::int8_t>(evidence.qp()));
      return evidence.qp();
    }

    const int mean = mean_where_filtered(record.qps, history.frame(number).kinds);
    int weighed = mean;
    if (!trust_stated_ && evidence.weight != 0)
      weighed =
          std::clamp(mean, evidence.qp() - max_below_estimate, evidence.qp() + max_above_estimate);
    weighed = std::min(weighed, mean + max_raise);
    std::transform(record.qps.data, record.qps.data + blocks, decided_.data, [&](int qp) {
      return static_cast<std::int8_t>(std::clamp(qp + weighed - mean, 0, largest_qp));
    });
    return weighed;
  }

  /// The QP that `decide` gave a block. A place beyond the map takes the nearest block's.
  int qp_of(int x, int y) const {
    return decided_.at(std::min(x, decided_.width - 1), std::min(y, decided_.height - 1));
  }

 private:
  /// A frame's mean QP is moved only if it is further than this from the estimate, which is
  /// itself about 3 off. On the validation clips, these limits cost a right QP about 0.01 dB.
  static constexpr int max_below_estimate = 3;
  static constexpr int max_above_estimate = 4;

  struct Record {
    bool stated = false;
    Plane<std::int8_t> qps;  ///< The stated QPs, with what the blocks inherited.
    QpEvidence evidence;     ///< It covers the shot up to this frame.
  };

  int mean_over_block(const FrameQp& stated, int block_x, int block_y) const {
    const auto entry = [&](int sample, int samples) {
      return std::min(sample, samples - 1) / stated.block_size;
    };
    const int left = entry(block_x * block_side, size_.width);
    const int right = entry((block_x + 1) * block_side - 1, size_.width);
    const int top = entry(block_y * block_side, size_.height);
    const int bottom = entry((block_y + 1) * block_side - 1, size_.height);
    int sum = 0;
    for (int y = top; y <= bottom; ++y) {
      for (int x = left; x <= right; ++x) sum += stated.map.at(x, y);
    }
    const int entries = (right - left + 1) * (bottom - top + 1);
    return rounded_mean(sum, entries);
  }

  /// Returns the QP of a block, given its own stated one and the previous frame's map.
  ///
  /// A block takes the finer QP of the place that it came from, but only as far as it is a copy:
  /// the more it differs from its match, the coarser the quantiser that may have changed it.
  static int inherit(const RememberedFrame& frame, const Plane<std::int8_t>& previous, int x, int y,
                     int own) {
    if (!frame.kinds.at(x, y).changed) return previous.at(x, y);

    const Match& match = worst_match(frame.to_previous, x, y);
    const auto source = [](int block, int vector, int blocks) {
      constexpr int unit = block_side * vector_unit;
      return std::clamp(block + floor_div(vector + unit / 2, unit), 0, blocks - 1);
    };
    // NOLINTNEXTLINE(bugprone-signed-char-misuse): a number, not a character
    int qp = previous.at(source(x, match.vector.x, previous.width),
                         source(y, match.vector.y, previous.height));
    while (qp < own && match.error > largest_error_of_a_copy(qp)) ++qp;
    return std::min(qp, own);
  }

  /// Returns the match with the largest error among the cells of a block.
  static const Match& worst_match(const MotionField& field, int x, int y) {
    const int cells = block_side / field.cell_side;
    const Match* worst = &field.cells.at(x * cells, y * cells);
    for (int i = 1; i < cells * cells; ++i) {
      const Match& match = field.cells.at(x * cells + i % cells, y * cells + i / cells);
      if (match.error > worst->error) worst = &match;
    }
    return *worst;
  }

  /// A block counts as a copy while its RMS difference is under a quarter of the quantiser's step.
  /// That is about the noise that the quantiser has left in it already.
  static std::int64_t largest_error_of_a_copy(int qp) {
    const std::int64_t step =
        std::int64_t{quantiser_step(std::max(qp, 0))} * stored_per_level >> step_bits;
    return step * step / 16;
  }

  /// The estimator looks only at the blocks that will be filtered, so this mean does too.
  static int mean_where_filtered(const Plane<std::int8_t>& qps, const Plane<BlockKind>& kinds) {
    std::int64_t sum_of_all = 0;
    std::int64_t sum = 0;
    std::int64_t count = 0;
    for (int y = 0; y < qps.height; ++y) {
      for (int x = 0; x < qps.width; ++x) {
        sum_of_all += qps.at(x, y);
        if (!kinds.at(x, y).needs_network()) continue;
        sum += qps.at(x, y);
        ++count;
      }
    }
    return count > 0 ? rounded_mean(sum, count) : rounded_mean(sum_of_all, qps.height * qps.stride);
  }

  Size size_;
  int count_ = 1;
  bool trust_stated_ = false;
  int total_contrast_drop_ = 0;  ///< The sum over the present fade-out, in QPs.
  Plane<std::int8_t> decided_;
  Record ring_[max_remembered_frames];
};

}  // namespace pelnet::detail::video
