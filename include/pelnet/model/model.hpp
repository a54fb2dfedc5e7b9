// A model: the layers and tensors of a weights file (docs/reference/weights_format.md).
#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "pelnet/core/result.hpp"

namespace pelnet {
namespace detail {

inline constexpr int weights_version = 2;
inline constexpr std::size_t max_model_bytes = std::size_t{256} << 20;
inline constexpr std::size_t max_layers = 8192;

enum class Dtype { f32, i32, i16, i8 };

constexpr std::size_t byte_size(Dtype type) {
  return type == Dtype::i8 ? 1 : type == Dtype::i16 ? 2 : 4;
}

inline float as_float(std::int32_t bits) {
  float value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

inline std::int32_t as_bits(float value) {
  std::int32_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

struct Tensor {
  Dtype type = Dtype::f32;
  std::vector<int> shape;
  /// Integers, or the bits of floats, which the host's floating-point flags then cannot touch.
  std::vector<std::int32_t> words;

  /// Takes as many packed values as the type and shape say.
  void read(const char* bytes) {
    std::size_t count = 1;
    for (const int side : shape) count *= static_cast<std::size_t>(side);
    words.resize(count);
    const auto widen = [&](auto value) {
      for (std::size_t i = 0; i < count; ++i) {
        std::memcpy(&value, bytes + i * sizeof value, sizeof value);
        words[i] = value;  // NOLINT(bugprone-signed-char-misuse): a number, not a character
      }
    };
    const std::size_t size = byte_size(type);
    size == 1 ? widen(std::int8_t{}) : size == 2 ? widen(std::int16_t{}) : widen(std::int32_t{});
  }
};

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
  std::map<std::string, std::string> metadata = {};  ///< other programs', kept but not hashed
  std::vector<std::string> warnings = {};

  PELNET_COLD Status require_tool(const char* wanted) const {
    if (tool == wanted) return {};
    return Status(Error::bad_model, "model '", name, "' is made for '", tool, "', not '", wanted,
                  "'");
  }

  /// `out` keeps its value if the attribute is absent.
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

  /// Learned numbers: the layer's tensors, without those that quantisation and coding add.
  std::size_t parameters(const Layer& owner) const {
    const std::string prefix = owner.name + ".";
    std::size_t count = 0;
    for (auto at = tensors.lower_bound(prefix); at != tensors.end(); ++at) {
      if (at->first.compare(0, prefix.size(), prefix) != 0) break;
      const std::string part = at->first.substr(prefix.size());
      bool learned = part.find('.') == std::string::npos;
      for (const char* added :
           {"multiplier", "residual_weight", "exponent", "levels", "sizes", "frequencies"})
        learned = learned && part != added;
      count += learned ? at->second.words.size() : 0;
    }
    return count;
  }

  /// The words of tensor `<layer>.<part>`, which has this shape and fits the type `widest`.
  PELNET_COLD Result<const std::int32_t*> tensor(const Layer& owner, const char* part, Dtype widest,
                                                 const std::vector<int>& shape) const {
    const auto found = tensors.find(owner.name + "." + part);
    if (found == tensors.end()) return owner.error("tensor '", part, "' is missing");
    const Tensor& t = found->second;
    if (t.shape != shape) {
      return owner.error("tensor '", part, "' has shape ", shape_text(t.shape), "; expected ",
                         shape_text(shape));
    }
    if (widest == Dtype::f32 ? t.type != widest : t.type < widest) {
      return owner.error("tensor '", part, "' has the wrong dtype for this layer");
    }
    return t.words.data();
  }
};

/// The oldest format that holds the model, so that as many releases as possible read its file.
PELNET_COLD inline int least_version(const ModelData& model) {
  constexpr std::size_t first_max_layers = 1024;
  constexpr const char* added[] = {"clip",       "combine",  "frame",  "function",
                                   "layer_norm", "max_pool", "output", "picture",
                                   "reduce",     "select",   "softmax"};
  bool more = model.layers.size() > first_max_layers;
  int inputs = 0;
  for (const Layer& layer : model.layers) {
    const std::string op = layer.text("op");
    inputs += op == "input" ? 1 : 0;
    for (const char* name : added) more = more || op == name;
    for (const char* key : {"hidden", "shape", "unit", "whole"})
      more = more || layer.numbers.count(key) + layer.texts.count(key) != 0;
  }
  // An image codec has always had an input for each of its transforms.
  return more || (inputs > 1 && model.tool != "image_codec") ? 2 : 1;
}

/// Over everything that decides what a model computes. Streams record it, so it must never change.
class ContentHash {
 public:
  explicit ContentHash(const ModelData& model) {
    add(model.tool);
    add(model.attributes);
    add(model.layers);
    add(model.tensors);
  }
  std::uint64_t value() const { return state_; }

 private:
  static constexpr std::uint64_t start = 0xcbf29ce484222325ULL;  ///< FNV's; any but 0 would do
  static constexpr std::uint64_t golden_ratio =
      0x9e3779b97f4a7c15ULL;  ///< 2^64 / phi, which is odd

  /// The product carries each bit upwards, and the shift brings the top ones back down.
  void add(int number) {
    state_ = (state_ ^ static_cast<std::uint32_t>(number)) * golden_ratio;
    state_ ^= state_ >> 32;
  }
  void add(char c) { add(static_cast<int>(static_cast<unsigned char>(c))); }
  void add(const Layer& layer) {
    add(layer.name);
    add(layer.inputs);
    add(layer.texts);
    add(layer.numbers);
  }
  void add(const Tensor& tensor) {
    add(static_cast<int>(tensor.type));
    add(tensor.shape);
    add(tensor.words);
  }
  template <class T>
  void add(const std::pair<const std::string, T>& entry) {
    add(entry.first);
    add(entry.second);
  }
  template <class Range, class = typename Range::value_type>
  void add(const Range& range) {
    add(static_cast<int>(range.size()));
    for (const auto& element : range) add(element);
  }

  std::uint64_t state_ = start;
};

}  // namespace detail

/// Immutable and cheap to copy. Get one from load_model(). Tools keep no reference to it.
class Model {
 public:
  PELNET_COLD explicit Model(detail::ModelData data)
      : hash_(detail::ContentHash(data).value()),
        data_(std::make_shared<const detail::ModelData>(std::move(data))) {}

  const std::string& name() const { return data_->name; }
  /// The tool that the model is made for, such as "loop_filter".
  const std::string& tool() const { return data_->tool; }
  /// The same for both encodings and under any name. Record it in streams that need the model.
  std::uint64_t hash() const { return hash_; }
  /// What a file of version 1 has that is unknown, and was ignored. In later versions it is an
  /// error.
  const std::vector<std::string>& warnings() const { return data_->warnings; }

  /// Not part of the stable interface.
  const detail::ModelData& data() const { return *data_; }

 private:
  std::uint64_t hash_;
  std::shared_ptr<const detail::ModelData> data_;
};

}  // namespace pelnet
