// The node that runs the convolution kernel.
#pragma once

#include "pelnet/engine/rings.hpp"
#include "pelnet/engine/tile_packing.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// All that a kernel needs but its taps.
inline ConvRow row_of(const PackedConv& conv, const StepCall& call) {
  ConvRow row = conv.row();
  row.width = call.out.count;
  row.out = call.out.words;
  row.out_stride = call.out.stride;
  if (call.node.residual >= 0) {
    const WordRow residual = call.residual();
    row.residual = residual.words;
    row.residual_stride = residual.stride;
  }
  return row;
}

class ConvolveStep final : public Step {
 public:
  /// `first_column` is the least `dx` that the node reaches.
  ConvolveStep(PackedConv conv, int first_column) : conv_(std::move(conv)) {
    std::map<std::pair<int, int>, int> known;
    const auto fetch = [&](const Tap& tap) {
      const auto [row, fresh] =
          known.try_emplace({tap.node, tap.dy}, static_cast<int>(known.size()));
      if (fresh) rows_.push_back({tap.node, 0, tap.dy, 0});
      return Fetch{row->second, tap.plane, tap.dx - first_column};
    };
    for (const Tap& tap : conv_.taps) taps_.push_back(fetch(tap));
    if (!possible(Isa::amx)) return;
    notice_amx_permission();
    tiles_.pack(conv_);
    for (const Tap& slab : tiles_.slabs()) slabs_.push_back(fetch(slab));
  }

  /// The same on every processor: there are never more slabs than taps.
  std::size_t scratch_bytes() const override {
    return rows_.size() * sizeof(WordRow) + taps_.size() * sizeof(Slab);
  }

  void compute(const StepCall& call) const override {
    auto* const rows = reinterpret_cast<WordRow*>(call.scratch);
    for (std::size_t i = 0; i < rows_.size(); ++i) rows[i] = call.input(rows_[i].node, rows_[i].dy);
    ConvRow row = row_of(conv_, call);
    if (call.level == Isa::amx && !slabs_.empty()) {
      auto* const slabs = reinterpret_cast<Slab*>(rows + rows_.size());
      Slab* next = slabs;
      for (const Fetch& slab : slabs_) *next++ = {slab.in(rows), rows[slab.row].stride};
      return table_at<TileKernels>(call.level).convolve(row, tiles_.row(slabs));
    }
    auto* next = reinterpret_cast<const Word**>(rows + rows_.size());
    row.taps = next;
    for (const Fetch& tap : taps_) *next++ = tap.in(rows);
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

    const Word* in(const WordRow* rows) const { return rows[row].plane(plane) + column; }
  };

  PackedConv conv_;
  PackedTiles tiles_;
  std::vector<Tap> rows_;  ///< each input row that the taps read, once
  std::vector<Fetch> taps_, slabs_;
};

}  // namespace pelnet::detail
