// Lowers any linear operator to at most three nodes. The convolution kernel reads and writes
// consecutive words, so gathers take care of what changes the resolution:
//
//     [ split columns ]  ->  convolve  ->  [ interleave phases ]
//     for a horizontal stride               for upsampling
#pragma once

#include <functional>

#include "pelnet/engine/compile/amx_packing.hpp"
#include "pelnet/engine/compile/gather.hpp"
#include "pelnet/engine/compile/packing.hpp"
#include "pelnet/engine/run/convolve_step.hpp"

namespace pelnet::detail {

/// This describes an operator in which each output is a weighted sum of input samples.
struct Linear {
  using AddWeight = std::function<void(const Source&, Word weight)>;

  int channels = 0;
  Reach reach;
  bool channelwise = false;  ///< Few outputs share an input.
  Bias bias = Bias::optional;
  std::size_t learned_weights = 0;  ///< Their number, which says how much memory to reserve.
  /// It calls `add_weight` for every sample that one output channel reads. When the operator
  /// upsamples, each phase has weights of its own.
  std::function<void(int channel, int phase_y, int phase_x, const AddWeight& add_weight)> weights;
};

/// Removes a horizontal stride, by polyphase decomposition. The columns of each phase of the stride
/// become channels of their own, and a shorter window then moves over them with a stride of 1.
class ColumnSplit {
 public:
  ColumnSplit(PlanBuilder& builder, const Value& in, const Reach& reach)
      : x_(reach.axes[x_axis]),
        phase_channels_(round_up(in.channels(), samples_in_word(in.format.type))),
        value_(x_.stride == 1 ? in : split(builder, in, reach.padding)) {}

  const Value& value() const { return value_; }

  /// Returns the operator's x axis over value().
  Axis axis() const { return x_.stride == 1 ? x_ : Axis::window(short_extent()); }

  /// Returns where a sample of the input is in value().
  Source locate(const Source& source) const {
    if (x_.stride == 1) return source;
    const int column = source.dx - x_.low;
    const int phase = column % x_.stride;
    return {phase * phase_channels_ + source.channel, source.dy, column / x_.stride};
  }

 private:
  int short_extent() const { return ceil_div(x_.extent(), x_.stride); }

  Value split(PlanBuilder& builder, const Value& in, Padding padding) const {
    const int phases = std::min(x_.stride, x_.extent());
    Axis columns = x_;
    columns.high = x_.low + phases - 1;
    // The shorter window takes these columns off again.
    columns.growth += (short_extent() - 1) * x_.stride;
    const auto source_of = [&](int c, int /*phase_y*/, int /*phase_x*/) {
      const int channel = c % phase_channels_;
      const int phase = c / phase_channels_;
      return Source{channel < in.channels() ? channel : no_channel, 0, x_.low + phase};
    };
    return gather(builder, in, phases * phase_channels_, {{Axis(), columns}, padding}, source_of);
  }

  Axis x_;
  int phase_channels_;  ///< The channels from one phase to the next. They fill whole words.
  Value value_;
};

/// Removes upsampling along one axis. All phases are computed at the input's resolution, as
/// channels, and are then interleaved.
struct PhaseSplit {
  Axis compute;
  Axis interleave;

