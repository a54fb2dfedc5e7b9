// Copies blocks between the canvas and the tiles on which normalized convolution runs.
#pragma once

#include "pelnet/kernels/steering.hpp"
#include "pelnet/tools/padder/canvas.hpp"

namespace pelnet::detail::padding {

/// The value of NormalizedTile::held for a sample that the convolution must not change.
inline constexpr Word held_sample = -1;

/// Loads a block, and `radius` samples around it where the canvas has them. Active samples are held
/// with the confidence 1. An inactive one gets `confidence(x, y)`, counted from the block's corner.
template <class Confidence>
void load_tile(const Canvas& canvas, const Rect& block, int radius, const Confidence& confidence,
               NormalizedTile& tile) {
  tile.reset(block.width, block.height);
  const int left = std::max(-radius, -block.x);
  const int top = std::max(-radius, -block.y);
  const int right = std::min(block.width + radius, canvas.width() - block.x);
  const int bottom = std::min(block.height + radius, canvas.height() - block.y);
  for (int y = top; y < bottom; ++y) {
    const std::int16_t* const samples = &canvas.samples.at(block.x, block.y + y);
    const std::uint8_t* const active = &canvas.active.at(block.x, block.y + y);
    for (int x = left; x < right; ++x) {
      const int at = NormalizedTile::index(x, y);
      tile.values[at] = samples[x];
      tile.confidence[at] = active[x] != 0 ? 1 : confidence(x, y);
      tile.held[at] |= active[x] != 0 ? held_sample : 0;
    }
  }
}

/// Rounds the tile's values to the nearest, and writes them to the block.
inline void store_tile(const NormalizedTile& tile, const Rect& block, const Canvas& canvas) {
  for (int y = 0; y < block.height; ++y) {
    const float* const values = tile.values + NormalizedTile::index(0, y);
    std::int16_t* const samples = &canvas.samples.at(block.x, block.y + y);
    for (int x = 0; x < block.width; ++x) {
      const int rounded = static_cast<int>(2 * values[x] + 1) / 2;
      samples[x] = static_cast<std::int16_t>(std::min(rounded, Canvas::peak));
    }
  }
}

}  // namespace pelnet::detail::padding
