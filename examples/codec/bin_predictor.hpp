// The interface between the syntax and the learned contexts
// (docs/reference/codec.md#learned-contexts).
//
// As in CABAC, a syntax element is binarised into bins, and each bin has an adaptive probability
// model. With learned contexts, the syntax first gathers features of what the decoder already
// knows. A BinPredictor then supplies a better probability for each bin of that element.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "pelnet/entropy/bit_model.hpp"

namespace pelnet::codec {

/// The syntax elements that have learned contexts. Each has a network of its own.
enum class Element { hole_flag, palette_sample, dct_level, transform_skip_level };
inline constexpr int element_count = 4;

/// A network has this many inputs. features.cpp defines them.
inline constexpr int feature_count = 96;
/// A feature of this value stands for 1. Every feature lies within +-127.
inline constexpr int feature_unit = 32;
using Features = std::array<std::int16_t, feature_count>;

/// A network has this many outputs, one for each bin that its element may code.
inline constexpr int bin_count = 16;
/// The bin index of a bit that no network predicts.
inline constexpr int unpredicted_bin = -1;

/// The syntax calls `begin_element` once, and then `predict` and `update` for each of its bins.
class BinPredictor {
 public:
  virtual ~BinPredictor() = default;

  /// Without features, the bins of this element get no predictions.
  virtual void begin_element(Element element, const std::optional<Features>& features) = 0;
  /// Returns the model to code `bin` with, or nothing if its `adaptive` model is to be used.
  virtual std::optional<BitModel> predict(int bin, const BitModel& adaptive) = 0;
  /// Reports the value of the bin that `predict` was last called for.
  virtual void update(bool bit) = 0;
};

}  // namespace pelnet::codec
