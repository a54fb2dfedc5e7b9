// Reads and checks what operators need from a layer, whether they stream or take whole tensors.
#pragma once

#include "pelnet/engine/run/format.hpp"
#include "pelnet/kernels/rescale.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::detail {

inline constexpr int max_channels = 4096;
/// The rounding offset, which is half of 2^shift, must fit a word beside the product.
inline constexpr int max_shift = 30;

PELNET_COLD inline Result<Format> read_format(const Layer& layer) {
  const std::string type = layer.text("type", "f32");
  Format format;
  if (type == "u8") {
    format.type = Sample::u8;
  } else if (type == "i16") {
    format.type = Sample::i16;
  } else if (type != "f32") {
    return layer.error("unknown type '", type, "'");
  }
  const int highest_zero_point = format.type == Sample::u8 ? UINT8_MAX : 0;
  PELNET_TRY(layer.read("zero_point", 0, highest_zero_point, &format.zero));
  return format;
}

/// This owns the knots of a Curve.
struct Knots {
  std::vector<Word> values;
  int shift = 0;

  Curve curve() const { return {values.data(), shift}; }
};

struct LayerReader {
  const ModelData& model;
  const Layer& layer;
  Format format = {};  ///< The format of the layer's output.

  bool is_float() const { return format.type == Sample::f32; }

  /// Returns the layer's tensor `part`. It is float in a float layer, and otherwise its type is at
  /// most as wide as `integer`.
  Result<TensorValues> tensor(const char* part, Dtype integer,
                              const std::vector<int>& shape) const {
    return model.tensor(layer, part, is_float() ? Dtype::f32 : integer, shape);
  }

  /// Returns a copy of a tensor that has one axis, of any length.
  PELNET_COLD Result<std::vector<Word>> list(const char* part, Dtype type) const {
    const auto found = model.tensors.find(layer.name + "." + part);
    const int count = found != model.tensors.end() ? static_cast<int>(found->second.size()) : 0;
    PELNET_TRY_VALUE(values, model.tensor(layer, part, type, {count}));
    return values.words(count);
  }

  /// Returns a fixed weight. In an integer layer that is the numerator alone, since the layer's
  /// multiplier holds the denominator.
  Word fraction(int numerator, int denominator) const {
    if (!is_float()) return numerator;
    return as_bits(static_cast<float>(numerator) / static_cast<float>(denominator));
  }

  /// Reads the text under `key` as an enumerator. `names` are in the order of the enumeration.
  template <class Choice, std::size_t N>
  Result<Choice> choice(const char* key, const char* const (&names)[N],
                        const char* otherwise = "") const {
    const std::string text = layer.text(key, otherwise);
    const auto index = std::find(names, names + N, text) - names;
    if (index < static_cast<std::ptrdiff_t>(N)) return static_cast<Choice>(index);
    return layer.error("'", key, "' is missing or unknown: '", text, "'");
  }

  /// Every key has a default, since a float layer needs none of them.
  PELNET_COLD Result<Rescale> rescale(int max_pre_shift = max_shift) const {
    Rescale result;
    PELNET_TRY(layer.read("pre_shift", 0, max_pre_shift, &result.pre_shift));
    PELNET_TRY(layer.read("multiplier", 0, Rescale::max_multiplier, &result.multiplier));
    PELNET_TRY(layer.read("shift", 0, max_shift, &result.shift));
    return result;
  }

  /// Reads the tensor `curve`. A float layer has no knots.
  PELNET_COLD Result<Knots> knots() const {
    if (is_float()) return Knots();
    PELNET_TRY_VALUE(values, list("curve", Dtype::i16));
    for (int shift = 0; shift <= 16; ++shift) {
      if (values.size() == (std::size_t{1} << (16 - shift)) + 1) return Knots{values, shift};
    }
    return layer.error("its curve has ", values.size(), " knots, not one more than a power of two");
  }
};

/// Reads a key that must hold each axis once. The result is empty if the key is absent.
PELNET_COLD inline Result<std::vector<int>> read_permutation(const Layer& layer, const char* key,
                                                             std::size_t max_rank) {
  const auto found = layer.numbers.find(key);
  if (found == layer.numbers.end()) return std::vector<int>();
  const std::vector<int>& axes = found->second;
  bool each_once = axes.size() <= max_rank;
  for (int a = 0; each_once && a < static_cast<int>(axes.size()); ++a)
    each_once = std::count(axes.begin(), axes.end(), a) == 1;
  if (each_once) return axes;
  return layer.error("'", key, "' must hold each axis once");
}

}  // namespace pelnet::detail
