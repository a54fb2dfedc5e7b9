// Writes weights as JSON or as safetensors.
#pragma once

#include "pelnet/model/load.hpp"

namespace pelnet {
namespace detail {

inline std::string dump(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

/// Returns all of a model but its tensors' values. Both encodings have this part.
inline Json graph_json(const ModelData& model) {
  Json header = {
      {"format", "pelnet"}, {"version", least_version(model)}, {"name", model.name},
      {"tool", model.tool}, {"attributes", model.attributes},  {"layers", Json::array()}};
  for (const Layer& layer : model.layers) {
    Json entry = layer.texts;
    entry["name"] = layer.name;
    if (!layer.inputs.empty()) entry["inputs"] = layer.inputs;
    for (const auto& [key, values] : layer.numbers) {
      entry[key] = values.size() == 1 ? Json(values[0]) : Json(values);
    }
    header["layers"].push_back(entry);
  }
  header["layouts"] = Json::object();
  for (const auto& [name, tensor] : model.tensors) header["layouts"][name] = layout_name(tensor);
  return header;
}

inline Json tensor_json(const Tensor& tensor) {
  return {{"dtype", dtype_names[static_cast<int>(tensor.type)]}, {"shape", tensor.shape}};
}

}  // namespace detail

/// Returns the text of a JSON weights file. It has a line for each layer and tensor, so that people
/// can read and edit it.
inline std::string to_json(const Model& model) {
  using namespace detail;
  const Json header = graph_json(model.data());
  std::string text = "{\n";
  for (const char* key : {"format", "version", "name", "tool", "attributes"}) {
    text += std::string("\"") + key + "\": " + dump(member(header, key)) + ",\n";
  }
  if (!model.data().metadata.empty())
    text += "\"metadata\": " + dump(model.data().metadata) + ",\n";
  const char* separator = "\n  ";
  text += "\"layers\": [";
  for (const Json& layer : member(header, "layers")) {
    text += separator + dump(layer);
    separator = ",\n  ";
  }
  text += "\n],\n\"layouts\": " + dump(member(header, "layouts")) + ",\n\"tensors\": {";
  separator = "\n  ";
  for (const auto& [name, tensor] : model.data().tensors) {
    Json entry = tensor_json(tensor);
    Json& data = entry["data"];
    for (const std::int32_t word : tensor.words()) {
      data.push_back(tensor.type == Dtype::f32 ? Json(as_float(word)) : Json(word));
    }
    text += separator + dump(name) + ": " + dump(entry);
    separator = ",\n  ";
  }
  return text + "\n}\n}\n";
}

/// Returns the bytes of a safetensors file, with the graph in its metadata.
inline std::string to_safetensors(const Model& model) {
  using namespace detail;
  Json table;
  table["__metadata__"] = model.data().metadata;
  table["__metadata__"]["pelnet"] = dump(graph_json(model.data()));
  std::string blob;
  // The widest types come first, so that every tensor is aligned.
  for (const Dtype type : {Dtype::f32, Dtype::i32, Dtype::i16, Dtype::i8}) {
    for (const auto& [name, tensor] : model.data().tensors) {
      if (tensor.type != type) continue;
      const std::size_t start = blob.size();
      blob.append(tensor.bytes(), tensor.byte_count());
      table[name] = tensor_json(tensor);
      table[name]["data_offsets"] = {start, blob.size()};
    }
  }
  std::string text = dump(table);
  // The header is padded with spaces, so that the tensors start at a multiple of 8 bytes.
  text.resize((text.size() + 7) / 8 * 8, ' ');
  const std::uint64_t length = text.size();
  return std::string(reinterpret_cast<const char*>(&length), sizeof length) + text + blob;
}

}  // namespace pelnet
