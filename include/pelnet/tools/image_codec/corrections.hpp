// Corrections are a transform-coded residual on top of the synthesis, in blocks where that is worth
// its bits. They restore detail that the latents cannot hold, and undo the harm of features that
// saturated. So any picture gets the precision of its quality.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/image_codec/block_transform.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// Returns the quantiser step of the corrections, in sample values, for a quality's scale. It is a
/// little finer than that of the latents, since what needs correcting is mostly text.
inline int correction_step(int scale) { return (7 * scale + 4) / 8; }

inline constexpr int max_activity = 4;

/// Returns the context of symbol `i`: the sum of the magnitudes to its left and above it, up to
/// `max_activity`.
inline int activity_at(const Block& symbols, int i) {
  const int left = i % block_side > 0 ? std::abs(symbols[i - 1]) : 0;
  const int above = i >= block_side ? std::abs(symbols[i - block_side]) : 0;
  return std::min(left + above, max_activity);
}

/// This is the quantised correction of 8x8 pixels, in three opponent components.
struct BlockCorrection {
  bool present[3] = {};   ///< This is a component's coded block flag.
  Block symbols[3] = {};  ///< A component that is not present has only zeros.
};

/// This is the syntax of one stripe's corrections, for a BitWriter or a BitReader.
class CorrectionSyntax {
 public:
  /// Writes or reads one block. For a reader, `block` must start empty.
  template <class Bits>
  void code(const Bits& bits, BlockCorrection& block) {
    for (int component = 0; component < 3; ++component) {
      block.present[component] = code_flag(bits, component, block.present[component]);
      if (block.present[component]) code_symbols(bits, component, block.symbols[component]);
    }
  }

 private:
  /// Magnitudes up to this are coded in unary, with adaptive bits.
  static constexpr int longest_unary = 8;
  static constexpr int activities = max_activity + 1;
  static constexpr int diagonals = 2 * block_side - 1;

  /// The flag's context is the same component's flag in the block before, and the last flag coded.
  template <class Bits>
  bool code_flag(const Bits& bits, int component, bool present) {
    const int previous_component = (component + 2) % 3;
    const int context = last_flags_[component] + 2 * last_flags_[previous_component];
    const bool coded = bits.bit(present_[component][context], present);
    last_flags_[component] = coded ? 1 : 0;
    return coded;
  }

  /// Symbols come in raster order. Each has a significance flag, and if that is set, a magnitude
  /// and a sign.
  template <class Bits>
  void code_symbols(const Bits& bits, int component, Block& symbols) {
    const int is_chroma = component > 0 ? 1 : 0;
    for (int i = 0; i < block_area; ++i) {
      const int activity = activity_at(symbols, i);
      const int diagonal = i / block_side + i % block_side;
      if (!bits.bit(significant_[is_chroma][diagonal][activity], symbols[i] != 0)) continue;
      const int magnitude = code_magnitude(bits, activity, std::abs(symbols[i]));
      const bool negative = bits.bypass(symbols[i] < 0);
      symbols[i] = negative ? -magnitude : magnitude;
    }
  }

  template <class Bits>
  int code_magnitude(const Bits& bits, int activity, int magnitude) {
    for (int value = 1; value <= longest_unary; ++value) {
      if (!bits.bit(greater_[activity][value - 1], magnitude > value)) return value;
    }
    constexpr int first_escaped = longest_unary + 1;
    return first_escaped + bits.exp_golomb(magnitude - first_escaped);
  }

  int last_flags_[3] = {};
  BitModel present_[3][4];
  BitModel significant_[2][diagonals][activities];
  BitModel greater_[activities][longest_unary];
};

/// Transforms and quantises one component in place, and keeps each symbol only if it lowers the
/// rate-distortion cost. Returns whether the whole block is worth its bits. If it is not, the
/// block's content is unspecified.
inline bool quantise_component(Block& block, int whole_step) {
  // Magnitudes count in 256ths of a step, and costs in 256ths of a squared step.
  constexpr int one = 256;
  constexpr int rounding = 96;
  // A uniform quantiser trades ln 2 / 6 of a squared step for one bit.
  constexpr int lambda = 30;
  // These estimate the bits of a block, and of a 1 among zeros. Each unit of activity saves about
  // one bit.
  constexpr int block_bits = 6;
  constexpr int lone_symbol_bits = 7;

  const int step = whole_step << block_fraction_bits;
  std::int64_t energy = 0;
  for (const int value : block) energy += value * value;
  // Most blocks have too little error to pay for even one symbol, and need no transform.
  if (energy * one < std::int64_t{step} * step * lambda * (block_bits + lone_symbol_bits))
    return false;

  transform_block<Dct::forward>(block);
  std::int64_t total_gain = 0;
  for (int i = 0; i < block_area; ++i) {
    const int coefficient = block[i];
    block[i] = 0;
    if (std::abs(coefficient) * one < (one - rounding) * step) continue;
    const std::int64_t error_before = std::abs(coefficient) * one / step;
    const auto magnitude = static_cast<int>((error_before + rounding) / one);
    const std::int64_t error_after = error_before - std::int64_t{magnitude} * one;
    const int bits = lone_symbol_bits - activity_at(block, i) + 2 * floor_log2(magnitude);
    const std::int64_t gain =
        (error_before * error_before - error_after * error_after) / one - lambda * bits;
    if (gain <= 0) continue;
    total_gain += gain;
    block[i] = coefficient < 0 ? -magnitude : magnitude;
  }
  return total_gain > std::int64_t{lambda} * block_bits;
}

