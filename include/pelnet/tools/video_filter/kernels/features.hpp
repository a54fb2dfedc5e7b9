// The kernels that make the input of the video filter's networks, and that apply their output.
//
// A byte of the input holds 128 plus a signed value, and saturates. Samples do not fit such a byte
// once they are scaled for their QP, so the input holds only differences between them.
//
// A position's first word has the gradients of the current frame. They are the mean luma of the
// positions to the left, to the right, above and below, each less that of this position. With them
// a convolution can form the difference between any two luma samples that it covers.
//
// Then each frame has two words. The current frame comes first and its neighbours follow.
//
//   byte   current frame                 neighbour
//   0..3   luma, less the four's mean    motion-compensated luma, less the current frame's
//   4      Cb, less its local mean       Cb, likewise
//   5      the block's QP, less 32       the mean absolute value of bytes 0..3
//   6      Cr, less its local mean       Cr, likewise
//   7      8, 0 or -8: beside two, one   the same mean over the whole block, or -32 if the block is
//          or no edges of the 8x8 grid   not used
//
// The luma samples are in the order top left, bottom left, top right, bottom right.
//
// The filter's output has 16-bit channels. The first three words are corrections: to the upper two
// luma samples, to the lower two, and to Cb and Cr. Then each frame of the input has one word, with
// a weight for its luma bytes and a weight for its chroma bytes. A sample changes by its correction
// plus the weighted sum of its own bytes in all frames. A correction has 128 steps for each count
// of a neighbour's bytes, and a weight of 16384 stands for 1.
#pragma once

#include <cstddef>

#include "pelnet/kernels/products.hpp"
#include "pelnet/tools/video_filter/units.hpp"

namespace pelnet::detail::video {

inline constexpr int gradient_words = 1;
inline constexpr int words_per_frame = 2;
inline constexpr int correction_words = 3;
/// The largest size of an input value, in counts.
inline constexpr int largest_count = 127;
/// Chroma has far less contrast than luma, so the current frame's gets this many times the gain.
inline constexpr int chroma_emphasis = 4;

/// Returns the words at each position of an input that shows this many frames.
constexpr int input_words(int frames) { return gradient_words + frames * words_per_frame; }

/// The samples from some position on. Cb and Cr alternate, so a row of chroma has as many values as
/// a row of luma, and both have one stride.
template <class T>
struct SampleRows {
  T* luma;
  T* chroma;
  std::ptrdiff_t stride;

  /// Moves on by this many positions.
  SampleRows at(int x, int y) const {
    return {luma + 2 * y * stride + 2 * x, chroma + y * stride + 2 * x, stride};
  }
};

/// The words of a network's input or output from some position on.
struct FeatureRows {
  Word* words;
  std::ptrdiff_t plane_stride;  ///< From one word of a position to its next.
  std::ptrdiff_t row_stride;

  FeatureRows at(int x, int y) const {
    return {words + y * row_stride + x, plane_stride, row_stride};
  }
  /// Moves from the first word of an input to that of one of its frames.
  FeatureRows of_frame(int index) const {
    return {words + input_words(index) * plane_stride, plane_stride, row_stride};
  }
};

/// How one frame's samples become input in one block.
struct InputScale {
  std::int16_t gain;       ///< The Q15 factor from the scale of predicted samples to counts.
  std::int16_t side_info;  ///< The current frame's byte 5, or a neighbour's byte 7.
};

/// How the network's output changes one block.
struct OutputScale {
  bool computed;  ///< If not, the block is not written.
  /// Q15 factors from the sum of the output to a quarter of the stored scale.
  std::int16_t luma_gain;
  std::int16_t chroma_gain;
};

struct FeatureKernels {
  /// Writes the gradients and the current frame's words for a row of blocks. It reads one position
  /// around them.
  void (*pack_current)(SampleRows<const Stored> current, const InputScale* scales, int blocks,
                       FeatureRows out);

  /// Returns the luma SAD of one block in counts. Each difference counts up to `largest_count`.
  int (*block_sad)(SampleRows<const Stored> current, SampleRows<const std::int16_t> predicted,
                   int gain);

  /// Writes a neighbour's words for a row of blocks.
  void (*pack_neighbour)(SampleRows<const Stored> current, SampleRows<const std::int16_t> predicted,
                         const InputScale* scales, int blocks, FeatureRows out);

  /// Adds the network's change to one row of positions, across some blocks. `frames` counts the
  /// current frame too.
  void (*apply_output)(FeatureRows input, FeatureRows output, int frames,
                       SampleRows<const Stored> current, const OutputScale* scales, int blocks,
                       SampleRows<Stored> filtered);
};

}  // namespace pelnet::detail::video

#define PELNET_KERNELS "pelnet/tools/video_filter/kernels/each_level/features.hpp"
#include "pelnet/simd/each_level.hpp"
