// The convolution of bytes on Intel AMX, whose tile registers each hold a matrix of 16 x 16 words.
//
// Loading a tile register with the planes' stride gives up to 16 planes by 16 positions. So the
// features keep their layout, and only the weights need a second one.
//
//     for each 32 positions:
//       for each 32 output channels:                  one block, in four tile registers
//         acc = 0
//         for each slab:
//           acc[channel][x] += weights[channel][plane] . samples[plane][x]
//         out = epilogue(acc + bias)                  on vectors, during the next block
#pragma once

#include "pelnet/kernels/convolve.hpp"

namespace pelnet::detail {

/// A tile register has at most this many rows, of at most this many words.
inline constexpr int amx_side = 16;

/// A slab is a run of neighbouring planes of one input row. It stands for as many taps.
struct Slab {
  const Word* words;
  std::ptrdiff_t stride;  ///< It is 0 in a row of padding.
};

/// This replaces the taps and the weights of a ConvRow.
struct AmxRow {
  const Slab* slabs;  ///< The indirection buffer.
  int slab_count;
  int depth;  ///< The planes in each slab.
  int outputs;
  /// They are [each 16 outputs][slab][output][plane], with zeros after the last output.
  const Word* weights;
};

struct TileKernels {
  /// It is null on every level but AMX. It rounds the width up to two vectors.
  void (*convolve)(const ConvRow& row, const AmxRow& amx_row);
};

template <class Level>
constexpr TileKernels make_table(TileKernels* /*kind*/, Level /*level*/) {
  return {nullptr};
}

}  // namespace pelnet::detail

#if defined(PELNET_TARGET_amx) && defined(PELNET_COMPILES_KERNELS)
PELNET_BEGIN_TARGET(PELNET_TARGET_amx)
namespace pelnet::detail::amx {

template <class S>
class AmxConvolve {
  using I = typename S::I;
  static constexpr int block_side = 2 * amx_side;
  static constexpr std::ptrdiff_t word_bytes = sizeof(Word);
  using BlockSums = Word[block_side][block_side];
  /// Tile registers 0 to 3 accumulate, 4 and 5 hold weights, and 6 and 7 hold samples.
  enum { acc_register = 0, weights_register = 4, samples_register = 6, register_count = 8 };

 public:
  static void run(const ConvRow& row, const AmxRow& amx_row) {
    configure(amx_row.depth);
    // The two arrays take turns, so that vectors finish one block while AMX multiplies the next.
    alignas(64) BlockSums sums[2];
    int turn = 0;
    Block pending{row.groups, 0, 0, 0};
    for (std::ptrdiff_t x = 0; x < row.width; x += block_side) {
      for (int first = 0; first < amx_row.outputs; first += block_side, turn ^= 1) {
        const int remaining = amx_row.outputs - first;
        const int outputs = remaining < block_side ? remaining : block_side;
        const bool has_second_half = outputs > amx_side;
        if (has_second_half) {
          multiply<2>(amx_row, first, x);
        } else {
          multiply<1>(amx_row, first, x);
        }
        finish(row, pending, sums[turn ^ 1]);
        store_half<0>(sums[turn]);
        if (has_second_half) store_half<1>(sums[turn]);
        if (first == 0) pending = {row.groups, 0, x, 0};
        pending.outputs = outputs;
      }
    }
    finish(row, pending, sums[turn ^ 1]);
    TileUnit::release();  // Otherwise every switch of threads would save 8 kB of registers.
  }

 private:
  /// A block whose sums wait for their epilogue.
  struct Block {
    const ConvGroup* group;  ///< The group of its first output.
    int first;               ///< The index of that output in the group.
    std::ptrdiff_t x;
    int outputs;
  };

  static void configure(int depth) {
    TileShapes shapes{1, 0, {}, {}, {}};
    for (int r = 0; r < register_count; ++r) {
      const bool holds_samples = r >= samples_register;
      const bool holds_weights = r >= weights_register && !holds_samples;
      const int row_words = holds_weights ? depth : amx_side;
      shapes.rows[r] = static_cast<std::uint8_t>(holds_samples ? depth : amx_side);
      shapes.row_bytes[r] = static_cast<std::uint16_t>(row_words * word_bytes);
    }
    TileUnit::configure(shapes);
  }

  /// Accumulates 16 * `halves` outputs from `first` on, for 32 positions from `x` on.
  template <int halves>
  static void multiply(const AmxRow& amx_row, int first, std::ptrdiff_t x) {
    const std::ptrdiff_t depth = amx_row.depth;
    const std::ptrdiff_t matrix_words = amx_side * depth;
    const std::ptrdiff_t to_next_half = amx_row.slab_count * matrix_words;
    const Word* weights = amx_row.weights + first / amx_side * to_next_half;
    TileUnit::zero<acc_register>();
    TileUnit::zero<acc_register + 1>();
    if constexpr (halves == 2) {
      TileUnit::zero<acc_register + 2>();
      TileUnit::zero<acc_register + 3>();
    }
    const Slab* const end = amx_row.slabs + amx_row.slab_count;
    for (const Slab* slab = amx_row.slabs; slab != end; ++slab, weights += matrix_words) {
      const Word* const samples = slab->words + x;
      const std::ptrdiff_t stride = slab->stride * word_bytes;
      TileUnit::load<weights_register>(weights, depth * word_bytes);
      TileUnit::load<samples_register>(samples, stride);
      TileUnit::dot8<acc_register, weights_register, samples_register>();
      TileUnit::load<samples_register + 1>(samples + amx_side, stride);
      TileUnit::dot8<acc_register + 1, weights_register, samples_register + 1>();
      if constexpr (halves == 2) {
        TileUnit::load<weights_register + 1>(weights + to_next_half, depth * word_bytes);
        TileUnit::dot8<acc_register + 2, weights_register + 1, samples_register>();
        TileUnit::dot8<acc_register + 3, weights_register + 1, samples_register + 1>();
      }
    }
  }

  template <int half>
  PELNET_INLINE static void store_half(BlockSums& sums) {
    Word* const first_row = sums[half * amx_side];
    TileUnit::store<acc_register + 2 * half>(first_row, sizeof sums[0]);
    TileUnit::store<acc_register + 2 * half + 1>(first_row + amx_side, sizeof sums[0]);
  }

  /// Runs the epilogue, and moves `block` to the output after its last.
  static void finish(const ConvRow& row, Block& block, const BlockSums& sums) {
    for (int output = 0; output < block.outputs; output += epilogue_channels) {
      I acc[epilogue_channels][2];
      unrolled<epilogue_channels, 2>([&](int c, int v) PELNET_INLINE_LAMBDA {
        acc[c][v] =
            S::load(sums[output + c] + v * amx_side) + I(block.group->bias[block.first + c]);
      });
      Epilogue<S, 2>{row, *block.group, block.first, block.x}.integers(acc);
      block.first += epilogue_channels;
      if (block.first < block.group->channels) continue;
      block.first = 0;
      ++block.group;
    }
  }
};

template <class S = Tag>
constexpr TileKernels make_table(TileKernels* /*kind*/, Level /*level*/) {
  return {AmxConvolve<S>::run};
}

}  // namespace pelnet::detail::amx
PELNET_END_TARGET
#endif
