#include "cli/models.hpp"

#include <cstdlib>
#include <filesystem>
#include <set>

#include "io/failure.hpp"
#include "pelnet/model/save.hpp"

namespace pelnet::cli {
namespace {

namespace fs = std::filesystem;

/// $PELNET_WEIGHTS, the folder that is installed beside the command, and the checkout's.
std::vector<fs::path> folders() {
  std::vector<fs::path> found;
  if (const char* chosen = std::getenv("PELNET_WEIGHTS")) found.emplace_back(chosen);
  std::error_code error;
  const fs::path program = fs::read_symlink("/proc/self/exe", error);
  if (!error) found.push_back(program.parent_path().parent_path() / "share" / "pelnet" / "weights");
  found.emplace_back(PELNET_WEIGHTS_DIR);
  return found;
}

/// A shipped name wins over a file of that name, which `./NAME` reaches.
std::string locate(const std::string& name) {
  std::error_code error;
  if (name.find_first_of("/\\.") != std::string::npos) return name;
  std::set<std::string> known;
  for (const fs::path& folder : folders()) {
    for (const auto& entry : fs::directory_iterator(folder, error)) {
      if (entry.path().extension() != ".safetensors") continue;
      if (entry.path().stem() == name) return entry.path().string();
      known.insert(entry.path().stem().string());
    }
  }
  if (fs::exists(name, error)) return name;
  std::string list;
  for (const std::string& other : known) list += (list.empty() ? "" : ", ") + other;
  throw io::Failure(name, "no such file or shipped model; " +
                              (list.empty() ? "set PELNET_WEIGHTS to the folder of models"
                                            : "the models are " + list));
}

}  // namespace

Model find_model(const std::string& name_or_file) {
  const std::string path = locate(name_or_file);
  const std::string bytes = io::check(detail::read_weights_file(path), path);
  return io::check(parse_model(bytes.data(), bytes.size()), path);
}

std::string encode_model(const Model& model, bool as_json) {
  return as_json ? to_json(model) : to_safetensors(model);
}

}  // namespace pelnet::cli
