// The input of the network that fuses hypotheses.
#pragma once

#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/tools/interpolate/align.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"

namespace pelnet::detail::interpolation {

/// What the kernel makes of the samples; then the best vector, and the foreground's less the
/// background's.
inline constexpr int evidence_channels = 4 * (evidence_planes + 2);

struct Evidence {
  const Aligned* hypotheses;
  const Field &best, &background, &foreground;

  /// A position stands for 2x2 samples.
  void load(const WordRow& row, Isa level) const {
    HypothesisRows rows{{}, hypotheses[0].stride};
    for (int h = 0; h < hypothesis_count; ++h)
      rows.pairs[h] = hypotheses[h].at(2 * row.x, 2 * row.y);
    table_at<FusionKernels>(level).evidence(rows, row.count, row.words, row.stride);
    constexpr int each = block / 2;
    const int y = row.y / each;
    for (int i = 0; i < row.count;) {
      const int x = (row.x + i) / each, count = std::min((x + 1) * each - row.x, row.count) - i;
      const Vector front = foreground.at(x, y), back = background.at(x, y);
      std::fill_n(row.plane(evidence_planes) + i, count, directions(best.at(x, y)));
      std::fill_n(row.plane(evidence_planes + 1) + i, count,
                  directions({front.x - back.x, front.y - back.y}));
      i += count;
    }
  }

 private:
  /// How far it leads up, left, right and down. Unlike signed parts, these only change places when
  /// the picture is turned. An eighth counts 2 up to 2 samples, and a quarter beyond.
  static Word directions(Vector v) {
    std::uint32_t word = 0;
    for (const int part : {v.y, v.x, -v.x, -v.y}) {
      const int length = std::max(part, 0);
      const int size = (7 * std::min(length, 2 * whole_sample) + length) / 4;
      word = word << 8 | static_cast<std::uint32_t>(std::min(byte_bias + size, UINT8_MAX));
    }
    return static_cast<Word>(word);
  }
};

}  // namespace pelnet::detail::interpolation