/// Fills an empty `block` with the encoder's choice for `area`. Beyond the picture the error is 0.
template <class T>
void choose_correction(const Picture<const T>& source, const Picture<std::uint8_t>& decoded,
                       const Rect& area, int step, BlockCorrection& block) {
  Block errors[3] = {};
  for (int colour = 0; colour < 3; ++colour) {
    const int p = colour % source.plane_count();
    for (int y = 0; y < area.height; ++y) {
      const T* const source_row = &source.planes[p].at(area.x, area.y + y);
      const std::uint8_t* const decoded_row = &decoded.planes[p].at(area.x, area.y + y);
      for (int x = 0; x < area.width; ++x)
        errors[colour][y * block_side + x] = clamp_sample(source_row[x]) - decoded_row[x];
    }
  }
  for (int c = 0; c < 3; ++c) {
    to_component(errors, c, block.symbols[c]);
    block.present[c] = quantise_component(block.symbols[c], step);
    if (!block.present[c]) std::fill_n(block.symbols[c], block_area, 0);
  }
}

/// Adds a correction to `area` of the picture, and returns whether it had any symbols. This
/// overwrites the block's symbols.
template <class T>
bool add_correction(BlockCorrection& block, int step, const Rect& area, const Picture<T>& picture) {
  if (!block.present[0] && !block.present[1] && !block.present[2]) return false;
  Block(&components)[3] = block.symbols;
  for (int c = 0; c < 3; ++c) {
    if (!block.present[c]) continue;
    for (int& value : components[c]) {
      const int coefficient = std::clamp(value * step, -largest_coefficient, largest_coefficient);
      value = coefficient * (1 << block_fraction_bits);
    }
    transform_block<Dct::inverse>(components[c]);
  }
  for (int p = 0; p < picture.plane_count(); ++p) {
    for (int y = 0; y < area.height; ++y) {
      T* const row = &picture.planes[p].at(area.x, area.y + y);
      for (int x = 0; x < area.width; ++x) {
        const int correction = from_components(components, p, y * block_side + x);
        row[x] = static_cast<T>(clamp_sample(row[x] + correction));
      }
    }
  }
  return true;
}

/// Calls `visit(area)` for the blocks of a picture in raster order. The last ones may be partial.
template <class Visit>
void for_each_block(Size picture, const Visit& visit) {
  for (int top = 0; top < picture.height; top += block_side) {
    const int height = std::min(block_side, picture.height - top);
    for (int left = 0; left < picture.width; left += block_side)
      visit(Rect{left, top, std::min(block_side, picture.width - left), height});
  }
}

/// Chooses and writes the corrections of a stripe, and adds them to `decoded`. Returns whether any
/// block has one.
template <class T>
bool put_corrections(RangeEncoder& coder, const Picture<const T>& source,
                     const Picture<std::uint8_t>& decoded, int scale) {
  const int step = correction_step(scale);
  CorrectionSyntax syntax;
  bool any = false;
  for_each_block({decoded.width(), decoded.height()}, [&](const Rect& area) {
    BlockCorrection block;
    choose_correction(source, decoded, area, step, block);
    syntax.code(BitWriter{coder}, block);
    if (add_correction(block, step, area, decoded)) any = true;
  });
  return any;
}

/// Reads the corrections of a stripe, and adds them to `decoded`.
template <class T>
void get_corrections(RangeDecoder& coder, const Picture<T>& decoded, int scale) {
  const int step = correction_step(scale);
  CorrectionSyntax syntax;
  for_each_block({decoded.width(), decoded.height()}, [&](const Rect& area) {
    BlockCorrection block;
    syntax.code(BitReader{coder}, block);
    add_correction(block, step, area, decoded);
  });
}

}  // namespace pelnet::detail::image
