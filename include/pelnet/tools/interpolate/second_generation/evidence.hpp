// The evidence is the input of the second generation's network. Each of its positions stands for a
// square of 2x2 luma samples, and each of its planes holds four channels of 8 bits.
#pragma once

#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/interpolate/aligned_pairs.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/motion_field.hpp"

namespace pelnet::detail::interpolation {

/// Two planes follow those of FusionKernels::evidence: the best vector, and the foreground's vector
/// less the background's.
inline constexpr int best_vector_plane = evidence_planes;
inline constexpr int relative_vector_plane = evidence_planes + 1;
inline constexpr int evidence_channels = 4 * (evidence_planes + 2);

struct Evidence {
  const AlignedPairs* hypotheses;
  const MotionField& best;
  const MotionField& background;
  const MotionField& foreground;

  void load(const WordRow& row, Isa isa) const {
    HypothesisRows rows{{}, hypotheses[0].stride};
    for (int h = 0; h < hypothesis_count; ++h)
      rows.pairs[h] = hypotheses[h].at(2 * row.x, 2 * row.y);
    table_at<FusionKernels>(isa).evidence(rows, row.count, row.words, row.stride);
    load_vectors(row);
  }

 private:
  /// All the positions in a block get the same words.
  void load_vectors(const WordRow& row) const {
    constexpr int positions_per_block = block / 2;
    const int y = row.y / positions_per_block;
    int begin = 0;
    while (begin < row.count) {
      const int x = (row.x + begin) / positions_per_block;
      const int end = std::min((x + 1) * positions_per_block - row.x, row.count);
      const MotionVector front = foreground.at(x, y);
      const MotionVector back = background.at(x, y);
      const MotionVector relative{front.x - back.x, front.y - back.y};
      std::fill_n(row.plane(best_vector_plane) + begin, end - begin, encode(best.at(x, y)));
      std::fill_n(row.plane(relative_vector_plane) + begin, end - begin, encode(relative));
      begin = end;
    }
  }

  /// Four bytes, from the lowest: how far the vector leads up, left, right and down. Unlike signed
  /// components, these only change places when the picture is flipped or transposed.
  static Word encode(MotionVector v) {
    std::uint32_t word = 0;
    for (const int component : {v.y, v.x, -v.x, -v.y}) {
      // An eighth of a sample counts 2 up to two samples, and 1/4 beyond.
      const int length = std::max(component, 0);
      const int companded = (7 * std::min(length, 2 * whole_sample) + length) / 4;
      const int byte = std::min(byte_bias + companded, UINT8_MAX);
      word = word << 8 | static_cast<std::uint32_t>(byte);
    }
    return static_cast<Word>(word);
  }
};

}  // namespace pelnet::detail::interpolation
