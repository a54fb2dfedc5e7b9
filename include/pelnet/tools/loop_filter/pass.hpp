// One run of a filter network over a plane, or over luma and 4:2:0 chroma together.
//
//              read            put_input               add_output            write
//     input ---------> pairs ------------> network -------------> pairs ---------> output
//         SampleLayout       ChannelFormat         ChannelFormat       SampleLayout
//
// A pair is two channels of one position of the network's grid, and a run is consecutive positions
// in one row (pairs.hpp).
//
// A SampleLayout (sample_layouts.hpp) knows the picture: its sample type, blocks, chroma, or the
// folding of depth (folding.hpp). A ChannelFormat (channel_formats.hpp) knows the network: integer
// or float. Neither knows the other, and a Pass only moves runs of pairs between them.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/tools/loop_filter/channel_formats.hpp"
#include "pelnet/tools/loop_filter/sample_layouts.hpp"

namespace pelnet::detail::filter {

/// The engine calls load() and store() from several threads at once, so a pass has no state.
class Pass {
 public:
  /// `chroma` is null where a lone plane is filtered. A model that takes chroma then sees mid-grey
  /// there, and its chroma output is dropped.
  Pass(const Attributes& attributes, const QpScaling& scaling, const ChannelFormat& channels,
       const SampleLayout& luma, const SampleLayout* chroma)
      : attributes_(attributes),
        scaling_(scaling),
        channels_(channels),
        luma_(luma),
        chroma_(chroma) {
    PELNET_ASSERT(chroma == nullptr || attributes.chroma);
  }

  /// Fills one row of the network's input.
  void load(const WordRow& row) const {
    for (int done = 0; done < row.count; done += max_run) {
      const PositionRun run = run_of(row, done);
      PairBuffer samples;
      for (int pair = 0; pair < luma_pairs(); ++pair) {
        luma_.read(pair, run, samples);
        channels_.put_input(samples, pair, run, row);
      }
      if (attributes_.chroma) {
        read_chroma(run, samples);
        channels_.put_input(samples, chroma_pair(), run, row);
      }
    }
    // The side inputs are the QP and the mark on the edges of the 8x8 grid.
    if (attributes_.qp_input) channels_.put_side_inputs(row);
  }

  /// Writes the samples of one row of the network's output.
  void store(const WordRow& row) const {
    for (int done = 0; done < row.count; done += max_run) {
      const PositionRun run = run_of(row, done);
      for (int pair = 0; pair < luma_pairs(); ++pair) store_pair(row, pair, run, luma_);
      if (chroma_ != nullptr) store_pair(row, chroma_pair(), run, *chroma_);
    }
  }

 private:
  /// The kernels round a run up to whole vectors, which must still fit in a PairBuffer.
  static_assert(max_run % max_lanes == 0);

  /// A position holds one luma sample or a 2x2 block, and each row of it is one pair. Cb and Cr are
  /// the next pair.
  int luma_pairs() const { return attributes_.block; }
  int chroma_pair() const { return luma_pairs(); }

  static PositionRun run_of(const WordRow& row, int done) {
    PELNET_ASSERT(row.x >= 0 && row.y >= 0);
    return {row.x + done, row.y, std::min(max_run, row.count - done)};
  }

  void read_chroma(const PositionRun& run, PairBuffer& samples) const {
    if (chroma_ != nullptr) {
      chroma_->read(chroma_pair(), run, samples);
    } else {
      const auto mid_grey = static_cast<std::uint16_t>((scaling_.peak + 1) / 2);
      std::fill_n(samples, 2 * max_run, mid_grey);
    }
  }

  /// A correction is added to the input's samples. Any other output is added to zeros.
  void store_pair(const WordRow& row, int pair, const PositionRun& run,
                  const SampleLayout& layout) const {
    PairBuffer samples;
    if (attributes_.correction) {
      layout.read(pair, run, samples);
    } else {
      std::fill_n(samples, 2 * max_run, std::uint16_t{0});
    }
    channels_.add_output(row, pair, run, samples);
    layout.write(pair, run, samples);
  }

  const Attributes& attributes_;
  const QpScaling& scaling_;
  const ChannelFormat& channels_;
  const SampleLayout& luma_;
  const SampleLayout* chroma_;
};

}  // namespace pelnet::detail::filter
