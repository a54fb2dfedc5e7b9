// The weights of a linear layer, as the convolution kernels read them. ../compile/packing.hpp and
// ../compile/amx_packing.hpp make these.
#pragma once

#include <tuple>
#include <vector>

#include "pelnet/kernels/convolve.hpp"
#include "pelnet/kernels/tiles.hpp"

namespace pelnet::detail {

/// A tap is one plane of a node, at an offset from the output position's origin.
struct Tap {
  int node = 0;
  int plane = 0;
  int dy = 0;
  int dx = 0;

  auto key() const { return std::tie(node, plane, dy, dx); }
  bool operator<(const Tap& other) const { return key() < other.key(); }
  bool operator==(const Tap& other) const { return key() == other.key(); }
};

/// This owns what a ConvRow points to. It is the same for every ISA level.
struct PackedConv {
  ConvRow settings;  ///< Its types and shifts are set, and its pointers are not.
  std::vector<Tap> taps;
  std::vector<ConvGroup> groups;
  std::vector<Word> weights;
  std::vector<int> runs;

  /// Returns the kernel's arguments, except for the input and output rows.
  ConvRow row() const {
    ConvRow result = settings;
    result.groups = groups.data();
    result.group_count = static_cast<int>(groups.size());
    result.weights = weights.data();
    result.runs = runs.data();
    return result;
  }
};

/// The same weights in the order of the AMX kernel. It has no slabs if the layer does not use AMX.
struct AmxWeights {
  /// Tile registers load faster from whole cache lines.
  struct alignas(64) CacheLine {
    Word words[amx_side];
  };

  std::vector<Tap> slabs;  ///< The first plane of each slab.
  int depth = amx_side;    ///< The planes in each slab.
  int outputs = 0;
  std::vector<CacheLine> lines;

  /// `pointers` says where each slab lies for the current row.
  AmxRow row(const Slab* pointers) const {
    return {pointers, static_cast<int>(slabs.size()), depth, outputs, lines[0].words};
  }
};

}  // namespace pelnet::detail
