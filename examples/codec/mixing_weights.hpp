// The state that the logistic mixer (mixer.hpp) learns from a stream.
#pragma once

#include "codec/bin_predictor.hpp"

namespace pelnet::codec {

/// The indices of the mixer's inputs. Cameras differ more than training can foresee, so the
/// network's features are inputs too, and the mixer can learn a linear correction from them.
struct MixerInput {
  static constexpr int network = 0;   ///< the network's prediction
  static constexpr int adaptive = 1;  ///< the adaptive model's prediction
  static constexpr int bias = 2;      ///< the constant 1
  static constexpr int first_feature = 3;
  static constexpr int count = first_feature + feature_count;
};

/// The mixing weights of one bin, by MixerInput.
struct MixingWeights {
  /// The fixed-point value of a weight of 1.
  static constexpr int one = 1 << 16;
  static constexpr int initial_network = one * 3 / 4;
  static constexpr int initial_adaptive = one * 3 / 8;

  /// The bias and the features start with a weight of 0.
  int values[MixerInput::count] = {initial_network, initial_adaptive};
};

}  // namespace pelnet::codec
