// Finds the cheapest coefficient levels for one block, when its inactive samples hardly matter.
//
// The distortion is a weighted SSE. Under unequal weights the basis functions are no longer
// orthogonal, so the levels cannot be quantised one by one. Matching pursuit changes one level at a
// time instead, and updates the correlations of all others by a row of the Gram matrix.
#pragma once

#include "pelnet/tools/padder/predictor.hpp"
#include "pelnet/tools/padder/quantiser.hpp"
#include "pelnet/tools/padder/transform.hpp"

namespace pelnet::detail::padding {

/// Room for the weighted inner products of all pairs of basis functions. A BlockFit fills rows when
/// it first needs them, and relies on them afterwards. So only one at a time may use this.
struct GramMatrix {
  Word entries[PursuitState::most_coefficients * PursuitState::most_coefficients];
};

template <int n>
class BlockFit {
  using Transform = BlockTransform<n>;
  static constexpr int area = n * n;
  static constexpr int count = Transform::count;
  /// The weight of an active sample. Weights are in Q13.
  static constexpr int full_weight = 8192;

 public:
  /// The target is the canvas's block at (x, y), as it is now. An inactive sample's error has the
  /// weight `inactive_weight`, from 0 to 1.
  BlockFit(const Canvas& canvas, int x, int y, float inactive_weight, const Transform& transform,
           const Quantiser& quantiser, const PursuitKernels& kernels)
      : transform_(transform), quantiser_(quantiser), kernels_(kernels) {
    const auto low_weight = static_cast<std::int16_t>(inactive_weight * full_weight);
    for (int row = 0; row < n; ++row) {
      std::uint8_t active[n];
      std::memcpy(active, &canvas.active.at(x, y + row), n);
      std::memcpy(target_ + row * n, &canvas.samples.at(x, y + row), n * sizeof *target_);
      for (int i = 0; i < n; ++i)
        weights_[row * n + i] = active[i] != 0 ? std::int16_t{full_weight} : low_weight;
    }
    int sum = 0;
    for (const std::int16_t weight : weights_) sum += weight;
    total_weight_ = static_cast<float>(std::max(sum, 1)) / full_weight;
    orthogonal_ = sum == area * full_weight;
  }

  /// The weighted SSE of a block against the target, converted to bits.
  float distortion_bits(const std::int16_t* block) {
    return measure(block).sse * quantiser_.bits_per_sse;
  }

  /// A quick estimate of a prediction's cost in bits, by which to rank the modes. The residual's
  /// mean counts apart from the rest, and little, since one coefficient removes it.
  float estimate_bits(const std::int16_t* prediction) {
    const Residual residual = measure(prediction);
    const float dc_energy = residual.sum * residual.sum / total_weight_;
    const float ac_energy = std::max(residual.sse - dc_energy, 0.0F);
    return (std::sqrt(ac_energy * total_weight_) + std::sqrt(dc_energy)) *
           std::sqrt(quantiser_.bits_per_sse);
  }

  /// Finds `levels` for the residual of a prediction. Returns their rate and distortion, in bits.
  float find_levels(const std::int16_t* prediction, GramMatrix& gram, Word* levels) {
    if (!prepared_) prepare();
    const float initial_sse = measure(prediction).sse;
    Word initial_correlations[count];
    transform_.forward(kernels_, weighted_residual_, initial_correlations);
    Word correlations[count];
    std::copy_n(initial_correlations, count, correlations);
    std::fill_n(levels, count, 0);
    Word proposals[count];
    const PursuitState state{
        count,  to_level_,    to_cost_, transform_.unit_level_cost, Transform::doubling_cost,
        levels, correlations, proposals};
    const int first_change = kernels_.propose(state, nullptr, 0);
    if (first_change == PursuitKernels::no_gain) return initial_sse * quantiser_.bits_per_sse;
    if (orthogonal_) {
      accept_all_proposals(state, levels);
    } else {
      pursue(state, first_change, gram, levels);
    }

    // With the coefficients c and the Gram matrix G, the SSE falls by 2 c.r - c.Gc, where r has the
    // initial correlations. The final ones are r - Gc, so that is c.(initial + final).
    std::int64_t saved = 0;
    for (int k = 0; k < count; ++k)
      saved += std::int64_t{levels[k]} * (initial_correlations[k] + correlations[k]);
    const float sse = std::max(initial_sse - static_cast<float>(saved) * quantiser_.step, 0.0F);
    return sse * quantiser_.bits_per_sse + transform_.bits(levels);
  }

