// The table of operators. Each one's file holds all that the engine knows about it.
#pragma once

#include "pelnet/engine/operators/across_channels.hpp"
#include "pelnet/engine/operators/add.hpp"
#include "pelnet/engine/operators/average_pool.hpp"
#include "pelnet/engine/operators/concat.hpp"
#include "pelnet/engine/operators/conv.hpp"
#include "pelnet/engine/operators/conv_transpose.hpp"
#include "pelnet/engine/operators/frame.hpp"
#include "pelnet/engine/operators/gdn.hpp"
#include "pelnet/engine/operators/max_pool.hpp"
#include "pelnet/engine/operators/pointwise.hpp"
#include "pelnet/engine/operators/select.hpp"
#include "pelnet/engine/operators/shuffle.hpp"
#include "pelnet/engine/operators/upsample_bilinear.hpp"
#include "pelnet/engine/operators/upsample_nearest.hpp"

namespace pelnet::detail {

struct OperatorEntry {
  const char* name;
  std::size_t most_inputs;
  bool takes_activation;
  Result<Value> (*lower)(Lowering&);
};

template <class Op>
struct KernelsOf {
  typename Op::Kernels kernels;
};

/// As an object, it is the kernel table that joins those of all operators.
template <class... Ops>
struct OperatorTable : KernelsOf<Ops>... {
  static constexpr OperatorEntry entries[] = {
      {Ops::name, Ops::most_inputs, Ops::takes_activation, Ops::lower}...};
};

template <class... Ops, class Level>
constexpr OperatorTable<Ops...> make_table(OperatorTable<Ops...>* /*kind*/, Level level) {
  return {KernelsOf<Ops>{make_table(static_cast<typename Ops::Kernels*>(nullptr), level)}...};
}

namespace operators {
using Table = OperatorTable<  //
    Add, Average, AveragePool, Clip, Combine, Concat, Conv, ConvTranspose, Frame, Function, Gdn,
    Identity, InverseGdn, LayerNorm, MaxPool, PixelShuffle, PixelUnshuffle, Reduce, Select, Softmax,
    UpsampleBilinear, UpsampleNearest>;
}

template <class Op>
const typename Op::Kernels& kernels_of(Isa level) {
  return static_cast<const KernelsOf<Op>&>(table_at<operators::Table>(level)).kernels;
}

inline Result<const OperatorEntry*> find_operator(const Layer& layer) {
  const std::string op = layer.text("op");
  for (const OperatorEntry& entry : operators::Table::entries) {
    if (op == entry.name) return &entry;
  }
  return Status(Error::unsupported, "layer '", layer.name, "': unknown operator '", op, "'");
}

/// The other layers are pictures, which stream in rows.
inline bool takes_whole_tensors(const Layer& layer) { return layer.numbers.count("whole") != 0; }

/// Makes the checks that all operators share, around the layer's own lowering.
inline Result<Value> lower_layer(Lowering& at) {
  const Layer& layer = at.layer;
  if (takes_whole_tensors(layer))
    return Status(Error::unsupported, "layer '", layer.name,
                  "' takes whole tensors, as only a Network can");
  PELNET_TRY(layer.read("channels", 1, max_channels, &at.channels));
  PELNET_TRY_VALUE(format, read_format(layer));
  at.format = format;
  if (layer.text("op") == "input") return at.builder.add_input(format, at.channels);
  if (layer.text("op") == "output" && at.inputs.size() == 1) return at.inputs[0];
  PELNET_TRY_VALUE(op, find_operator(layer));
  for (const Value& input : at.inputs) {
    if ((input.format.type == Sample::f32) != at.real())
      return layer.error("float and integers are mixed");
  }
  if (at.inputs.empty()) return layer.error("it has no inputs");
  if (at.inputs.size() > op->most_inputs) return layer.error("it has too many inputs");
  if (!op->takes_activation && layer.text("activation", "none") != "none")
    return layer.error("it takes no activation");
  PELNET_TRY_VALUE(value, op->lower(at));
  if (value.channels() != at.channels)
    return layer.error("it declares ", at.channels, " channels but makes ", value.channels());
  if (!(value.format == format))
    return layer.error("its type or zero point differs from its input's");
  return value;
}

}  // namespace pelnet::detail
