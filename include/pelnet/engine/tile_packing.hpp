// Lays out a packed layer's weights a second time, as the AMX kernel reads them.
#pragma once

#include "pelnet/engine/packing.hpp"
#include "pelnet/kernels/tiles.hpp"

namespace pelnet::detail {

class PackedTiles {
 public:
  /// Stays empty where vectors would be faster, as for a layer that is mostly zeros.
  PELNET_COLD void pack(const PackedConv& conv) {
    if (conv.settings.input != Sample::u8 || conv.taps.empty()) return;
    find_slabs(conv.taps);
    outputs_ = conv.groups.back().first_channel + conv.groups.back().channels;
    const std::size_t count =
        slabs_.size() * static_cast<std::size_t>(ceil_div(outputs_, tile_side));
    if (conv.weights.size() < count * least_words) return slabs_.clear();
    lines_.resize(count * static_cast<std::size_t>(depth_));
    for (const ConvGroup& group : conv.groups) copy_weights(conv, group);
  }

  /// The first plane of each.
  const std::vector<Tap>& slabs() const { return slabs_; }
  TileRow row(const Slab* slabs) const {
    return {slabs, static_cast<int>(slabs_.size()), depth_, outputs_, lines_[0].words};
  }

 private:
  /// A product of tiles takes 16 cycles, however full, and its loads as many again. In that time
  /// vectors multiply by this many words of weights.
  static constexpr std::size_t least_words = 64;

  /// Tiles load faster from whole cache lines.
  struct alignas(64) Line {
    Word words[tile_side];
  };

  static bool before(const Tap& a, const Tap& b) {
    return std::tie(a.node, a.dy, a.dx, a.plane) < std::tie(b.node, b.dy, b.dx, b.plane);
  }

  /// All slabs have one depth. So a node's last may overlap the one before, with zero weights.
  void find_slabs(const std::vector<Tap>& taps) {
    std::map<int, int> planes;  // of each node
    for (const Tap& tap : taps) planes[tap.node] = std::max(planes[tap.node], tap.plane + 1);
    for (const auto& [node, count] : planes)
      depth_ = std::min(depth_, ceil_div(count, ceil_div(count, tile_side)));
    for (Tap tap : taps) {
      tap.plane = std::min(tap.plane / depth_ * depth_, planes[tap.node] - depth_);
      slabs_.push_back(tap);
    }
    std::sort(slabs_.begin(), slabs_.end(), before);
    slabs_.erase(std::unique(slabs_.begin(), slabs_.end()), slabs_.end());
  }

  void copy_weights(const PackedConv& conv, const ConvGroup& group) {
    const auto slab_count = static_cast<std::ptrdiff_t>(slabs_.size());
    for (int t = 0; t < group.taps; ++t) {
      const Tap& tap = conv.taps.data()[group.first_tap + t];
      // The last slab that starts at or before the tap holds it.
      const auto slab = std::upper_bound(slabs_.begin(), slabs_.end(), tap, before) - 1;
      for (int c = 0; c < group.channels; ++c) {
        const int output = group.first_channel + c;
        const std::ptrdiff_t tile = output / tile_side * slab_count + (slab - slabs_.begin());
        const std::ptrdiff_t at =
            (tile * tile_side + output % tile_side) * depth_ + tap.plane - slab->plane;
        lines_.data()[at / tile_side].words[at % tile_side] =
            conv.weights.data()[group.first_weight + t * group.weight_stride + c];
      }
    }
  }

  std::vector<Tap> slabs_;
  int depth_ = tile_side;
  int outputs_ = 0;
  std::vector<Line> lines_;
};

}  // namespace pelnet::detail
