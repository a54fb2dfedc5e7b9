// Finds and converts weights, so that only one file of the command compiles the JSON parser.
#pragma once

#include <string>

#include "pelnet/model/model.hpp"

namespace pelnet::cli {

/// A shipped model by its name, or any weights file by its path. Throws Failure.
Model find_model(const std::string& name_or_file);

/// JSON or safetensors.
std::string encode_model(const Model& model, bool as_json);

}  // namespace pelnet::cli