 private:
  /// The Gram matrix is scaled by this. A basis function's peak is about 2 / n, so the scaled one
  /// has the range of a canvas's samples.
  static constexpr float gram_scale = 2048 * n;
  /// The pursuit ends after this many changes, whether or not it has settled.
  static constexpr int most_changes = count + 16;
  /// It also ends before a larger change of a coefficient. That would be four times the DC
  /// coefficient of a white block.
  static constexpr float largest_change = 4 * n * Canvas::peak;
  /// This is added to each basis function's energy in Q13, so that none is 0.
  static constexpr int energy_floor = 4;

  /// Both are sums with the samples' weights.
  struct Residual {
    float sum = 0;
    float sse = 0;
  };

  /// This also leaves each sample's weighted residual in `weighted_residual_`.
  Residual measure(const std::int16_t* prediction) {
    // The squares of 64 differences of 12 bits fit a 32-bit sum.
    constexpr int run = std::min(area, 64);
    Residual total;
    for (int start = 0; start < area; start += run) {
      std::int16_t plain[run];
      std::int16_t weighted[run];
      for (int i = 0; i < run; ++i) {
        plain[i] = static_cast<std::int16_t>(target_[start + i] - prediction[start + i]);
        // The product keeps one bit of fraction and is then rounded. The bias of a truncation would
        // swamp the low weights.
        const std::int16_t doubled =
            high_product(plain[i] * 8, static_cast<std::int16_t>(2 * weights_[start + i]));
        weighted[i] = static_cast<std::int16_t>(static_cast<std::int16_t>(doubled + 1) >> 1);
      }
      int sse = 0;
      for (int i = 0; i < run; ++i) sse += plain[i] * weighted[i];
      int sum = 0;
      for (int i = 0; i < run; ++i) sum += weighted[i];
      std::memcpy(weighted_residual_ + start, weighted, sizeof weighted);
      total.sum += static_cast<float>(sum);
      total.sse += static_cast<float>(sse);
    }
    return total;
  }

  /// Computes what the pursuit needs, and what is the same for every prediction.
  void prepare() {
    prepared_ = true;
    Word energies[count];
    std::fill_n(energies, count, full_weight);
    if (!orthogonal_) {
      transform_.energies(kernels_, weights_, energies);
      for (int i = 0; i < area; ++i)
        float_weights_[i] = static_cast<float>(weights_[i]) / full_weight;
    }
    // These two hold for a basis function whose energy is 1.
    const float to_level = (1 << PursuitState::level_fraction_bits) / quantiser_.step;
    const float to_cost =
        Transform::cost_of_a_bit * quantiser_.bits_per_sse / (to_level * to_level);
    for (int k = 0; k < count; ++k) {
      const float energy = static_cast<float>(energies[k] + energy_floor) / full_weight;
      to_level_[k] = to_level / energy;
      to_cost_[k] = to_cost * energy;
    }
  }

  /// Where the basis functions are orthogonal, no level affects another.
  void accept_all_proposals(const PursuitState& state, Word* levels) const {
    std::copy_n(state.proposals, count, levels);
    for (int k = 0; k < count; ++k)
      state.correlations[k] -= static_cast<Word>(static_cast<float>(levels[k]) * quantiser_.step);
  }

  /// Changes the level that lowers the cost most, starting with level `k`, until none does.
  void pursue(const PursuitState& state, int k, GramMatrix& gram, Word* levels) {
    for (int turn = 0; turn < most_changes && k != PursuitKernels::no_gain; ++turn) {
      const float change = static_cast<float>(state.proposals[k] - levels[k]) * quantiser_.step;
      if (std::abs(change) > largest_change) return;
      levels[k] = state.proposals[k];
      k = kernels_.propose(state, gram_row(k, gram), change / gram_scale);
    }
  }

  /// Row k is the transform of the weighted basis function k.
  const Word* gram_row(int k, GramMatrix& gram) {
    PELNET_ASSERT(k >= 0 && k < count);
    Word* const row = gram.entries + k * count;
    if (!has_gram_row_[k]) {
      std::int16_t function[area];
      transform_.weighted_function(k, float_weights_, gram_scale, function);
      transform_.forward(kernels_, function, row);
      has_gram_row_[k] = true;
    }
    return row;
  }

  const Transform& transform_;
  const Quantiser& quantiser_;
  const PursuitKernels& kernels_;
  alignas(64) std::int16_t target_[area];
  alignas(64) std::int16_t weights_[area];
  alignas(64) std::int16_t weighted_residual_[area];
  alignas(64) float float_weights_[area];
  alignas(64) float to_level_[count];
  alignas(64) float to_cost_[count];
  float total_weight_;  ///< An active sample counts 1.
  bool orthogonal_;     ///< Every sample has the full weight.
  bool prepared_ = false;
  bool has_gram_row_[count] = {};
};

}  // namespace pelnet::detail::padding
