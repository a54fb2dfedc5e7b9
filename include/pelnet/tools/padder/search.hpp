// Padding by direct optimisation of the rate-distortion cost.
//
// The search codes the canvas as an intra encoder would if it knew the mask, and gives each
// inactive sample its decoded value. That coding then has no error on the inactive samples, so a
// real encoder finds it, or one that is cheaper still. This file chooses the quadtree of blocks.
#pragma once

#include "pelnet/tools/padder/mode_decision.hpp"

namespace pelnet::detail::padding {

/// Either the search tries every block size, or a policy has put the sizes into the choices.
enum class BlockSizes { searched, given };

class QuadtreeSearch {
 public:
  QuadtreeSearch(const SearchPlane& plane, BlockSizes sizes) : plane_(plane), sizes_(sizes) {}

  /// `grams` has one for each worker.
  void run(GramMatrix* grams, const Context& context) const {
    const Canvas& canvas = plane_.canvas;
    for_each_block_to_pad(canvas, plane_.ctu(), context, [&](const Rect& ctu, int worker) {
      if (plane_.ctu() == 16) {
        code<16>(ctu.x, ctu.y, grams[worker]);
        return;
      }
      // No block is larger than 32x32, so a CTU of 64x64 always splits.
      for (int y = ctu.y; y < ctu.y + ctu.height; y += 32) {
        for (int x = ctu.x; x < ctu.x + ctu.width; x += 32) {
          if (!canvas.all_active(canvas.clip(x, y, 32))) code<32>(x, y, grams[worker]);
        }
      }
    });
  }

 private:
  static constexpr int smallest_side = 4;
  /// A block without a residual that costs fewer bits than this is not tried in four.
  static constexpr float early_termination_bits = 16;

  /// The bits that a split costs, beside those of its four blocks.
  static constexpr float split_bits(int side) { return side == 8 ? 4.0F : 6.0F; }

  /// Whether a block that lies within the canvas may be coded without a split.
  bool may_stay_whole(int x, int y, int side, int active) const {
    if (!plane_.role.is_luma()) {
      const int luma_side = plane_.choice_at(x, y).side;
      return side == smallest_side || side <= luma_side >> plane_.role.chroma_shift;
    }
    // A block without active samples has no residual, so the largest transform does not limit it.
    if (active == 0) return true;
    if (sizes_ == BlockSizes::given && side > plane_.choice_at(x, y).side) return false;
    return side <= plane_.profile.largest_transform;
  }

  template <int n>
  bool is_split_worth_trying(const CodedBlock<n>& whole, int active) const {
    if (!plane_.role.is_luma() || sizes_ == BlockSizes::given || active == 0) return false;
    return whole.has_residual || whole.bits >= early_termination_bits;
  }

  /// Codes a block whole or in four, whichever is cheaper, and returns the cost in bits. The canvas
  /// and the choices then hold the winner's results.
  template <int n>
  float code(int x, int y, GramMatrix& gram) const {
    const Canvas& canvas = plane_.canvas;
    if (x >= canvas.width() || y >= canvas.height()) return 0;
    const bool fits = x + n <= canvas.width() && y + n <= canvas.height();
    const int active = fits ? canvas.count_active({x, y, n, n}) : 0;
    const bool try_whole = fits && may_stay_whole(x, y, n, active);
    // The whole block is tried first, since a split overwrites the target on the canvas.
    CodedBlock<n> whole;
    if (try_whole) ModeDecision<n>(plane_, x, y, active).run(gram, whole);
    if constexpr (n > smallest_side) {
      if (!try_whole || is_split_worth_trying(whole, active)) {
        float bits = split_bits(n);
        for (int i = 0; i < 4 && bits < whole.bits; ++i)
          bits += code<n / 2>(x + i % 2 * n / 2, y + i / 2 * n / 2, gram);
        if (bits < whole.bits) return bits;
      }
    }
    // The canvas's sides are multiples of the smallest block, which can always stay whole.
    PELNET_ASSERT(try_whole);
    store(whole, x, y);
    return whole.bits;
  }

  /// Active samples get their decoded values too, since the encoder will predict from those.
  template <int n>
  void store(const CodedBlock<n>& block, int x, int y) const {
    for (int row = 0; row < n; ++row)
      std::copy_n(block.samples + row * n, n, &plane_.canvas.samples.at(x, y + row));
    if (!plane_.role.is_luma()) return;
    const BlockChoice choice{static_cast<std::uint8_t>(block.mode), n};
    for (int row = 0; row < n; row += choice_unit)
      std::fill_n(&plane_.choice_at(x, y + row), n / choice_unit, choice);
  }

  const SearchPlane& plane_;
  BlockSizes sizes_;
};

}  // namespace pelnet::detail::padding
