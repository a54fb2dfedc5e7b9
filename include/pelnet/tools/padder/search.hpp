// Padding by direct optimisation. It codes the canvas as an intra encoder would that knew the mask,
// and gives each inactive sample its decoded value. That coding is then free of error there, so a
// real encoder finds it, or one that is cheaper still.
#pragma once

#include <limits>

#include "pelnet/tools/padder/fit.hpp"

namespace pelnet::detail {

/// What the search chose for 4x4 luma samples.
struct Choice {
  std::uint8_t mode = dc_mode;
  std::uint8_t side = 32;
};

struct PaddingSearch {
  Canvas canvas;
  Plane<Choice> choices;
  /// -1 for a plane that makes its own choices, or the subsampling of one that follows luma's.
  int follows;
  Standard standard;
  SearchProfile profile;
  Quantiser quantiser;
  const BlockTransforms& transforms;
  const PursuitKernels& kernels;
  bool guided = false;  ///< `choices` already has the sides

  int ctu() const { return follows > 0 ? profile.ctu / 2 : profile.ctu; }

  void run(Overlaps* overlaps, const Context& context) const {
    for_each_open_block(canvas, ctu(), context, [&](const Rect& block, int worker) {
      if (ctu() == 16) {
        code<16>(block.x, block.y, overlaps[worker]);
        return;
      }
      for (int y = block.y; y < block.y + block.height; y += 32) {
        for (int x = block.x; x < block.x + block.width; x += 32) {
          if (!canvas.all_active(canvas.clip(x, y, 32))) code<32>(x, y, overlaps[worker]);
        }
      }
    });
  }

 private:
  static constexpr float never = std::numeric_limits<float>::max();

  template <int n>
  struct Leaf {
    float bits = never;
    int mode = planar_mode;
    bool residual = false;
    alignas(64) std::int16_t samples[n * n];
  };

  /// Codes a block whole or in four, whichever is cheaper, and returns the cost in bits.
  template <int n>
  float code(int x, int y, Overlaps& overlaps) const {
    if (x >= canvas.width() || y >= canvas.height()) return 0;
    const bool fits = x + n <= canvas.width() && y + n <= canvas.height();
    const int active = fits ? canvas.count_active({x, y, n, n}) : 0;
    const int largest =
        guided ? std::min<int>(choices.at(x / 4, y / 4).side, profile.largest) : profile.largest;
    const bool whole = follows < 0 ? n <= largest || active == 0
                                   : n == 4 || luma_choice(x, y).side >> follows >= n;
    Leaf<n> leaf;
    if (fits && whole) code_whole(x, y, active, overlaps, leaf);
    if constexpr (n > 4) {
      const bool settled =
          fits && whole &&
          (follows >= 0 || guided || active == 0 || (!leaf.residual && leaf.bits < 16));
      if (!settled) {
        float bits = n == 8 ? 4.0F : 6.0F;
        for (int i = 0; i < 4 && bits < leaf.bits; ++i) {
          bits += code<n / 2>(x + i % 2 * n / 2, y + i / 2 * n / 2, overlaps);
        }
        if (bits < leaf.bits) return bits;
      }
    }
    for (int v = 0; v < n; ++v) {
      // Active samples too: the encoder will predict from decoded ones.
      std::copy_n(leaf.samples + v * n, n, &canvas.samples.at(x, y + v));
      if (follows >= 0 || v % 4 != 0) continue;
      std::fill_n(&choices.at(x / 4, (y + v) / 4), n / 4,
                  Choice{static_cast<std::uint8_t>(leaf.mode), n});
    }
    return leaf.bits;
  }

  const Choice& luma_choice(int x, int y) const {
    return choices.at((x << follows) / 4, (y << follows) / 4);
  }

