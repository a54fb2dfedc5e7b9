// The logistic mixer of the learned contexts.
//
// Alone, a network can be worse than the adaptive model on a camera that it was not trained for. So
// each bin is coded with a mix of the two, as in the PAQ compressors:
//
//   logit       = sum of weight[i] * input[i]
//   P(0)        = 1 / (1 + 2^-logit)
//   weight[i]  += learning rate * (1 - bit - P(0)) * input[i]
//
// The decoder must repeat all of this exactly, so it is integer arithmetic.
#pragma once

#include "codec/contexts.hpp"
#include "codec/slice.hpp"

namespace pelnet::codec {

class Mixer final : public BinPredictor {
 public:
  /// The slice's tools run the networks, and `contexts` holds the mixing weights.
  Mixer(Slice& slice, Contexts& contexts) : slice_(slice), contexts_(contexts) {}

  /// Returns this mixer, or null if the stream has no learned contexts.
  BinPredictor* if_enabled() { return slice_.header.learned_contexts ? this : nullptr; }

  void begin_element(Element element, const std::optional<Features>& features) override;
  std::optional<BitModel> predict(int bin, const BitModel& adaptive) override;
  void update(bool bit) override;

 private:
  Slice& slice_;
  Contexts& contexts_;

  // These belong to the current element.
  MixingWeights* element_weights_ = nullptr;  ///< by bin; null if the element has no features
  std::int16_t network_logits_[bin_count] = {};
  int feature_energy_ = 0;  ///< the sum of the squared features, each counted in its own unit

  // These belong to the last prediction, and `update` needs them.
  MixingWeights* bin_weights_ = nullptr;
  int inputs_[MixerInput::count] = {};
  int zero_probability_ = 0;
};

}  // namespace pelnet::codec
