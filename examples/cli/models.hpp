// Finds and converts weights, so that only one file of the command compiles the JSON parser.
#pragma once

#include <optional>
#include <string>

#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// A shipped model by its name, or any weights file by its path. Throws Failure.
Model find_model(const std::string& name_or_file);

/// The shipped model with this hash among those whose names start with `prefix`.
std::optional<Model> find_model(std::uint64_t hash, const std::string& prefix);

/// JSON or safetensors.
std::string encode_model(const Model& model, bool as_json);

}  // namespace pelnet::cli
