// Fusion makes the middle picture from four aligned hypotheses. A network gives separable kernels
// for the best one, mixing weights for the others, and a correction. The third generation fuses in
// the same way.
#pragma once

#include "pelnet/engine/engine.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/tile.hpp"

namespace pelnet::detail::interpolation {

class HypothesisFusion {
 public:
  /// The network has one position for each square of 2x2 samples, in its output too. The output's
  /// planes of words are:
  ///
  ///   0..7    the taps of SeparableRow::kernels, which the square's four samples share
  ///   8..23   for each of the four samples in raster order, a word for each hypothesis
  ///
  /// The best hypothesis's word has the first picture's share in its low half, and the correction
  /// in its high half. The other hypotheses' words are the logits of FusionKernels::mix.
  static constexpr int tap_planes = separable_planes - 1;
  static constexpr int output_channels = 2 * (tap_planes + 4 * hypothesis_count);

  HypothesisFusion(Arena& arena, std::size_t engine_bytes) {
    for (int h = 0; h < hypothesis_count; ++h) {
      pairs_[h] = take_window_pairs(arena);
      luma_choices_[h] = take_window_words(arena);
    }
    engine_scratch_ = {arena.take<std::byte>(engine_bytes), engine_bytes};
  }

  /// The caller aligns a plane into these, one for each hypothesis, and then has it fused.
  const AlignedPairs* pairs() const { return pairs_; }

  /// `load_evidence(row)` fills a row of the network's input. `amend(x, y, count, values)` may
  /// change the aligned values from (x, y) of the window on, before they are written.
  template <class T, class LoadEvidence, class Amend>
  Status fuse_luma(const Tile<T>& tile, const Engine& engine, const LoadEvidence& load_evidence,
                   const Amend& amend) const {
    const auto load = [&](const WordRow& row, int /*worker*/) { load_evidence(row); };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      for (int first = 0; first < row.count; first += squares_per_run)
        fuse_squares(tile, row, first, std::min(squares_per_run, row.count - first), amend);
    };
    const Rect area = tile.area_in_window();
    const Rect squares{area.x / 2, area.y / 2, ceil_div(area.width, 2), ceil_div(area.height, 2)};
    return engine.run(tile.network_input_size(), squares, load, store, engine_scratch_,
                      tile.context());
  }

  /// Chroma takes luma's share and luma's mixing weights. It gets no kernels and no correction.
  template <class T>
  void fuse_chroma(const Tile<T>& tile, int plane) const {
    const auto mix = table_at<FusionKernels>(tile.isa()).mix;
    const auto mix_in_others = [&](const ChromaRow& row, Word* values) {
      Word logits[window_stride] = {};
      const int count = row.count;
      const int shift_x = row.shift_x;
      for (int h = best_hypothesis + 1; h < hypothesis_count; ++h) {
        const Word* const luma_logits = &luma_choices_[h].at(row.luma_start.x, row.luma_start.y);
        for (int i = 0; i < count; ++i) logits[i] = luma_logits[i << shift_x];
        mix(pairs_[h].at(row.start.x, row.start.y), logits, count, values);
      }
    };
    tile.blend_chroma(plane, pairs_[best_hypothesis], luma_choices_[best_hypothesis],
                      mix_in_others);
  }

 private:
  /// The output is fused in runs of this many squares, which bounds the buffers on the stack.
  static constexpr int squares_per_run = 64;
  static constexpr int samples_per_run = 2 * squares_per_run;
  /// The correction is in Q12, and its 1.0 stands for four 8-bit levels.
  static constexpr int correction_shift = 12 - 2 - level_bits;

  /// The network's output for a run of samples in one row: the taps, and then a plane for each
  /// hypothesis. The first `separable_planes` are laid out as SeparableRow::kernels.
  using RunOutput = Word[tap_planes + hypothesis_count][samples_per_run];

  /// Makes both rows of samples of `count` squares, from index `first` of the network's row on.
  template <class T, class Amend>
  void fuse_squares(const Tile<T>& tile, const WordRow& row, int first, int count,
                    const Amend& amend) const {
    const auto zip = table_at<RowKernels>(tile.isa()).zip;
    RunOutput output;
    for (int plane = 0; plane < tap_planes; ++plane) {
      const Word* const taps_of_squares = row.plane(plane) + first;
      zip(taps_of_squares, taps_of_squares, count, output[plane]);
    }
    // In a picture of odd size, the last squares are only half inside.
    const Rect area = tile.area_in_window();
    const int x = 2 * (row.x + first);
    const int samples = std::min(2 * count, area.x + area.width - x);
    const int bottom = std::min(2 * row.y + 2, area.y + area.height);
    for (int y = 2 * row.y; y < bottom; ++y) {
      const int left_planes = tap_planes + y % 2 * 2 * hypothesis_count;
      const int right_planes = left_planes + hypothesis_count;
      for (int h = 0; h < hypothesis_count; ++h) {
        zip(row.plane(left_planes + h) + first, row.plane(right_planes + h) + first, count,
            output[tap_planes + h]);
      }
      fuse_samples(tile, output, x, y, samples, amend);
    }
  }

  /// Makes `count` luma samples, from (x, y) of the window on.
  template <class T, class Amend>
  void fuse_samples(const Tile<T>& tile, const RunOutput& output, int x, int y, int count,
                    const Amend& amend) const {
    PELNET_ASSERT(count > 0 && count <= samples_per_run);
    Word values[samples_per_run];
    tile.filter_luma(pairs_[best_hypothesis], x, y, count, output[0], samples_per_run, values,
                     luma_choices_[best_hypothesis]);
    for (int h = best_hypothesis + 1; h < hypothesis_count; ++h) {
      const Word* const logits = output[tap_planes + h];
      table_at<FusionKernels>(tile.isa()).mix(pairs_[h].at(x, y), logits, count, values);
      std::copy_n(logits, count, &luma_choices_[h].at(x, y));
    }
    const Word* const corrections = output[tap_planes + best_hypothesis];
    for (int i = 0; i < count; ++i) values[i] += corrections[i] >> (16 + correction_shift);
    amend(x, y, count, values);
    tile.write_luma(values, x, y, count);
  }

  AlignedPairs pairs_[hypothesis_count];  ///< Each plane in turn overwrites these.
  /// What the network chose for each luma sample, which chroma reuses: the first picture's share in
  /// the best hypothesis, and the logits of the others.
  Plane<Word> luma_choices_[hypothesis_count];
  Scratch engine_scratch_;
};

}  // namespace pelnet::detail::interpolation
