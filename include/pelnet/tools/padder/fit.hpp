// The cheapest coding of one block when its inactive samples hardly matter.
#pragma once

#include "pelnet/tools/padder/predictor.hpp"
#include "pelnet/tools/padder/transform.hpp"

namespace pelnet::detail {

/// How much each pair of basis functions overlaps under a block's weights. Rows are filled on
/// demand.
struct Overlaps {
  Word rows[256 * 256];
};

template <int n>
class BlockFit {
  using Transform = BlockTransform<n>;
  static constexpr int area = n * n, count = Transform::count;
  static constexpr int one = 8192;  // the weight of an active sample

 public:
  /// An inactive sample's distance from the value that it has now counts `leash` times.
  BlockFit(const Canvas& canvas, int x, int y, float leash, const Transform& transform,
           const Quantiser& quantiser, const PursuitKernels& kernels)
      : transform_(transform), quantiser_(quantiser), kernels_(kernels) {
    const auto light = static_cast<std::int16_t>(leash * one);
    for (int row = 0; row < n; ++row) {
      std::uint8_t active[n];
      std::memcpy(active, &canvas.active.at(x, y + row), n);
      std::memcpy(target_ + row * n, &canvas.samples.at(x, y + row), n * sizeof *target_);
      for (int i = 0; i < n; ++i)
        weights_[row * n + i] = active[i] != 0 ? std::int16_t{one} : light;
    }
    int sum = 0;
    for (const std::int16_t weight : weights_) sum += weight;
    mass_ = static_cast<float>(std::max(sum, 1)) / one;
    even_ = sum == area * one;
  }

  struct Error {
    float sum = 0;
    float squares = 0;
  };

  /// Also keeps the weighted residual for `pursue`.
  Error error(const std::int16_t* prediction) {
    constexpr int run = area < 64 ? area : 64;  // whose squares fit 32 bits
    Error total;
    for (int start = 0; start < area; start += run) {
      std::int16_t plain[run], weighted[run];
      int sum = 0, squares = 0;
      for (int i = 0; i < run; ++i) {
        plain[i] = static_cast<std::int16_t>(target_[start + i] - prediction[start + i]);
        // Rounded, since a bias would swamp the light weights.
        const std::int16_t twice =
            high_product(plain[i] * 8, static_cast<std::int16_t>(2 * weights_[start + i]));
        weighted[i] = static_cast<std::int16_t>(static_cast<std::int16_t>(twice + 1) >> 1);
      }
      for (int i = 0; i < run; ++i) squares += plain[i] * weighted[i];
      for (int i = 0; i < run; ++i) sum += weighted[i];
      std::memcpy(residual_ + start, weighted, sizeof weighted);
      total.sum += static_cast<float>(sum);
      total.squares += static_cast<float>(squares);
    }
    return total;
  }

  float distortion_bits(const std::int16_t* block) {
    return error(block).squares * quantiser_.bits_per_error;
  }

  /// A quick figure, in bits, to rank predictions by. An offset is cheap: it is one coefficient.
  float rough_bits(const std::int16_t* prediction) {
    const Error e = error(prediction);
    const float offset = e.sum * e.sum / mass_, rest = std::max(e.squares - offset, 0.0F);
    return (std::sqrt(rest * mass_) + std::sqrt(offset)) * std::sqrt(quantiser_.bits_per_error);
  }

  /// Matching pursuit: changes the one level that lowers the cost most, until none does. Returns
  /// that cost in bits.
  float pursue(const std::int16_t* prediction, Overlaps& overlaps, Word* levels) {
    if (!prepared_) prepare();
    const float before = error(prediction).squares;
    Word first[count], correlations[count], proposals[count];
    transform_.forward(kernels_, residual_, first);
    std::copy_n(first, count, correlations);
    std::fill_n(levels, count, 0);
    const PursuitState state{count,  to_level_,    to_cost_, transform_.entry, Transform::doubling,
                             levels, correlations, proposals};
    int k = kernels_.propose(state, nullptr, 0);
    if (k < 0) return before * quantiser_.bits_per_error;
    if (even_) {
      // The functions are orthogonal, so every proposal holds.
      std::copy_n(proposals, count, levels);
      for (k = 0; k < count; ++k)
        correlations[k] -= static_cast<Word>(static_cast<float>(levels[k]) * quantiser_.step);
      k = -1;
    }
    for (int turn = 0; k >= 0 && turn < count + 16; ++turn) {
      const float change = static_cast<float>(proposals[k] - levels[k]) * quantiser_.step;
      if (std::abs(change) > 4 * n * Canvas::peak) break;
      levels[k] = proposals[k];
      k = kernels_.propose(state, overlaps_of(k, overlaps), change / overlap_gain);
    }
    std::int64_t saved = 0;
    for (k = 0; k < count; ++k) saved += std::int64_t{levels[k]} * (first[k] + correlations[k]);
    const float after = std::max(before - static_cast<float>(saved) * quantiser_.step, 0.0F);
    return after * quantiser_.bits_per_error + transform_.bits(levels);
  }

 private:
  static constexpr float overlap_gain = 2048 * n;

  void prepare() {
    prepared_ = true;
    Word energies[count];
    std::fill_n(energies, count, one);
    if (!even_) {
      transform_.energies(kernels_, weights_, energies);
      for (int i = 0; i < area; ++i) shares_[i] = static_cast<float>(weights_[i]) / one;
    }
    const float to_level = 64 / quantiser_.step;
    const float to_cost = 16 * quantiser_.bits_per_error / (to_level * to_level);
    for (int k = 0; k < count; ++k) {
      const float energy = static_cast<float>(energies[k] + 4) / one;
      to_level_[k] = to_level / energy;
      to_cost_[k] = to_cost * energy;
    }
  }

  const Word* overlaps_of(int k, Overlaps& overlaps) {
    Word* const row = overlaps.rows + k * count;
    if (!known_[k]) {
      std::int16_t function[area];
      transform_.weighted_function(k, shares_, overlap_gain, function);
      transform_.forward(kernels_, function, row);
      known_[k] = true;
    }
    return row;
  }

  const Transform& transform_;
  const Quantiser& quantiser_;
  const PursuitKernels& kernels_;
  alignas(64) std::int16_t target_[area], weights_[area], residual_[area];
  alignas(64) float shares_[area], to_level_[count], to_cost_[count];
  float mass_;
  bool even_;
  bool prepared_ = false;
  bool known_[count] = {};
};

}  // namespace pelnet::detail
