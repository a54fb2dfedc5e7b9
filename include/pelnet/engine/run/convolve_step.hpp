// The step of every linear layer. It builds an indirection buffer, which holds a pointer into the
// rings for each tap, and calls the convolution kernel.
#pragma once

#include "pelnet/engine/run/packed_conv.hpp"
#include "pelnet/engine/run/rings.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail {

/// Returns the kernel's arguments for the row of `call`, except for the indirection buffer.
inline ConvRow conv_row_for(const PackedConv& conv, const StepCall& call) {
  ConvRow row = conv.row();
  row.width = call.out.count;
  row.out = call.out.words;
  row.out_stride = call.out.stride;
  if (call.node.residual != no_node) {
    const WordRow residual = call.residual();
    row.residual = residual.words;
    row.residual_stride = residual.stride;
  }
  return row;
}

/// This says how to build the indirection buffer. Many taps share an input row, and finding a row
/// in its ring takes a division, so each row is found once.
struct Indirection {
  struct InputRow {
    int node = 0;
    int dy = 0;
  };

  struct Entry {
    int row = 0;  ///< An index into `rows`.
    int plane = 0;
    int column = 0;  ///< It counts from the first column that the node reads.

    const Word* pointer(const WordRow* found) const { return found[row].plane(plane) + column; }
  };

  std::vector<InputRow> rows;
  std::vector<Entry> taps;   ///< There is one for each of PackedConv::taps.
  std::vector<Entry> slabs;  ///< There is one for each of AmxWeights::slabs.
};

class ConvolveStep final : public Step {
 public:
  ConvolveStep(PackedConv conv, AmxWeights amx, Indirection indirection)
      : conv_(std::move(conv)), amx_(std::move(amx)), indirection_(std::move(indirection)) {
    PELNET_ASSERT(indirection_.slabs.size() <= indirection_.taps.size());
  }

  /// The scratch holds the input rows and then the indirection buffer. Its size is the same on
  /// every processor, since there are never more slabs than taps.
  std::size_t scratch_bytes() const override {
    return indirection_.rows.size() * sizeof(WordRow) + indirection_.taps.size() * sizeof(Slab);
  }

  std::size_t operations() const override { return conv_.weights.size(); }

  void compute(const StepCall& call) const override {
    auto* const rows = reinterpret_cast<WordRow*>(call.scratch);
    WordRow* rows_end = rows;
    for (const Indirection::InputRow& input : indirection_.rows)
      *rows_end++ = call.input(input.node, input.dy);
    ConvRow row = conv_row_for(conv_, call);

    if (call.level == Isa::amx && !indirection_.slabs.empty()) {
      auto* const slabs = reinterpret_cast<Slab*>(rows_end);
      Slab* next = slabs;
      for (const Indirection::Entry& slab : indirection_.slabs)
        *next++ = {slab.pointer(rows), rows[slab.row].stride};
      table_at<TileKernels>(call.level).convolve(row, amx_.row(slabs));
      return;
    }

    auto* next = reinterpret_cast<const Word**>(rows_end);
    row.taps = next;
    for (const Indirection::Entry& tap : indirection_.taps) *next++ = tap.pointer(rows);
    if (row.input == Sample::u8) {
      table_at<ConvKernels<Sample::u8>>(call.level).convolve(row);
    } else if (row.input == Sample::i16) {
      table_at<ConvKernels<Sample::i16>>(call.level).convolve(row);
    } else {
      table_at<ConvKernels<Sample::f32>>(call.level).convolve(row);
    }
  }

 private:
  PackedConv conv_;
  AmxWeights amx_;
  Indirection indirection_;
};

}  // namespace pelnet::detail
