// Any linear operator as up to three nodes. The convolution kernel reads and writes consecutive
// words, so a gather before it takes care of a horizontal stride, and one after it of upsampling.
#pragma once

#include <functional>

#include "pelnet/engine/convolve_step.hpp"
#include "pelnet/engine/gather.hpp"

namespace pelnet::detail {

/// With `up` above 1, each of the up * up phases has weights of its own.
struct Linear {
  using Emit = std::function<void(const Source&, Word weight)>;

  int channels = 0;
  Reach reach;
  bool channelwise = false;  ///< few outputs share an input
  Bias bias = Bias::optional;
  std::function<void(int channel, int phase_y, int phase_x, const Emit&)> weights;
};

/// Removes a horizontal stride: the columns of each phase of the stride become channels of their
/// own, over which a shorter window then moves one step at a time.
class ColumnSplit {
 public:
  ColumnSplit(Builder& builder, const Value& in, const Reach& reach)
      : x_(reach.axes[1]),
        pitch_(round_up(in.channels(), samples_in_word(in.format.type))),
        value_(x_.stride == 1 ? in : split(builder, in, reach.edge_padding)) {}

  const Value& value() const { return value_; }
  /// The x axis over value().
  Axis axis() const { return x_.stride == 1 ? x_ : Axis::window(steps()); }
  /// Where a sample of the input is in value().
  Source locate(const Source& from) const {
    if (x_.stride == 1) return from;
    const int column = from.dx - x_.low;
    return {column % x_.stride * pitch_ + from.channel, from.dy, column / x_.stride};
  }

 private:
  /// The strides that the window spans.
  int steps() const { return ceil_div(x_.extent(), x_.stride); }

  Value split(Builder& builder, const Value& in, bool edge_padding) const {
    const int phases = std::min(x_.stride, x_.extent());
    Axis columns = x_;
    columns.high = x_.low + phases - 1;
    columns.growth += (steps() - 1) * x_.stride;  // what the shorter window takes off again
    return gather(
        builder, in, phases * pitch_, {{{}, columns}, edge_padding}, [&](int c, int, int) {
          return Source{c % pitch_ < in.channels() ? c % pitch_ : -1, 0, x_.low + c / pitch_};
        });
  }

  Axis x_;
  int pitch_;  ///< channels from one phase to the next: whole words
  Value value_;
};

/// Removes upsampling: all phases are computed at the input's resolution, as channels, and then
/// interleaved.
struct PhaseSplit {
  Axis compute, interleave;

  explicit PhaseSplit(const Axis& axis) : compute(axis) {
    if (axis.up == 1) return;
    // Positions past the input's end that the output still needs.
    const int extra = std::max(ceil_div(axis.growth + axis.shift, axis.up), 0);
    compute.up = 1;
    compute.shift = 0;
    compute.growth = extra;
    interleave = Axis::upsampling(axis.up);
    interleave.shift = axis.shift;
    interleave.growth = axis.growth - extra * axis.up;
  }
};

/// The outputs in the next group, of `left` that remain. Wide groups load each input less often,
/// but multiply by zero where their outputs read different inputs.
inline int group_width(const Linear& op, Sample input, int left) {
  // Integer outputs are packed four at a time; a float fills a word by itself.
  const int narrowest = input == Sample::f32 ? 1 : max_group_channels / 2;
  if (op.channelwise || left == 1) return narrowest;
  return left > max_group_channels / 2 ? max_group_channels : max_group_channels / 2;
}

inline Status pack_phase(const Linear& op, const ColumnSplit& columns, int phase_y, int phase_x,
                         ConvPacker& packer, const Builder& builder, const Layer& layer) {
  for (int first = 0, width = 0; first < op.channels; first += width) {
    width = group_width(op, columns.value().format.type, op.channels - first);
    const int used = std::min(width, op.channels - first);
    for (int c = 0; c < used; ++c) {
      op.weights(first + c, phase_y, phase_x, [&](const Source& from, Word weight) {
        const Source at = columns.locate(from);
        const Slot& slot = columns.value()[at.channel];
        packer.add(c, slot.node, slot.index, at.dy, at.dx, weight);
      });
    }
    PELNET_TRY(packer.close(width, first, used));
    PELNET_TRY(builder.check_budget(layer, packer.words()));
  }
  return {};
}

/// `residual` may be null.
inline Result<Value> add_linear(Builder& builder, const Layer& layer, const Value& in,
                                const Linear& op, const Finish& finish, const Value* residual) {
  const int skip = residual != nullptr ? contiguous(builder, *residual)[0].node : -1;
  const ColumnSplit columns(builder, in, op.reach);
  const PhaseSplit y(op.reach.axes[0]), x(columns.axis());
  const int across = x.interleave.up, phases = y.interleave.up * across;

  ConvPacker packer(layer, in.format, finish);
  for (int phase = 0; phase < phases; ++phase)
    PELNET_TRY(pack_phase(op, columns, phase / across, phase % across, packer, builder, layer));
  const int slots = packer.slots();
  builder.spend(packer.words());

  Node node = Builder::reader(columns.value(), {{y.compute, x.compute}, op.reach.edge_padding},
                              std::make_shared<const ConvolveStep>(packer.take(), x.compute.low));
  node.residual = skip;
  node.multiplies = node.saturates = true;
  Value sums = builder.add(std::move(node), finish.output, slots);
  if (phases == 1) {
    sums.slots.resize(static_cast<std::size_t>(op.channels));
    return sums;
  }
  return gather(
      builder, sums, op.channels, {{y.interleave, x.interleave}},
      [&](int c, int py, int px) { return Source{(py * across + px) * (slots / phases) + c}; });
}

}  // namespace pelnet::detail
