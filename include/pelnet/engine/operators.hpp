// The table of operators on pictures. Each one's file holds all that the engine knows about it.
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

/// This gives each operator's kernel table a type of its own, even where two have the same table.
template <class Op>
struct KernelsOf {
  typename Op::Kernels kernels;
};

/// `entries` lists the operators. An object of this type is also a kernel table, which joins the
/// operators' own, so that src/kernels.cpp compiles them all for every ISA level.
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

}  // namespace pelnet::detail
