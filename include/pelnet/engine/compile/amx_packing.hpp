// Lays out a packed layer's weights a second time, as the AMX kernel reads them.
#pragma once

#include <algorithm>
#include <map>

#include "pelnet/core/plane.hpp"
#include "pelnet/engine/run/packed_conv.hpp"

namespace pelnet::detail {

class AmxPacker {
 public:
  /// The result has no slabs where vectors would be faster, as for a layer that is mostly zeros.
  PELNET_COLD static AmxWeights pack(const PackedConv& conv) {
    if (conv.settings.input != Sample::u8 || conv.taps.empty()) return {};
    AmxWeights amx;
    find_slabs(conv.taps, amx);
    amx.outputs = conv.groups.back().first_channel + conv.groups.back().channels;
    const std::size_t matrices =
        amx.slabs.size() * static_cast<std::size_t>(ceil_div(amx.outputs, amx_side));
    if (conv.weights.size() < matrices * break_even_words) return {};
    amx.lines.resize(matrices * static_cast<std::size_t>(amx.depth));
    for (const ConvGroup& group : conv.groups) copy_weights(conv, group, amx);
    return amx;
  }

 private:
  /// A product of two tile registers takes 16 cycles however full they are, and their loads take as
  /// many again. In that time, vectors multiply by this many words of weights.
  static constexpr std::size_t break_even_words = 64;

  /// In this order, the planes of one input row at one offset are neighbours.
  static bool slab_order(const Tap& a, const Tap& b) {
    return std::tie(a.node, a.dy, a.dx, a.plane) < std::tie(b.node, b.dy, b.dx, b.plane);
  }

  /// All slabs have one depth. So a node's last slab may overlap the one before it, which then has
  /// zero weights for the planes that they share.
  static void find_slabs(const std::vector<Tap>& taps, AmxWeights& amx) {
    std::map<int, int> planes_of_node;
    for (const Tap& tap : taps) {
      int& planes = planes_of_node[tap.node];
      planes = std::max(planes, tap.plane + 1);
    }
    for (const auto& [node, planes] : planes_of_node) {
      const int fewest_slabs = ceil_div(planes, amx_side);
      amx.depth = std::min(amx.depth, ceil_div(planes, fewest_slabs));
    }
    for (Tap tap : taps) {
      const int last_start = planes_of_node[tap.node] - amx.depth;
      tap.plane = std::min(tap.plane / amx.depth * amx.depth, last_start);
      amx.slabs.push_back(tap);
    }
    std::sort(amx.slabs.begin(), amx.slabs.end(), slab_order);
    amx.slabs.erase(std::unique(amx.slabs.begin(), amx.slabs.end()), amx.slabs.end());
  }

  static void copy_weights(const PackedConv& conv, const ConvGroup& group, AmxWeights& amx) {
    const auto slab_count = static_cast<std::ptrdiff_t>(amx.slabs.size());
    for (int t = 0; t < group.taps; ++t) {
      const Tap& tap = conv.taps.data()[group.first_tap + t];
      // The last slab that starts at or before the tap holds it.
      const auto slab = std::upper_bound(amx.slabs.begin(), amx.slabs.end(), tap, slab_order) - 1;
      for (int c = 0; c < group.channels; ++c) {
        const int output = group.first_channel + c;
        const std::ptrdiff_t matrix = output / amx_side * slab_count + (slab - amx.slabs.begin());
        const std::ptrdiff_t row = matrix * amx_side + output % amx_side;
        const std::ptrdiff_t word = row * amx.depth + (tap.plane - slab->plane);
        amx.lines.data()[word / amx_side].words[word % amx_side] =
            conv.weights.data()[group.first_weight + t * group.weight_stride + c];
      }
    }
  }
};

}  // namespace pelnet::detail
