// Finds and converts weights, so that only one file of the command compiles the JSON parser.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "default_models.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// A shipped model by its name, or any weights file by its path. Throws Failure.
Model find_model(const std::string& name_or_file);

/// The shipped model with this hash, of any generation. Those whose names start with `likely` are
/// tried first.
std::optional<Model> find_model(std::uint64_t hash, const std::string& likely);

/// Every shipped model that is made for this tool.
std::vector<Model> find_models(const std::string& tool);

/// JSON or safetensors.
std::string encode_model(const Model& model, bool as_json);

}  // namespace pelnet::cli
