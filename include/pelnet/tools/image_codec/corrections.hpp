// Codes what the synthesis missed, in blocks where that is worth its bits: detail that the latents
// cannot hold, and the harm of features that saturated. So any picture gets its quality's step.
#pragma once

#include "pelnet/core/plane.hpp"
#include "pelnet/tools/image_codec/block_transform.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// In 8-bit levels. A little finer than the latents', since what needs correcting is mostly text.
inline int correction_step(int level) { return (7 * level + 4) / 8; }

/// How large the symbols to the left and above are, from 0 to 4.
inline int activity(const Block& symbols, int i) {
  const int left = i % block_side > 0 ? std::abs(symbols[i - 1]) : 0;
  const int above = i >= block_side ? std::abs(symbols[i - block_side]) : 0;
  return std::min(left + above, 4);
}

/// The syntax of one stripe's blocks, for a BitWriter or a BitReader.
class CorrectionSyntax {
 public:
  /// Returns whether the component has symbols. A reader's start as zeros.
  template <class Bits>
  bool code(const Bits& bits, int component, bool present, Block& symbols) {
    const int before = last_present_[component] + 2 * last_present_[(component + 2) % 3];
    present = bits.bit(present_[component][before], present);
    last_present_[component] = present ? 1 : 0;
    for (int i = 0; present && i < block_area; ++i) {
      const int around = activity(symbols, i), size = std::abs(symbols[i]);
      const int diagonal = i / block_side + i % block_side;
      if (!bits.bit(nonzero_[component > 0 ? 1 : 0][diagonal][around], size > 0)) continue;
      int magnitude = 1;
      while (magnitude <= unary && bits.bit(greater_[around][magnitude - 1], size > magnitude))
        ++magnitude;
      if (magnitude > unary) magnitude += bits.exp_golomb(size - magnitude);
      symbols[i] = bits.bypass(symbols[i] < 0) ? -magnitude : magnitude;
    }
    return present;
  }

 private:
  static constexpr int unary = 8, activities = 5;

  int last_present_[3] = {};
  BitModel present_[3][4], nonzero_[2][2 * block_side - 1][activities], greater_[activities][unary];
};

/// Quantises one component in place. Returns whether the error saved is worth the bits.
inline bool choose_corrections(Block& block, int whole_step) {
  // In 256ths of a squared step. A uniform quantiser trades ln 2 / 6 of one for a bit.
  constexpr int one = 256, bit = 30, block_bits = 6, rounding = 96;
  constexpr int lone_symbol_bits = 7;  // each step of activity saves about one
  const int step = whole_step << block_fraction_bits;
  std::int64_t energy = 0;
  for (const int value : block) energy += value * value;
  if (energy * one < std::int64_t{step} * step * bit * (block_bits + lone_symbol_bits))
    return false;
  cosine_transform<false>(block);
  std::int64_t gain = 0;
  for (int i = 0; i < block_area; ++i) {
    const int value = std::exchange(block[i], 0);
    if (std::abs(value) * one < (one - rounding) * step) continue;
    const std::int64_t size = std::abs(value) * one / step;
    const auto magnitude = static_cast<int>((size + rounding) / one);
    const std::int64_t left = size - std::int64_t{magnitude} * one;
    const int price = bit * (lone_symbol_bits - activity(block, i) + 2 * floor_log2(magnitude));
    const std::int64_t saved = (size * size - left * left) / one - price;
    if (saved <= 0) continue;
    gain += saved;
    block[i] = value < 0 ? -magnitude : magnitude;
  }
  return gain > std::int64_t{bit} * block_bits;
}

/// Codes each block of `picture`, and adds its corrections. `propose(area, symbols, present)` is
/// the encoder's choice.
template <class T, class Bits, class Propose>
void correct_blocks(const Picture<T>& picture, int level, const Bits& bits,
                    const Propose& propose) {
  const int step = correction_step(level);
  CorrectionSyntax syntax;
  for (int top = 0; top < picture.height(); top += block_side) {
    for (int left = 0; left < picture.width(); left += block_side) {
      const Rect area{left, top, std::min(block_side, picture.width() - left),
                      std::min(block_side, picture.height() - top)};
      Block components[3] = {};
      bool present[3] = {}, any = false;
      propose(area, components, present);
      for (int c = 0; c < 3; ++c) {
        if (!syntax.code(bits, c, present[c], components[c])) continue;
        any = true;
        for (int& value : components[c]) {
          value = std::clamp(value * step, -largest_coefficient, largest_coefficient) *
                  (1 << block_fraction_bits);
        }
        cosine_transform<true>(components[c]);
      }
      for (int p = 0; any && p < picture.plane_count(); ++p) {
        for (int y = 0; y < area.height; ++y) {
          T* const row = &picture.planes[p].at(left, top + y);
          for (int x = 0; x < area.width; ++x) {
            const int sum = row[x] + from_components(components, p, y * block_side + x);
            row[x] = static_cast<T>(std::clamp(sum, 0, 255));
          }
        }
      }
    }
  }
}

/// Moves `decoded` towards `source`. Returns whether any block changed.
template <class T>
bool put_corrections(RangeEncoder& coder, const Picture<const T>& source,
                     const Picture<std::uint8_t>& decoded, int level) {
  bool any = false;
  const auto propose = [&](const Rect& area, Block(&symbols)[3], bool(&present)[3]) {
    Block errors[3] = {};
    for (int colour = 0; colour < 3; ++colour) {
      const int p = colour % source.plane_count();
      for (int y = 0; y < area.height; ++y) {
        const T* const wanted = &source.planes[p].at(area.x, area.y + y);
        const std::uint8_t* const made = &decoded.planes[p].at(area.x, area.y + y);
        for (int x = 0; x < area.width; ++x)
          errors[colour][y * block_side + x] = std::clamp<int>(wanted[x], 0, 255) - made[x];
      }
    }
    for (int c = 0; c < 3; ++c) {
      to_component(errors, c, symbols[c]);
      present[c] = choose_corrections(symbols[c], correction_step(level));
      if (!present[c]) std::fill_n(symbols[c], block_area, 0);
      any = any || present[c];
    }
  };
  correct_blocks(decoded, level, BitWriter{coder}, propose);
  return any;
}

template <class T>
void get_corrections(RangeDecoder& coder, const Picture<T>& decoded, int level) {
  correct_blocks(decoded, level, BitReader{coder}, [](const auto&... /*nothing*/) {});
}

}  // namespace pelnet::detail::image
