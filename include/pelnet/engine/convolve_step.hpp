// The node that runs the convolution kernel.
#pragma once

#include "pelnet/engine/packing.hpp"
#include "pelnet/engine/rings.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

class ConvolveStep final : public Step {
 public:
  /// `first_column` is the least `dx` that the node reaches.
  ConvolveStep(PackedConv conv, int first_column) : conv_(std::move(conv)) {
    std::map<std::pair<int, int>, int> known;
    for (const Tap& tap : conv_.taps) {
      const auto [row, fresh] =
          known.try_emplace({tap.node, tap.dy}, static_cast<int>(known.size()));
      if (fresh) rows_.push_back({tap.node, 0, tap.dy, 0});
      fetches_.push_back({row->second, tap.plane, tap.dx - first_column});
    }
  }

  std::size_t scratch_bytes() const override {
    return rows_.size() * sizeof(WordRow) + fetches_.size() * sizeof(const Word*);
  }

  void compute(const StepCall& call) const override {
    auto* const rows = reinterpret_cast<WordRow*>(call.scratch);
    auto* const taps = reinterpret_cast<const Word**>(rows + rows_.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) rows[i] = call.input(rows_[i].node, rows_[i].dy);
    const Word** next = taps;
    for (const Fetch& tap : fetches_) *next++ = rows[tap.row].plane(tap.plane) + tap.column;
    ConvRow row = conv_.row();
    row.taps = taps;
    row.width = call.out.count;
    row.out = call.out.words;
    row.out_stride = call.out.stride;
    if (call.node.residual >= 0) {
      const WordRow residual = call.residual();
      row.residual = residual.words;
      row.residual_stride = residual.stride;
    }
    if (row.input == Sample::u8) return table_at<ConvKernels<Sample::u8>>(call.level).convolve(row);
    if (row.input == Sample::i16)
      return table_at<ConvKernels<Sample::i16>>(call.level).convolve(row);
    table_at<ConvKernels<Sample::f32>>(call.level).convolve(row);
  }

 private:
  /// A tap, by its place in `rows_`.
  struct Fetch {
    int row = 0;
    int plane = 0;
    int column = 0;
  };

  PackedConv conv_;
  std::vector<Tap> rows_;  ///< each input row that the taps read, once
  std::vector<Fetch> fetches_;
};

}  // namespace pelnet::detail
