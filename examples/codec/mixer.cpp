// The integer arithmetic of the logistic mixer, whose equations are in mixer.hpp. Its inputs are
// the network's logit, the adaptive model's logit, a constant and the features. Changing any
// constant in this file changes the bitstream format of the learned contexts.
#include "codec/mixer.hpp"

#include "codec/hot.hpp"
#include "codec/learned.hpp"

namespace pelnet::codec {
namespace {

/// A logit is log2(P(0) / P(1)), in fixed point. This is the value of a logit of 1.
constexpr int logit_unit = 256;
/// The fixed-point value of a probability of 1.
constexpr int probability_one = 1 << BitModel::precision;

// The logistic function is a table. It ends at odds of 2^15, where 16-bit probabilities do.
constexpr int entries_per_unit = 32;
constexpr int logit_per_entry = logit_unit / entries_per_unit;
constexpr int last_entry = 15 * entries_per_unit;
constexpr int max_logit = last_entry * logit_per_entry;

/// Entry i is the probability of the less probable symbol (LPS) at a logit of +-i / 32.
constexpr auto lps_probabilities = [] {
  constexpr int fraction_bits = 30;
  constexpr std::uint64_t one = 1U << fraction_bits;
  constexpr std::uint64_t odds_ratio = 1050733751;  // 2^(-1/32), from one entry to the next
  std::array<int, last_entry + 1> table{};
  std::uint64_t odds = one;
  for (int& entry : table) {
    const std::uint64_t total = one + odds;
    entry = static_cast<int>((odds * probability_one + total / 2) / total);
    odds = (odds * odds_ratio) >> fraction_bits;
  }
  return table;
}();

/// The logistic function: it turns a logit into the probability of a 0.
int squash(int logit) {
  const int nearest_entry = (std::abs(logit) + logit_per_entry / 2) / logit_per_entry;
  const int lps = lps_probabilities[static_cast<std::size_t>(std::min(nearest_entry, last_entry))];
  return logit < 0 ? lps : probability_one - lps;
}

/// The inverse of `squash`.
int stretch(int zero_probability) {
  const int lps = std::min(zero_probability, probability_one - zero_probability);
  const auto entry =
      std::lower_bound(lps_probabilities.begin(), lps_probabilities.end(), lps, std::greater<>());
  const int magnitude = static_cast<int>(entry - lps_probabilities.begin()) * logit_per_entry;
  return lps == zero_probability ? -magnitude : magnitude;
}

/// Returns the weighted sum of the inputs, which is a logit.
PELNET_CODEC_HOT int mix(const MixingWeights& weights, const int* inputs) {
  // A weight keeps 10 fraction bits here, so that each product fits 24 bits and their sum 32.
  constexpr int coarse_one = 1 << 10;
  int sum = 0;
  for (int i = 0; i < MixerInput::count; ++i) {
    const int coarse_weight = weights.values[i] / (MixingWeights::one / coarse_one);
    sum += coarse_weight * inputs[i];
  }
  return sum / coarse_one;
}

// The learning rate is 1/128. Where the features' energy, which is their sum of squares, exceeds
// 32, the rate falls in proportion, as in normalised LMS, or the weights would overshoot on noise.
// Both numbers did best on held-out frames.
constexpr int inverse_learning_rate = 128;
constexpr int max_energy_at_full_rate = 32;

/// Takes one step of gradient descent on the bin's code length. `error` is 1 - bit - P(0), in the
/// fixed point of a probability.
PELNET_CODEC_HOT void descend_gradient(MixingWeights& weights, const int* inputs, int error) {
  constexpr int max_weight = 4 * MixingWeights::one;  // keeps the products of `mix` in range
  constexpr int divisor = probability_one / MixingWeights::one * logit_unit * inverse_learning_rate;
  for (int i = 0; i < MixerInput::count; ++i) {
    const int moved = weights.values[i] + error * inputs[i] / divisor;
    weights.values[i] = std::clamp(moved, -max_weight, max_weight);
  }
}

}  // namespace

void Mixer::begin_element(Element element, const std::optional<Features>& features) {
  if (!features) {
    element_weights_ = nullptr;
    return;
  }
  element_weights_ = contexts_.mixing_weights[static_cast<int>(element)];
  slice_.record(slice_.tools.predict_bins(element, *features, network_logits_));
  int sum_of_squares = 0;
  for (std::size_t i = 0; i < features->size(); ++i) {
    const int feature = (*features)[i];
    inputs_[MixerInput::first_feature + i] = feature * (logit_unit / feature_unit);
    sum_of_squares += feature * feature;
  }
  feature_energy_ = sum_of_squares / (feature_unit * feature_unit);
}

std::optional<BitModel> Mixer::predict(int bin, const BitModel& adaptive) {
  if (element_weights_ == nullptr) return std::nullopt;
  bin_weights_ = &element_weights_[bin];
  inputs_[MixerInput::network] = std::clamp<int>(network_logits_[bin], -max_logit, max_logit);
  inputs_[MixerInput::adaptive] = stretch(static_cast<int>(adaptive.zero_probability()));
  inputs_[MixerInput::bias] = logit_unit;
  zero_probability_ = squash(mix(*bin_weights_, inputs_));
  return BitModel(static_cast<std::uint16_t>(zero_probability_));
}

void Mixer::update(bool bit) {
  if (element_weights_ == nullptr) return;
  const int target = bit ? 0 : probability_one;
  const int error = target - zero_probability_;
  const int normalised_error =
      error * max_energy_at_full_rate / std::max(feature_energy_, max_energy_at_full_rate);
  descend_gradient(*bin_weights_, inputs_, normalised_error);
}

}  // namespace pelnet::codec
