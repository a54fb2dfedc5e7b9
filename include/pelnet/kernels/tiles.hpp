// The convolution of bytes on Intel AMX. A tile load with the planes' stride gives up to 16 planes
// by 16 positions, so the features keep their layout. Only the weights need a second one.
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

inline constexpr int tile_side = 16;  ///< the most rows of a tile, and the most words in each

/// Neighbouring planes of one input row.
struct Slab {
  const Word* words;
  std::ptrdiff_t stride;  ///< 0 for a row of padding
};

/// Stands for a ConvRow's taps and weights.
struct TileRow {
  const Slab* slabs;
  int slab_count;
  int depth;  ///< planes in each slab
  int outputs;
  const Word* weights;  ///< [each 16 outputs][slab][output][plane], with zeros past the last output
};

struct TileKernels {
  /// Null but on AMX. Rounds the width up to two vectors.
  void (*convolve)(const ConvRow& row, const TileRow& tiles);
};

template <class Level>
constexpr TileKernels make_table(TileKernels* /*kind*/, Level /*level*/) {
  return {nullptr};
}

}  // namespace pelnet::detail

#if defined(PELNET_TARGET_amx) && defined(PELNET_COMPILES_KERNELS)
PELNET_BEGIN_TARGET(PELNET_TARGET_amx)
namespace pelnet::detail::amx {

/// Works in blocks of 32 outputs by 32 positions: four tiles of sums, from two of each operand.
template <class S>
class TileConvolve {
  using I = typename S::I;
  static constexpr int side = 2 * tile_side;
  static constexpr std::ptrdiff_t word_bytes = sizeof(Word);
  using Sums = Word[side][side];
  enum { sums_tile = 0, weights_tile = 4, samples_tile = 6, tile_count = 8 };

 public:
  static void run(const ConvRow& row, const TileRow& tiles) {
    configure(tiles.depth);
    alignas(64) Sums sums[2];
    // Each block is requantised while the tile unit works on the next one.
    Place done{row.groups, 0, 0, 0};
    int turn = 0;
    for (std::ptrdiff_t x = 0; x < row.width; x += side) {
      for (int first = 0; first < tiles.outputs; first += side, turn ^= 1) {
        const int outputs = tiles.outputs - first < side ? tiles.outputs - first : side;
        const bool both = outputs > tile_side;
        (both ? multiply<true> : multiply<false>)(tiles, first, x);
        finish(row, done, sums[turn ^ 1]);
        store<0>(sums[turn]);
        if (both) store<1>(sums[turn]);
        if (first == 0) done = {row.groups, 0, x, 0};
        done.outputs = outputs;
      }
    }
    finish(row, done, sums[turn ^ 1]);
    TileUnit::release();  // or every switch of threads would save 8 kB
  }

 private:
  /// A block: its first output among the groups, its first position, and its outputs.
  struct Place {
    const ConvGroup* group;
    int first;
    std::ptrdiff_t x;
    int outputs;
  };

  static void configure(int depth) {
    TileShapes shapes{1, 0, {}, {}, {}};
    for (int t = 0; t < tile_count; ++t) {
      const bool weights = t >= weights_tile && t < samples_tile;
      shapes.rows[t] = static_cast<std::uint8_t>(t >= samples_tile ? depth : tile_side);
      shapes.row_bytes[t] = static_cast<std::uint16_t>((weights ? depth : tile_side) * word_bytes);
    }
    TileUnit::configure(shapes);
  }

  /// Of 16 outputs from `first` on, and if `both`, of the next 16.
  template <bool both>
  static void multiply(const TileRow& tiles, int first, std::ptrdiff_t x) {
    const std::ptrdiff_t depth = tiles.depth, size = tile_side * depth;
    const std::ptrdiff_t to_next_outputs = tiles.slab_count * size;
    const Word* weights = tiles.weights + first / tile_side * to_next_outputs;
    TileUnit::zero<sums_tile>();
    TileUnit::zero<sums_tile + 1>();
    if constexpr (both) {
      TileUnit::zero<sums_tile + 2>();
      TileUnit::zero<sums_tile + 3>();
    }
    const Slab* const end = tiles.slabs + tiles.slab_count;
    for (const Slab* slab = tiles.slabs; slab != end; ++slab, weights += size) {
      const Word* const samples = slab->words + x;
      const std::ptrdiff_t stride = slab->stride * word_bytes;
      TileUnit::load<weights_tile>(weights, depth * word_bytes);
      TileUnit::load<samples_tile>(samples, stride);
      TileUnit::dot8<sums_tile, weights_tile, samples_tile>();
      TileUnit::load<samples_tile + 1>(samples + tile_side, stride);
      TileUnit::dot8<sums_tile + 1, weights_tile, samples_tile + 1>();
      if constexpr (both) {
        TileUnit::load<weights_tile + 1>(weights + to_next_outputs, depth * word_bytes);
        TileUnit::dot8<sums_tile + 2, weights_tile + 1, samples_tile>();
        TileUnit::dot8<sums_tile + 3, weights_tile + 1, samples_tile + 1>();
      }
    }
  }

  template <int half>
  PELNET_INLINE static void store(Sums& sums) {
    TileUnit::store<sums_tile + 2 * half>(sums[half * tile_side], sizeof sums[0]);
    TileUnit::store<sums_tile + 2 * half + 1>(sums[half * tile_side] + tile_side, sizeof sums[0]);
  }

  /// Leaves `at` on the output after the block's last.
  static void finish(const ConvRow& row, Place& at, const Sums& sums) {
    for (int output = 0; output < at.outputs; output += 4) {
      I y[4][2];
      each<4, 2>([&](int c, int v) PELNET_INLINE_LAMBDA {
        y[c][v] = S::load(sums[output + c] + v * tile_side) + I(at.group->bias[at.first + c]);
      });
      Finisher<S, 2>{row, *at.group, at.first, at.x}.integers(y);
      at.first += 4;
      if (at.first < at.group->channels) continue;
      at.first = 0;
      ++at.group;
    }
  }
};

template <class S = Tag>
constexpr TileKernels make_table(TileKernels* /*kind*/, Level /*level*/) {
  return {TileConvolve<S>::run};
}

}  // namespace pelnet::detail::amx
PELNET_END_TARGET
#endif
