// Finds and converts weights, so that only one file of the command compiles the JSON parser.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "default_models.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// Loads a shipped model by its name, or any weights file by its path. It throws Failure.
Model find_model(const std::string& name_or_file);

/// Returns the shipped model with this hash, of any generation. Those whose names start with
/// `likely_prefix` are loaded first, which saves time.
std::optional<Model> find_model(std::uint64_t hash, const std::string& likely_prefix);

/// Returns every shipped model that is made for this tool.
std::vector<Model> find_models(const std::string& tool);

/// Returns the bytes of a weights file, in JSON or else in safetensors.
std::string encode_model(const Model& model, bool as_json);

}  // namespace pelnet::cli
