// Estimates a clip's QP from its pixels.
//
// A small network looks at a few patches of each frame, beside the previous frame. For each part of
// a patch it gives a QP and a confidence. The estimate is their weighted mean over the recent
// frames of the shot. It is the QP at which the filter is likely to gain most, which is usually
// near the fixed QP at which x265 would leave as much error.
#pragma once

#include "pelnet/tools/video_filter/workspace.hpp"

namespace pelnet::detail::video {

/// The sums behind an estimate.
struct QpEvidence {
  /// The network's QP output has 32 steps for each QP, and is 0 at QP 32.
  static constexpr int steps_per_qp = 32;
  static constexpr int middle_qp = 32;

  std::int64_t weighted_sum = 0;
  std::int64_t weight = 0;
  std::uint32_t patches = 0;  ///< How many the shot has given so far. It may wrap around.

  /// Takes one word of the network's output, which holds a QP and then a confidence.
  void add_output(Word word) {
    // Squaring lets a sure part outweigh many unsure ones, and the 1 keeps the total above zero.
    // The limit keeps the sums far from overflow.
    constexpr int largest_confidence = 2047;
    const int confidence = std::clamp<int>(word >> 16, 0, largest_confidence);
    const std::int64_t own_weight = confidence * confidence + 1;
    weighted_sum += own_weight * static_cast<std::int16_t>(word);
    weight += own_weight;
  }

  /// A shot without evidence is flat, and has no noise.
  int qp() const {
    if (weight == 0) return 0;
    const std::int64_t steps = weighted_sum / weight + middle_qp * steps_per_qp;
    return static_cast<int>(
        std::clamp<std::int64_t>((steps + steps_per_qp / 2) / steps_per_qp, 0, largest_qp));
  }
};

class QpEstimator {
 public:
  /// A shot's first estimate has no earlier evidence, so it gets `Workspace::max_patches` instead.
  static constexpr int patches_per_frame = 24;
  static constexpr int patch_positions = patch_blocks * block_positions;
  static constexpr int positions_per_frame = patches_per_frame * patch_positions * patch_positions;

  QpEstimator(const Call& call, const History& history, std::int64_t number,
              const Workspace& workspace)
      : call_(call), frame_(history.frame(number)), workspace_(workspace) {
    if (frame_.uses_previous())
      previous_ = {&history.frame(number - 1).samples, &frame_.to_previous};
  }

  /// Returns the shot's evidence up to this frame, given that up to the previous one. That is
  /// empty for the first frame of a shot, and in a quick fade-out.
  QpEvidence update(QpEvidence evidence) {
    const int count = choose_patches(evidence);
    QpEvidence found[Workspace::max_patches / patches_per_job];
    parallel_for(call_.context, ceil_div(count, patches_per_job), [&](int job, int worker) {
      const int first = job * patches_per_job;
      found[job] = examine(first, std::min(patches_per_job, count - first), worker);
    });

    // Old evidence fades only as new evidence arrives, so a scene that stands still keeps it.
    evidence.weighted_sum -= evidence.weighted_sum * count / remembered_patches;
    evidence.weight -= evidence.weight * count / remembered_patches;
    evidence.patches += static_cast<std::uint32_t>(count);
    for (const QpEvidence& part : found) {
      evidence.weighted_sum += part.weighted_sum;
      evidence.weight += part.weight;
    }
    return evidence;
  }

 private:
  /// Evidence fades over about eight frames, the usual period of hierarchical B frames.
  static constexpr int remembered_patches = 8 * patches_per_frame;
  /// The network sees this many patches side by side as one picture.
  static constexpr int patches_per_job = 6;
  /// The input is scaled as for this QP, at which single levels and most edges both fit a byte.
  static constexpr int input_qp = 24;

  /// Spreads patches evenly over the blocks that will be filtered, and returns their number.
  int choose_patches(const QpEvidence& evidence) {
    const Plane<BlockKind>& kinds = frame_.kinds;
    std::int64_t candidates = 0;
    for (int y = 0; y < kinds.height; ++y) {
      for (int x = 0; x < kinds.width; ++x) candidates += kinds.at(x, y).needs_network() ? 1 : 0;
    }
    const int most = evidence.weight == 0 ? Workspace::max_patches : patches_per_frame;
    constexpr int patch_area = patch_blocks * patch_blocks;
    const auto count =
        static_cast<int>(std::min<std::int64_t>((candidates + patch_area - 1) / patch_area, most));

    // Patch i lies in the ith share of the candidates. Multiples of the golden ratio say where in
    // it, so that the patches differ from frame to frame and form no pattern.
    const auto rank_of = [&](int patch) {
      constexpr std::uint32_t golden_ratio = 40503;  // (sqrt(5) - 1) / 2 with 16 fraction bits
      const std::uint32_t fraction =
          ((evidence.patches + static_cast<std::uint32_t>(patch)) * golden_ratio) & 0xffff;
      return (((std::int64_t{patch} << 16) + fraction) * candidates / count) >> 16;
    };
    int chosen = 0;
    std::int64_t rank = 0;
    std::int64_t next_rank = count > 0 ? rank_of(0) : 0;
    for (int y = 0; y < kinds.height; ++y) {
      for (int x = 0; x < kinds.width && chosen < count; ++x) {
        if (!kinds.at(x, y).needs_network()) continue;
        if (rank >= next_rank) {
          patches_[chosen] = {std::min(x, kinds.width - patch_blocks),
                              std::min(y, kinds.height - patch_blocks), patch_blocks, patch_blocks};
          ++chosen;
          next_rank = rank_of(chosen);
        }
        ++rank;
      }
    }
    return chosen;
  }

  QpEvidence examine(int first, int count, int worker) const {
    const FeatureRows input = workspace_.estimator_input.at(first * patch_positions, 0);
    const auto qp_of = [](int /*x*/, int /*y*/) { return input_qp; };
    for (int i = 0; i < count; ++i) {
      const InputWriter writer(call_.kernels, frame_.samples, patches_[first + i], qp_of,
                               input.at(i * patch_positions, 0));
      writer.write_current();
      writer.write_neighbour(1, previous_, workspace_.compensation_of(worker));
    }

    QpEvidence evidence;
    const Engine& network = call_.networks.estimator;
    const Scratch scratch = workspace_.scratch_of(worker);
    const Size size{count * patch_positions, patch_positions};
    const Result<Size> output = network.output_size(size, scratch);
    if (!output) return evidence;
    const auto load = [&](const WordRow& row, int /*worker*/) {
      load_input(input, estimator_frames, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int x = 0; x < row.count; ++x) evidence.add_output(row.plane(0)[x]);
    };
    call_.run(network, size, {0, 0, output->width, output->height}, load, store, scratch);
    return evidence;
  }

  const Call& call_;
  const RememberedFrame& frame_;
  const Workspace& workspace_;
  Neighbour previous_;
  Rect patches_[Workspace::max_patches];
};

}  // namespace pelnet::detail::video
