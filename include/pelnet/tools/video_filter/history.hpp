// The frames that the video filter remembers.
#pragma once

#include "pelnet/tools/video_filter/networks.hpp"
#include "pelnet/tools/video_filter/samples.hpp"

namespace pelnet::detail::video {

/// A frame is filtered with the one before it and those within the delay.
inline constexpr int max_remembered_frames = max_later_frames + 2;

/// The estimator's patches have 2x2 blocks, so no picture is stored smaller.
inline constexpr int patch_blocks = 2;

/// A decoded frame, and what was found out about it when it arrived.
struct RememberedFrame {
  StoredFrame samples;
  Pyramid pyramid;
  MotionField to_previous;
  Plane<BlockKind> kinds;
  bool starts_shot = true;     ///< It is the first frame, or follows a cut.
  bool lost_contrast = false;  ///< It is in a quick fade-out, or follows a cut to a plainer scene.
  int contrast_drop = 0;       ///< The QPs that a quick fade-out has taken in this frame.

  /// Whether the networks see the previous frame beside this one.
  bool uses_previous() const { return !starts_shot && contrast_drop == 0; }
};

/// The recent frames of luma with its 4:2:0 chroma, or of one other plane, which counts as grey.
class History {
 public:
  History() = default;
  History(Arena& arena, Size size, int delay, int cell_side)
      : blocks_{std::max(ceil_div(size.width, block_side), patch_blocks),
                std::max(ceil_div(size.height, block_side), patch_blocks)},
        count_(delay + 2),
        filtered_(StoredFrame::take(arena, blocks_)) {
    for (int i = 0; i < count_; ++i) {
      RememberedFrame& frame = ring_[i];
      frame.samples = StoredFrame::take(arena, blocks_);
      frame.pyramid = Pyramid::take(arena, frame.samples.luma);
      frame.to_previous = MotionField::take(arena, frame.samples.luma, cell_side);
      frame.kinds = take_map<BlockKind>(arena, blocks_);
    }
  }

  Size blocks() const { return blocks_; }

  /// Frames are numbered from 0. Only the latest delay + 2 are there.
  RememberedFrame& frame(std::int64_t number) { return ring_[number % count_]; }
  const RememberedFrame& frame(std::int64_t number) const { return ring_[number % count_]; }

  /// The last output. Filtering the next frame overwrites the blocks that changed, and so the
  /// others keep their output at no cost.
  const StoredFrame& filtered() const { return filtered_; }

  void make_chroma_neutral() const {
    for (int i = 0; i < count_; ++i) ring_[i].samples.make_chroma_neutral();
  }

 private:
  Size blocks_;
  int count_ = 1;
  StoredFrame filtered_;
  RememberedFrame ring_[max_remembered_frames];
};

/// Counts the frames after frame `number` that have arrived and belong to its shot.
inline int later_frames_in_shot(const History& history, std::int64_t number,
                                std::int64_t received) {
  int count = 0;
  while (number + count + 1 < received && !history.frame(number + count + 1).starts_shot) ++count;
  return count;
}

}  // namespace pelnet::detail::video