  /// HEVC's three most probable modes.
  void likely_modes(int x, int y, int (&modes)[3]) const {
    const int left = x > 0 ? choices.at(x / 4 - 1, y / 4).mode : dc_mode;
    const int above = y % ctu() > 0 || (y > 0 && standard == Standard::avc)
                          ? choices.at(x / 4, y / 4 - 1).mode
                          : dc_mode;
    if (left != above) {
      modes[0] = left, modes[1] = above;
      modes[2] = left != planar_mode && above != planar_mode ? planar_mode
                 : left + above != dc_mode                   ? dc_mode
                                                             : vertical_mode;
    } else if (left <= dc_mode) {
      modes[0] = planar_mode, modes[1] = dc_mode, modes[2] = vertical_mode;
    } else {
      modes[0] = left, modes[1] = 2 + (left + 29) % 32, modes[2] = 2 + (left - 1) % 32;
    }
  }

  template <int n>
  void code_whole(int x, int y, int active, Overlaps& overlaps, Leaf<n>& leaf) const {
    const bool luma = follows < 0;
    const BlockTransform<n>& transform = transforms.get<n>(luma);
    const CanvasPredictor<n> predictor(canvas, x, y, ctu(), standard, luma);
    const float leash = active == 0 ? 0 : luma ? profile.leash * 8 / n : 0.02F;
    BlockFit<n> fit(canvas, x, y, leash, transform, quantiser, kernels);
    alignas(64) std::int16_t prediction[n * n];

    int likely[3] = {};
    if (luma) likely_modes(x, y, likely);
    const auto mode_bits = [&](int mode) {
      const float signal = mode == likely[0]                        ? 2
                           : mode == likely[1] || mode == likely[2] ? 3
                                                                    : 6.5F;
      // The encoder's references will differ a little from these. DC spreads that error least.
      const int risk = mode == dc_mode ? 0 : mode == planar_mode ? 2 : 4;
      return signal + static_cast<float>(risk * (n * n - active)) / 256;
    };
    float rough[35];
    std::fill_n(rough, 35, never);
    const auto rank = [&](int mode) {
      if (rough[mode] < never) return;
      predictor.predict(mode, prediction);
      rough[mode] = fit.rough_bits(prediction) + mode_bits(mode);
    };
    if (!luma) {
      rough[luma_choice(x, y).mode] = 0;
    } else if (active == 0) {
      rough[dc_mode] = 0;
    } else if (standard == Standard::avc) {
      for (const int mode : {dc_mode, 5, 10, 15, 18, 21, 26, 31, 34}) rank(mode);
    } else {
      for (const int mode : {planar_mode, dc_mode, likely[0], likely[1], likely[2]}) rank(mode);
      for (int mode = 2; mode < 35; mode += 4) rank(mode);
      for (const int reach : {2, 1}) {
        const int best = static_cast<int>(std::min_element(rough + 2, rough + 35) - rough);
        rank(std::max(best - reach, 2));
        rank(std::min(best + reach, 34));
      }
    }

    alignas(64) Word levels[2][BlockTransform<n>::count];
    int best = 0;
    for (int turn = 0; turn < (active == n * n ? 3 : 4); ++turn) {
      const int mode = static_cast<int>(std::min_element(rough, rough + 35) - rough);
      if (rough[mode] == never) break;
      rough[mode] = never;
      predictor.predict(mode, prediction);
      const float bits = fit.pursue(prediction, overlaps, levels[1 - best]) + mode_bits(mode);
      if (bits >= leaf.bits) continue;
      leaf.bits = bits;
      leaf.mode = mode;
      best = 1 - best;
      std::copy_n(prediction, n * n, leaf.samples);
    }
    const float rate = transform.bits(levels[best]);
    leaf.residual = rate > 0;
    if (!leaf.residual) return;
    transform.reconstruct(levels[best], quantiser.step, leaf.samples);
    leaf.bits = fit.distortion_bits(leaf.samples) + rate + mode_bits(leaf.mode);
  }
};

}  // namespace pelnet::detail
