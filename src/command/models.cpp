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

/// $PELNET_WEIGHTS, the folder that is installed beside the command, and the checkout's.
std::vector<fs::path> folders() {
  std::vector<fs::path> found;
  if (const char* chosen = std::getenv("PELNET_WEIGHTS")) found.emplace_back(chosen);
  const fs::path own = io::program_folder();
  if (!own.empty()) found.push_back(own.parent_path() / "share" / "pelnet" / "weights");
  found.emplace_back(PELNET_WEIGHTS_DIR);
  return found;
}

/// Each model's path by its name; an earlier folder wins.
std::map<std::string, std::string> shipped() {
  std::map<std::string, std::string> known;
  std::error_code error;
  for (const fs::path& folder : folders()) {
    for (const auto& entry : fs::directory_iterator(folder, error)) {
      if (entry.path().extension() == ".safetensors")
        known.emplace(entry.path().stem().string(), entry.path().string());
    }
  }
  return known;
}

/// A shipped name wins over a file of that name, which `./NAME` reaches.
std::string locate(const std::string& name) {
  if (name.find_first_of("/\\.") != std::string::npos) return name;
  const auto known = shipped();
  if (known.count(name) != 0) return known.at(name);
  if (std::error_code error; fs::exists(name, error)) return name;
  std::string list;
  for (const auto& other : known) list += (list.empty() ? "" : ", ") + other.first;
  throw io::Failure(name, "no such file or shipped model; " +
                              (list.empty() ? "set PELNET_WEIGHTS to the folder of models"
                                            : "the models are " + list));
}

}  // namespace

Model find_model(const std::string& name_or_file) {
  Model model = io::check(load_model(locate(name_or_file)));
  for (const std::string& warning : model.warnings()) io::warn(name_or_file, warning);
  return model;
}

std::optional<Model> find_model(std::uint64_t hash, const std::string& likely) {
  const auto known = shipped();
  for (const bool first_round : {true, false}) {
    for (const auto& [name, path] : known) {
      if ((name.rfind(likely, 0) == 0) != first_round) continue;
      if (const Result<Model> model = load_model(path); model && model->hash() == hash)
        return *model;
    }
  }
  return {};
}

std::vector<Model> find_models(const std::string& tool) {
  std::vector<Model> found;
  for (const auto& entry : shipped()) {
    if (const Result<Model> model = load_model(entry.second); model && model->tool() == tool)
      found.push_back(*model);
  }
  return found;
}

std::string encode_model(const Model& model, bool as_json) {
  return as_json ? to_json(model) : to_safetensors(model);
}

}  // namespace pelnet::cli
