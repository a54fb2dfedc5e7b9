// One run of a network that sees a depth map only as differences between neighbours, in quantiser
// steps. So it works at any distance and in any unit, and cliffs and holes cannot swamp it.
#pragma once

#include <array>

#include "pelnet/engine/engine.hpp"
#include "pelnet/tools/loop_filter/depth_map.hpp"

namespace pelnet::detail::filter {

/// Each position is 2x2 samples. Its bytes are each sample's differences to the left, right, above
/// and below; then four marks of holes; then four of the 8x8 grid. Training mirrors this.
template <class T>
class DifferencePass {
 public:
  static constexpr int input_channels = 4 * 4 + 4 + 4, output_channels = 4;

  DifferencePass(const DepthMap<T>& map, const Rect& region, int output_unit)
      : map_(map),
        region_(region),
        step_(quantiser_step(map.coding.qp)),
        to_index_((std::int64_t{index_unit} << (step_bits + fraction_bits)) / step_),
        // The network's 1.0 is half a step.
        to_change_((step_ << fraction_bits) / (std::int64_t{2} * output_unit << step_bits)) {}

  void load(const WordRow& row) const {
    for (int i = 0; i < row.count; ++i) {
      const int x = 2 * (row.x + i), y = 2 * row.y;
      int near[4][4];
      gather(x - 1, y - 1, near);
      std::uint8_t bytes[input_channels / 4][4];
      for (int phase = 0; phase < 4; ++phase) {
        const int u = 1 + phase % 2, v = 1 + phase / 2, own = near[v][u];
        const int others[4] = {near[v][u - 1], near[v][u + 1], near[v - 1][u], near[v + 1][u]};
        for (int k = 0; k < 4; ++k) bytes[phase][k] = byte_of(own, others[k]);
        bytes[4][phase] = mark(map_.is_hole(own) ? 2 : 0);
        bytes[5][phase] = mark(on_grid(x + u - 1) + on_grid(y + v - 1));
      }
      for (int p = 0; p < input_channels / 4; ++p) std::memcpy(row.plane(p) + i, bytes[p], 4);
    }
  }

  void store(const WordRow& row) const {
    const int first = std::max(2 * row.x, region_.x);
    const int last = std::min(2 * (row.x + row.count), region_.x + region_.width);
    for (int y = 2 * row.y; y < 2 * row.y + 2; ++y) {
      if (y < region_.y || y >= region_.y + region_.height) continue;
      for (int x = first; x < last; ++x) {
        const auto output =
            static_cast<std::int16_t>(row.plane(y % 2)[x / 2 - row.x] >> (x % 2 * 16));
        const std::int64_t change = output * to_change_ + (1 << (fraction_bits - 1));
        map_.put_changed(x, y, static_cast<int>(change >> fraction_bits));
      }
    }
  }

 private:
  static constexpr int fraction_bits = 16;
  /// Differences count in 64ths of a step, up to 32 steps.
  static constexpr int index_unit = 64, largest_index = 32 * index_unit;

  /// 127 * d / (d + 2 steps): fine for coding noise, and a cliff is still taller than a slope.
  static constexpr std::array<std::uint8_t, largest_index + 1> companded = [] {
    std::array<std::uint8_t, largest_index + 1> table{};
    for (std::size_t i = 0; i < table.size(); ++i) {
      const std::size_t divisor = i + std::size_t{2} * index_unit;
      table[i] = static_cast<std::uint8_t>((127 * i + divisor / 2) / divisor);
    }
    return table;
  }();

  static int on_grid(int position) { return (position + 1) % 8 < 2 ? 1 : 0; }
  /// Up to 2, which the network sees as 1.0.
  static std::uint8_t mark(int count) { return static_cast<std::uint8_t>(byte_bias + 16 * count); }

  void gather(int left, int top, int (&near)[4][4]) const {
    const bool inside = map_.in.contains({left, top, 4, 4});
    const int peak = map_.peak();
    for (int v = 0; v < 4; ++v) {
      for (int u = 0; u < 4; ++u) {
        near[v][u] =
            inside ? std::min<int>(
                         static_cast<std::make_unsigned_t<T>>(map_.in.at(left + u, top + v)), peak)
                   : map_.at(left + u, top + v);
      }
    }
  }

  std::uint8_t byte_of(int own, int other) const {
    const int difference = map_.is_hole(own) || map_.is_hole(other) ? 0 : other - own;
    const std::int64_t index = std::abs(difference) * to_index_ >> fraction_bits;
    const int size =
        companded[static_cast<std::size_t>(std::min<std::int64_t>(index, largest_index))];
    return static_cast<std::uint8_t>(byte_bias + (difference < 0 ? -size : size));
  }

  const DepthMap<T>& map_;
  Rect region_;
  std::int64_t step_, to_index_, to_change_;
};

}  // namespace pelnet::detail::filter
