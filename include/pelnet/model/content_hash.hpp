// The hash that identifies a model.
#pragma once

#include <type_traits>

#include "pelnet/model/model_data.hpp"

namespace pelnet::detail {

/// It covers everything that decides what a model computes. Streams record it, so it must never
/// change.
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
  /// This is FNV's offset basis. Any number but 0 would have done.
  static constexpr std::uint64_t start = 0xcbf29ce484222325ULL;
  /// This is 2^64 / phi. It is odd, so multiplying by it loses nothing.
  static constexpr std::uint64_t golden_ratio = 0x9e3779b97f4a7c15ULL;

  /// The product carries each bit upwards, and the shift brings the top ones back down.
  template <class Number, std::enable_if_t<std::is_integral_v<Number>, int> = 0>
  void add(Number number) {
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
    const TensorValues values = tensor.values();
    const auto count = static_cast<int>(tensor.size());
    add(count);
    for (int i = 0; i < count; ++i) add(static_cast<int>(values[i]));
  }
  template <class T>
  void add(const std::pair<const std::string, T>& entry) {
    add(entry.first);
    add(entry.second);
  }
  /// A string, a vector or a map adds its size and then its elements.
  template <class Range, class = typename Range::value_type>
  void add(const Range& range) {
    add(static_cast<int>(range.size()));
    for (const auto& element : range) add(element);
  }

  std::uint64_t state_ = start;
};

}  // namespace pelnet::detail