  explicit PhaseSplit(const Axis& axis) : compute(axis) {
    if (axis.up == 1) return;
    // The output also needs this many positions past the input's end.
    const int extra = std::max(ceil_div(axis.growth + axis.shift, axis.up), 0);
    compute.up = 1;
    compute.shift = 0;
    compute.growth = extra;
    interleave = Axis::upsampling(axis.up);
    interleave.shift = axis.shift;
    interleave.growth = axis.growth - extra * axis.up;
  }
};

/// Returns the width of the next group, when `remaining` outputs are left. Wide groups load each
/// input less often, but multiply by zero where their outputs read different inputs.
inline int group_width(const Linear& op, Sample input, int remaining) {
  constexpr int half_group = max_group_channels / 2;
  // Integer outputs are packed four at a time. A float fills a word by itself.
  const int narrowest = input == Sample::f32 ? 1 : half_group;
  if (op.channelwise || remaining == 1) return narrowest;
  return remaining > half_group ? max_group_channels : half_group;
}

inline Status pack_phase(const Linear& op, const ColumnSplit& columns, int phase_y, int phase_x,
                         ConvPacker& packer, const MemoryBudget& budget, const Layer& layer) {
  int first = 0;
  while (first < op.channels) {
    const int width = group_width(op, columns.value().format.type, op.channels - first);
    const int used = std::min(width, op.channels - first);
    for (int c = 0; c < used; ++c) {
      op.weights(first + c, phase_y, phase_x, [&](const Source& source, Word weight) {
        const Source located = columns.locate(source);
        const ChannelRef& ref = columns.value()[located.channel];
        packer.add(c, ref.node, ref.index, located.dy, located.dx, weight);
      });
    }
    PELNET_TRY(packer.close_group(width, first, used));
    PELNET_TRY(budget.check(layer, packer.words()));
    first += width;
  }
  return {};
}

/// `first_column` is the least `dx` in the node's reach.
inline std::shared_ptr<const Step> make_convolve_step(PackedConv conv, int first_column) {
  AmxWeights amx;
  if (possible(Isa::amx)) {
    notice_amx_permission();
    amx = AmxPacker::pack(conv);
  }
  Indirection indirection;
  std::map<std::pair<int, int>, int> index_of_row;
  const auto entry_for = [&](const Tap& tap) {
    const int next_index = static_cast<int>(indirection.rows.size());
    const auto [row, is_new] = index_of_row.try_emplace({tap.node, tap.dy}, next_index);
    if (is_new) indirection.rows.push_back({tap.node, tap.dy});
    return Indirection::Entry{row->second, tap.plane, tap.dx - first_column};
  };
  indirection.taps.reserve(conv.taps.size());
  indirection.slabs.reserve(amx.slabs.size());
  for (const Tap& tap : conv.taps) indirection.taps.push_back(entry_for(tap));
  for (const Tap& slab : amx.slabs) indirection.slabs.push_back(entry_for(slab));
  // The step finds its inputs through the indirection alone.
  conv.taps = std::vector<Tap>();
  return std::make_shared<const ConvolveStep>(std::move(conv), std::move(amx),
                                              std::move(indirection));
}

/// `residual` may be null.
inline Result<Value> add_linear(PlanBuilder& builder, const Layer& layer, const Value& in,
                                const Linear& op, const EpilogueParameters& epilogue,
                                const Value* residual) {
  const int residual_node = residual != nullptr ? contiguous(builder, *residual).node() : no_node;
  const ColumnSplit columns(builder, in, op.reach);
  const PhaseSplit y(op.reach.axes[y_axis]);
  const PhaseSplit x(columns.axis());

  ConvPacker packer(layer, in.format, epilogue);
  packer.reserve(op.learned_weights);
  for (int phase_y = 0; phase_y < y.interleave.up; ++phase_y) {
    for (int phase_x = 0; phase_x < x.interleave.up; ++phase_x)
      PELNET_TRY(pack_phase(op, columns, phase_y, phase_x, packer, builder.budget(), layer));
  }
  const int packed_channels = packer.packed_channels();
  builder.budget().spend(packer.words());

  const Reach reach{{y.compute, x.compute}, op.reach.padding};
  Node node =
      node_reading(columns.value(), reach, make_convolve_step(packer.take(), x.compute.low));
  node.residual = residual_node;
  node.multiplies = true;
  node.saturates = true;
  Value all_phases = builder.add(std::move(node), epilogue.output, packed_channels);

  const int phases = y.interleave.up * x.interleave.up;
  if (phases == 1) {
    all_phases.refs.resize(static_cast<std::size_t>(op.channels));
    return all_phases;
  }
  const int phase_channels = packed_channels / phases;
  const auto source_of = [&](int channel, int phase_y, int phase_x) {
    return Source{(phase_y * x.interleave.up + phase_x) * phase_channels + channel};
  };
  return gather(builder, all_phases, op.channels, {{y.interleave, x.interleave}}, source_of);
}

}  // namespace pelnet::detail
