// Motion compensation: moves a part of a neighbouring frame onto the current one.
//
// Where the field's windows overlap, each sample is a blend of four of them. That is overlapped
// block motion compensation, which leaves no edges between cells.
#pragma once

#include "pelnet/core/assert.hpp"
#include "pelnet/tools/video_filter/motion_field.hpp"

namespace pelnet::detail::video {

/// The blending weights, in Q15. The profiles are 128 sin^2(pi (i + 1/2) / n) for a window of n
/// samples. Values that are half a window apart sum to 128, so four windows sum to exactly 1.
inline constexpr WindowWeights luma_blend = separable_window({1, 11, 28, 52, 76, 100, 117, 127}, 2);
inline constexpr WindowWeights chroma_blend = separable_window({5, 40, 88, 123}, 2);

/// One worker's buffer for the prediction of a rectangle of blocks.
class Compensation {
 public:
  /// The largest rectangle, in blocks. Its prediction stays in the second-level cache.
  static constexpr Size largest{16, 8};

  explicit Compensation(Arena& arena)
      : luma_(arena.take<std::int16_t>(std::size_t{stride} * luma_rows)),
        chroma_(arena.take<std::int16_t>(std::size_t{stride} * luma_rows / 2)) {}

  /// Predicts `blocks` from `reference`, and returns the prediction from their corner on.
  SampleRows<const std::int16_t> predict(const MotionKernels& kernels, const StoredFrame& reference,
                                         const MotionField& field, const Rect& blocks) const {
    PELNET_ASSERT(blocks.width <= largest.width && blocks.height <= largest.height);
    const int cells_per_block = block_side / field.cell_side;
    // Overlapping windows reach into the rectangle from one cell outside it.
    const int outer_cells = field.overlaps() ? 1 : 0;
    const int first_x = blocks.x * cells_per_block - outer_cells;
    const int first_y = blocks.y * cells_per_block - outer_cells;
    const int end_x = (blocks.x + blocks.width) * cells_per_block + outer_cells;
    const int end_y = (blocks.y + blocks.height) * cells_per_block + outer_cells;
    const std::int16_t* const luma_weights = field.overlaps() ? luma_blend.data() : nullptr;
    const std::int16_t* const chroma_weights = field.overlaps() ? chroma_blend.data() : nullptr;
    if (field.overlaps()) clear(blocks);

    const SampleRows<std::int16_t> buffer{luma_, chroma_, stride};
    const SampleRows<std::int16_t> corner = buffer.at(border / 2, border / 2);
    for (int cell_y = first_y; cell_y < end_y; ++cell_y) {
      for (int cell_x = first_x; cell_x < end_x; ++cell_x) {
        const int x = field.window_start(cell_x);
        const int y = field.window_start(cell_y);
        const MotionVector vector = field.nearest(cell_x, cell_y).vector;
        const int from_x = x * vector_unit + vector.x;
        const int from_y = y * vector_unit + vector.y;
        const SampleRows<std::int16_t> to =
            corner.at((x - blocks.x * block_side) / 2, (y - blocks.y * block_side) / 2);
        kernels.predict_luma(window_at<1>(reference.luma, from_x, from_y), luma_weights, to.luma,
                             stride);
        kernels.predict_chroma(window_at<2>(reference.chroma, from_x >> 1, from_y >> 1),
                               chroma_weights, to.chroma, stride);
      }
    }
    return {corner.luma, corner.chroma, stride};
  }

 private:
  /// The samples around the rectangle, which hold the rest of the outer windows.
  static constexpr int border = window_side;
  static constexpr int stride = largest.width * block_side + 2 * border;
  static constexpr int luma_rows = largest.height * block_side + 2 * border;

  void clear(const Rect& blocks) const {
    const int width = blocks.width * block_side + 2 * border;
    const int rows = blocks.height * block_side + 2 * border;
    for (std::ptrdiff_t y = 0; y < rows; ++y) std::fill_n(luma_ + y * stride, width, 0);
    for (std::ptrdiff_t y = 0; y < rows / 2; ++y) std::fill_n(chroma_ + y * stride, width, 0);
  }

  std::int16_t* luma_;
  std::int16_t* chroma_;
};

}  // namespace pelnet::detail::video
