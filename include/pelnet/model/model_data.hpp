// The layers and tensors of a weights file (docs/reference/weights_format.md), as they are in
// memory.
#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "pelnet/core/result.hpp"
#include "pelnet/model/tensor_data.hpp"

namespace pelnet::detail {

inline constexpr int weights_version = 2;  ///< The newest version of the format that this reads.
inline constexpr std::size_t max_model_bytes = std::size_t{256} << 20;
inline constexpr std::size_t max_layers = 8192;

/// A layer's other keys are in `texts` or in `numbers`, by the type of their value.
struct Layer {
  std::string name;
  std::vector<std::string> inputs;
  std::map<std::string, std::string> texts;
  std::map<std::string, std::vector<int>> numbers;

  PELNET_COLD std::string text(const char* key, const char* otherwise = "") const {
    const auto found = texts.find(key);
    return found != texts.end() ? found->second : otherwise;
  }

  template <class... Parts>
  Status error(const Parts&... parts) const {
    return Status(Error::bad_model, "layer '", name, "': ", parts...);
  }

  /// Reads `count` numbers in least..most into `out`, which keeps its values if the key is absent.
  /// So a default that is out of range makes the key required.
  PELNET_COLD Status read(const char* key, int least, int most, int* out,
                          std::size_t count = 1) const {
    const auto found = numbers.find(key);
    if (texts.count(key) != 0 || (found != numbers.end() && found->second.size() != count)) {
      return error("'", key, "' must be ", count, count == 1 ? " number" : " numbers");
    }
    for (std::size_t i = 0; i < count; ++i) {
      if (found != numbers.end()) out[i] = found->second[i];
      if (out[i] >= least && out[i] <= most) continue;
      if (found == numbers.end()) return error("'", key, "' is missing");
      return error("'", key, "' is ", out[i], ", outside ", least, "..", most);
    }
    return {};
  }
};

PELNET_COLD inline std::string shape_text(const std::vector<int>& shape) {
  std::string text = "[";
  for (const int side : shape) text += (text.size() > 1 ? ", " : "") + std::to_string(side);
  return text + "]";
}

struct ModelData {
  std::string name;
  std::string tool;
  std::map<std::string, int> attributes;
  std::vector<Layer> layers;
  std::map<std::string, Tensor> tensors;
  std::map<std::string, std::string> metadata =
      {};  ///< Other programs' notes, which are not hashed.
  std::vector<std::string> warnings = {};

  PELNET_COLD Status require_tool(const char* wanted) const {
    if (tool == wanted) return {};
    return Status(Error::bad_model, "model '", name, "' is made for '", tool, "', not '", wanted,
                  "'");
  }

  /// Reads an attribute as Layer::read() reads a key.
  PELNET_COLD Status attribute(const char* key, int least, int most, int& out) const {
    const auto found = attributes.find(key);
    if (found != attributes.end()) out = found->second;
    if (out >= least && out <= most) return {};
    return Status(Error::bad_model, "attribute '", key, "' is missing or outside ", least, "..",
                  most);
  }

  PELNET_COLD Result<const Layer*> layer(const std::string& wanted) const {
    for (const Layer& candidate : layers) {
      if (candidate.name == wanted) return &candidate;
    }
    return Status(Error::bad_model, "layer '", wanted, "' is missing");
  }

  PELNET_COLD bool has(const Layer& owner, const char* part) const {
    return tensors.count(owner.name + "." + part) != 0;
  }

  /// Counts the layer's learned values. Those that quantisation and entropy coding add do not
  /// count.
  std::size_t parameters(const Layer& owner) const {
    const std::string prefix = owner.name + ".";
    std::size_t count = 0;
    for (auto at = tensors.lower_bound(prefix); at != tensors.end(); ++at) {
      if (at->first.compare(0, prefix.size(), prefix) != 0) break;
      const std::string part = at->first.substr(prefix.size());
      // A further dot means that the tensor belongs to a layer with a longer name.
      bool counts = part.find('.') == std::string::npos;
      for (const char* added :
           {"multiplier", "residual_weight", "exponent", "levels", "sizes", "frequencies"})
        counts = counts && part != added;
      if (counts) count += at->second.size();
    }
    return count;
  }

  /// Returns the values of the tensor `<layer>.<part>`, which must have this shape and fit
  /// `widest`.
  PELNET_COLD Result<TensorValues> tensor(const Layer& owner, const char* part, Dtype widest,
                                          const std::vector<int>& shape) const {
    const auto found = tensors.find(owner.name + "." + part);
    if (found == tensors.end()) return owner.error("tensor '", part, "' is missing");
    const Tensor& t = found->second;
    if (t.shape != shape) {
      return owner.error("tensor '", part, "' has shape ", shape_text(t.shape), "; expected ",
                         shape_text(shape));
    }
    if (!fits_dtype(t.type, widest)) {
      return owner.error("tensor '", part, "' has the wrong dtype for this layer");
    }
    return t.values();
  }
};

/// Returns the oldest version of the format that can hold the model. Files state that one, so that
/// as many releases as possible read them.
PELNET_COLD inline int least_version(const ModelData& model) {
  constexpr std::size_t max_layers_of_version_1 = 1024;
  constexpr const char* operators_of_version_2[] = {"clip",       "combine",  "frame",  "function",
                                                    "layer_norm", "max_pool", "output", "picture",
                                                    "reduce",     "select",   "softmax"};
  constexpr const char* keys_of_version_2[] = {"hidden", "shape", "unit", "whole"};
  if (model.layers.size() > max_layers_of_version_1) return 2;
  int inputs = 0;
  for (const Layer& layer : model.layers) {
    const std::string op = layer.text("op");
    if (op == "input") ++inputs;
    for (const char* name : operators_of_version_2) {
      if (op == name) return 2;
    }
    for (const char* key : keys_of_version_2) {
      if (layer.numbers.count(key) != 0 || layer.texts.count(key) != 0) return 2;
    }
  }
  // An image codec has always had an input for each of its transforms.
  return inputs > 1 && model.tool != "image_codec" ? 2 : 1;
}

}  // namespace pelnet::detail
