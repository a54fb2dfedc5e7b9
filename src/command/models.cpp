#include "command/models.hpp"

#include <cstdlib>
#include <filesystem>
#include <map>

#include "command/io/failure.hpp"
#include "command/io/program.hpp"
#include "pelnet/model/save.hpp"

namespace pelnet::cli {
namespace {

namespace fs = std::filesystem;

/// Returns $PELNET_WEIGHTS, the folder that is installed beside the command, and the checkout's.
std::vector<fs::path> model_folders() {
  std::vector<fs::path> found;
  if (const char* chosen = std::getenv("PELNET_WEIGHTS")) found.emplace_back(chosen);
  const fs::path own = io::program_folder();
  if (!own.empty()) found.push_back(own.parent_path() / "share" / "pelnet" / "weights");
  found.emplace_back(PELNET_WEIGHTS_DIR);
  return found;
}

/// Returns each model's path by its name. If several folders have a name, the first one wins.
std::map<std::string, std::string> shipped_paths() {
  std::map<std::string, std::string> known;
  std::error_code error;
  for (const fs::path& folder : model_folders()) {
    for (const auto& entry : fs::directory_iterator(folder, error)) {
      if (entry.path().extension() == ".safetensors")
        known.emplace(entry.path().stem().string(), entry.path().string());
    }
  }
  return known;
}

/// Returns the path of a model. A shipped name wins over a file of that name, which `./NAME`
/// reaches.
std::string locate(const std::string& name) {
  const bool is_path = name.find_first_of("/\\.") != std::string::npos;
  if (is_path) return name;
  const auto known = shipped_paths();
  if (known.count(name) != 0) return known.at(name);
  if (std::error_code error; fs::exists(name, error)) return name;
  std::string list;
  for (const auto& other : known) list += (list.empty() ? "" : ", ") + other.first;
  const std::string advice =
      list.empty() ? "set PELNET_WEIGHTS to the folder of models" : "the models are " + list;
  throw io::Failure(name, "no such file or shipped model; " + advice);
}

}  // namespace

Model find_model(const std::string& name_or_file) {
  Model model = io::check(load_model(locate(name_or_file)));
  for (const std::string& warning : model.warnings()) io::warn(name_or_file, warning);
  return model;
}

std::optional<Model> find_model(std::uint64_t hash, const std::string& likely_prefix) {
  std::vector<std::string> paths;
  std::vector<std::string> unlikely_paths;
  for (const auto& [name, path] : shipped_paths()) {
    const bool likely = name.rfind(likely_prefix, 0) == 0;
    (likely ? paths : unlikely_paths).push_back(path);
  }
  paths.insert(paths.end(), unlikely_paths.begin(), unlikely_paths.end());
  for (const std::string& path : paths) {
    const Result<Model> model = load_model(path);
    if (model && model->hash() == hash) return *model;
  }
  return std::nullopt;
}

std::vector<Model> find_models(const std::string& tool) {
  std::vector<Model> found;
  for (const auto& entry : shipped_paths()) {
    const Result<Model> model = load_model(entry.second);
    if (model && model->tool() == tool) found.push_back(*model);
  }
  return found;
}

std::string encode_model(const Model& model, bool as_json) {
  return as_json ? to_json(model) : to_safetensors(model);
}

}  // namespace pelnet::cli
