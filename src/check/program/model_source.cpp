#include "check/program/commands.hpp"
#include "pelnet/model/embedded.hpp"
#include "pelnet/model/read_file.hpp"
#if !defined(PELNET_NO_JSON)
#include "pelnet/model/load.hpp"
#endif

namespace check {

pelnet::Result<pelnet::Model> ModelSource::open() const {
  if (compiled != nullptr) return pelnet::embedded_model(*compiled);
#if defined(PELNET_NO_JSON)
  return pelnet::Status(pelnet::Error::unsupported,
                        "this build reads no weights files, since it lacks nlohmann/json; compile ",
                        name, " in");
#else
  return pelnet::load_model(name);
#endif
}

pelnet::Result<ModelSource> find_model(const std::string& name, const CompiledModels& compiled) {
  for (const pelnet_embedded* model : compiled) {
    if (name == model->name) return ModelSource{name, model};
  }
  std::FILE* const file = pelnet::detail::open_to_read(name);
  if (file == nullptr) {
    return pelnet::Status(
        pelnet::Error::invalid_argument, "'", name,
        "' is neither compiled in nor a file that can be read; see `pelnet-check list`");
  }
  std::fclose(file);
  return ModelSource{name};
}

pelnet::Result<std::vector<ModelSource>> find_models(const std::vector<std::string>& names,
                                                     const CompiledModels& compiled) {
  std::vector<ModelSource> sources;
  for (const std::string& name : names) {
    PELNET_TRY_VALUE(source, find_model(name, compiled));
    sources.push_back(source);
  }
  if (!names.empty()) return sources;
  for (const pelnet_embedded* model : compiled) sources.push_back({model->name, model});
  return sources;
}

}  // namespace check
