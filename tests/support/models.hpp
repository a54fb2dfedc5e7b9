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

}  // namespace test
