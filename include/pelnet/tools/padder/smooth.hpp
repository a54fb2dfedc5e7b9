// Plain normalized convolution, from coarse to fine so that values travel any distance.
#pragma once

#include "pelnet/kernels/steering.hpp"
#include "pelnet/tools/padder/canvas.hpp"

namespace pelnet::detail {

/// Active samples are held with confidence 1; inactive ones get `guess(x, y)`.
template <class Guess>
void load_tile(const Canvas& canvas, const Rect& block, int radius, const Guess& guess,
               NormalizedTile& tile) {
  tile.reset(block.width, block.height);
  const int left = std::max(-radius, -block.x),
            right = std::min(block.width + radius, canvas.width() - block.x);
  const int bottom = std::min(block.height + radius, canvas.height() - block.y);
  for (int y = std::max(-radius, -block.y); y < bottom; ++y) {
    const std::int16_t* const samples = &canvas.samples.at(block.x, block.y + y);
    const std::uint8_t* const active = &canvas.active.at(block.x, block.y + y);
    for (int x = left; x < right; ++x) {
      const int at = NormalizedTile::index(x, y);
      tile.values[at] = samples[x];
      tile.confidence[at] = active[x] != 0 ? 1 : guess(x, y);
      tile.held[at] |= active[x] != 0 ? -1 : 0;
    }
  }
}

inline void store_tile(const NormalizedTile& tile, const Rect& block, const Canvas& canvas) {
  for (int y = 0; y < block.height; ++y) {
    const float* const values = tile.values + NormalizedTile::index(0, y);
    std::int16_t* const samples = &canvas.samples.at(block.x, block.y + y);
    for (int x = 0; x < block.width; ++x) {
      samples[x] = static_cast<std::int16_t>(
          std::min(static_cast<int>(2 * values[x] + 1) / 2, Canvas::peak));
    }
  }
}

class SmoothFill {
 public:
  /// For canvases up to this size.
  SmoothFill(Arena& arena, int width, int height) {
    for (Canvas* level = levels_; width > 1 || height > 1; ++level) {
      width = ceil_div(width, 2);
      height = ceil_div(height, 2);
      *level = Canvas::take(arena, width, height);
    }
  }

  /// `tiles` has one for each worker.
  void run(const Canvas& canvas, const NormalizedKernels& kernels, NormalizedTile* tiles,
           const Context& context, int level = 0) const {
    if (canvas.width() == 1 && canvas.height() == 1) return;
    const Rect half{0, 0, ceil_div(canvas.width(), 2), ceil_div(canvas.height(), 2)};
    const Canvas coarse{levels_[level].samples.crop(half), levels_[level].active.crop(half)};
    for_each_row(context, coarse.height(), [&](int y) { reduce(canvas, coarse, y); });
    run(coarse, kernels, tiles, context, level + 1);
    for_each_row(context, canvas.height(), [&](int y) { expand(coarse, canvas, y); });
    const SteeringKernel kernel = NormalizedTile::steer(kernels, {1, 1, 0, 1.0F, 2});
    for_each_open_block(canvas, NormalizedTile::side, context, [&](const Rect& block, int worker) {
      load_tile(
          canvas, block, kernel.radius(), [](int, int) { return 0.5F; }, tiles[worker]);
      for (int pass = 0; pass < 3; ++pass) tiles[worker].pass(kernels, kernel);
      store_tile(tiles[worker], block, canvas);
    });
  }

 private:
  static void reduce(const Canvas& fine, const Canvas& coarse, int y) {
    const int below = std::min(2 * y + 1, fine.height() - 1);
    const std::int16_t *s0 = fine.samples.row(2 * y), *s1 = fine.samples.row(below);
    const std::uint8_t *a0 = fine.active.row(2 * y), *a1 = fine.active.row(below);
    for (int x = 0; x < coarse.width(); ++x) {
      const int l = 2 * x, r = std::min(l + 1, fine.width() - 1);
      const int mass = a0[l] + a0[r] + a1[l] + a1[r];
      const int sum = a0[l] * s0[l] + a0[r] * s0[r] + a1[l] * s1[l] + a1[r] * s1[r];
      coarse.samples.at(x, y) =
          static_cast<std::int16_t>(mass > 0 ? (sum + mass / 2) / mass : Canvas::grey);
      coarse.active.at(x, y) = static_cast<std::uint8_t>((mass + 3) / 4);
    }
  }

  /// Bilinear, into the inactive samples.
  static void expand(const Canvas& coarse, const Canvas& fine, int y) {
    const auto other = [](int i, int size) {
      return std::clamp(i / 2 + 2 * (i & 1) - 1, 0, size - 1);
    };
    const std::int16_t *own = coarse.samples.row(y / 2),
                       *next = coarse.samples.row(other(y, coarse.height()));
    for (int x = 0; x < fine.width(); ++x) {
      if (fine.active.at(x, y) != 0) continue;
      const int u = x / 2, v = other(x, coarse.width());
      fine.samples.at(x, y) =
          static_cast<std::int16_t>((9 * own[u] + 3 * (own[v] + next[u]) + next[v] + 8) / 16);
    }
  }

  Canvas levels_[16];
};

}  // namespace pelnet::detail
