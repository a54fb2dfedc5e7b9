// What operators read from a layer, whether they stream or take whole tensors.
#pragma once

#include "pelnet/engine/finish.hpp"
#include "pelnet/kernels/rescale.hpp"

namespace pelnet::detail {

/// A Curve that owns its knots.
struct Knots {
  std::vector<Word> values;
  int shift = 0;

  Curve curve() const { return {values.data(), shift}; }
};

struct LayerReader {
  const ModelData& model;
  const Layer& layer;
  Format format = {};

  bool real() const { return format.type == Sample::f32; }

  /// The layer's tensor `part`: float in a float layer, else at most as wide as `integer`.
  Result<const Word*> tensor(const char* part, Dtype integer, const std::vector<int>& shape) const {
    return model.tensor(layer, part, real() ? Dtype::f32 : integer, shape);
  }

  /// The same for one axis of any length.
  PELNET_COLD Result<std::vector<Word>> list(const char* part, Dtype type) const {
    const auto found = model.tensors.find(layer.name + "." + part);
    const int count =
        found != model.tensors.end() ? static_cast<int>(found->second.words.size()) : 0;
    PELNET_TRY_VALUE(words, model.tensor(layer, part, type, {count}));
    return std::vector<Word>(words, words + count);
  }

  /// A fixed weight. In integers the layer's multiplier holds the denominator.
  Word fraction(int numerator, int denominator) const {
    return real() ? as_bits(static_cast<float>(numerator) / static_cast<float>(denominator))
                  : numerator;
  }

  /// The place among `names` of the text under `key`.
  template <class Choice, std::size_t N>
  Result<Choice> choice(const char* key, const char* const (&names)[N],
                        const char* otherwise = "") const {
    const std::string text = layer.text(key, otherwise);
    const auto place = std::find(names, names + N, text) - names;
    if (place < static_cast<std::ptrdiff_t>(N)) return static_cast<Choice>(place);
    return layer.error("'", key, "' is missing or unknown: '", text, "'");
  }

  /// A float layer needs none.
  PELNET_COLD Result<Rescale> rescale(int most_pre_shift = max_shift) const {
    Rescale result;
    PELNET_TRY(layer.read("pre_shift", 0, most_pre_shift, &result.pre_shift));
    PELNET_TRY(layer.read("multiplier", 0, Rescale::max_multiplier, &result.multiplier));
    PELNET_TRY(layer.read("shift", 0, max_shift, &result.shift));
    return result;
  }

  /// From the tensor `curve`; a float layer has none.
  PELNET_COLD Result<Knots> knots() const {
    if (real()) return Knots();
    PELNET_TRY_VALUE(values, list("curve", Dtype::i16));
    for (int shift = 0; shift <= 16; ++shift) {
      if (values.size() == (std::size_t{1} << (16 - shift)) + 1) return Knots{values, shift};
    }
    return layer.error("its curve has ", values.size(), " knots, not one more than a power of two");
  }
};

}  // namespace pelnet::detail
