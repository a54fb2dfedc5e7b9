// Loads weights without making every test compile the JSON parser.
#pragma once

#include <string>

#include "pelnet/model/model.hpp"

namespace test {

pelnet::Result<pelnet::Model> parse(const std::string& bytes);

/// Loads a model by its path in the checkout. The test fails if it does not load.
pelnet::Model load(const std::string& relative);

inline pelnet::Model shipped(const std::string& name) {
  return load("weights/" + name + ".safetensors");
}

/// Replaces the first value of a tensor.
inline void set_first(pelnet::detail::Tensor& tensor, std::int32_t word) {
  std::vector<std::int32_t> words = tensor.words();
  words[0] = word;
  tensor = {tensor.type, tensor.shape, words};
}

/// Replaces every value of a tensor.
inline void fill(pelnet::detail::Tensor& tensor, std::int32_t word) {
  tensor = {tensor.type, tensor.shape, std::vector<std::int32_t>(tensor.size(), word)};
}

}  // namespace test
