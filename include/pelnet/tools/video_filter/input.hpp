// Makes a network's input for a rectangle of blocks. kernels/features.hpp gives its layout.
#pragma once

#include "pelnet/engine/engine.hpp"
#include "pelnet/tools/video_filter/compensation.hpp"
#include "pelnet/tools/video_filter/qp_scale.hpp"

namespace pelnet::detail::video {

struct Kernels {
  const MotionKernels& motion;
  const FeatureKernels& features;
};

/// A frame that the network sees beside the current one. `frame` is null where there is none: at
/// the ends of a clip, across a cut, and beyond the delay.
struct Neighbour {
  const StoredFrame* frame = nullptr;
  const MotionField* field = nullptr;  ///< The motion from the current frame to this one.
};

/// Takes the input of a network that sees this many frames, for a picture of this many blocks.
inline FeatureRows take_input(Arena& arena, Size blocks, int frames) {
  const int width = blocks.width * block_positions;
  const Plane<Word> words =
      take_map<Word>(arena, {width * input_words(frames), blocks.height * block_positions});
  return {words.data, width, words.stride};
}

/// Copies a row of such an input to the engine.
inline void load_input(const FeatureRows& input, int frames, const WordRow& row) {
  const Word* const words = input.at(row.x, row.y).words;
  for (int plane = 0; plane < input_words(frames); ++plane)
    std::copy_n(words + plane * input.plane_stride, row.count, row.plane(plane));
}

/// Writes the input for one rectangle, which is at most `Compensation::largest`. `qp_of(x, y)` is a
/// block's QP, and `out` starts at the rectangle's corner.
class InputWriter {
 public:
  template <class QpOf>
  InputWriter(const Kernels& kernels, const StoredFrame& current, const Rect& blocks,
              const QpOf& qp_of, const FeatureRows& out)
      : kernels_(kernels), current_(current), blocks_(blocks), out_(out) {
    for (int y = 0; y < blocks.height; ++y) {
      for (int x = 0; x < blocks.width; ++x) {
        const QpScale scale(qp_of(blocks.x + x, blocks.y + y));
        current_scales_[y][x] = scale.current();
        difference_gains_[y][x] = scale.difference_gain();
      }
    }
  }

  void write_current() const {
    for (int y = 0; y < blocks_.height; ++y) {
      kernels_.features.pack_current(current_.read_block(blocks_.x, blocks_.y + y),
                                     current_scales_[y], blocks_.width,
                                     out_.at(0, y * block_positions));
    }
  }

  /// `index` is the neighbour's place in the input, where the current frame has place 0.
  void write_neighbour(int index, const Neighbour& neighbour, const Compensation& buffer) const {
    const FeatureRows out = out_.of_frame(index);
    if (neighbour.frame == nullptr) {
      write_absent(out);
      return;
    }
    const SampleRows<const std::int16_t> predicted =
        buffer.predict(kernels_.motion, *neighbour.frame, *neighbour.field, blocks_);
    for (int y = 0; y < blocks_.height; ++y) {
      const SampleRows<const Stored> own = current_.read_block(blocks_.x, blocks_.y + y);
      const SampleRows<const std::int16_t> other = predicted.at(0, y * block_positions);
      InputScale scales[Compensation::largest.width];
      for (int x = 0; x < blocks_.width; ++x) {
        const std::int16_t gain = difference_gains_[y][x];
        const int sad = kernels_.features.block_sad(own.at(x * block_positions, 0),
                                                    other.at(x * block_positions, 0), gain);
        scales[x] = scale_for_match(sad, gain);
      }
      kernels_.features.pack_neighbour(own, other, scales, blocks_.width,
                                       out.at(0, y * block_positions));
    }
  }

 private:
  /// The side value of a block that is not used. A block that is used has 0 or more.
  static constexpr int unused = -32;

  /// A block whose differences mostly saturate shows something else, and is not used. The side
  /// value of any other block is the mean absolute value of its differences.
  static InputScale scale_for_match(int sad, std::int16_t gain) {
    constexpr int samples = block_side * block_side;
    constexpr int largest_mean = 72;  // counts; a little over half of `largest_count`
    if (sad > largest_mean * samples) return {0, unused};
    return {gain, static_cast<std::int16_t>(sad / samples)};
  }

  /// Writes what `pack_neighbour` would for blocks that are not used.
  void write_absent(const FeatureRows& out) const {
    constexpr int zeros = byte_bias | byte_bias << 8;
    constexpr Word luma = word_of(zeros, zeros);
    constexpr Word chroma = word_of(zeros, byte_bias | (byte_bias + unused) << 8);
    for (int y = 0; y < blocks_.height * block_positions; ++y) {
      Word* const words = out.at(0, y).words;
      std::fill_n(words, blocks_.width * block_positions, luma);
      std::fill_n(words + out.plane_stride, blocks_.width * block_positions, chroma);
    }
  }

  const Kernels& kernels_;
  const StoredFrame& current_;
  Rect blocks_;
  FeatureRows out_;
  InputScale current_scales_[Compensation::largest.height][Compensation::largest.width];
  std::int16_t difference_gains_[Compensation::largest.height][Compensation::largest.width];
};

}  // namespace pelnet::detail::video
