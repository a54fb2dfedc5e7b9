// Reads weights as JSON or as safetensors. Only this header and save.hpp need nlohmann/json.
//
// Both encodings have a header with the graph, and a table with an entry for each tensor. In JSON
// an entry holds its values. In safetensors it holds offsets into the "blob" of bytes after the
// table.
#pragma once

#include <algorithm>
#include <set>

#include "pelnet/model/json_text.hpp"
#include "pelnet/model/read_file.hpp"
#include "pelnet/model/schema.hpp"

namespace pelnet {
namespace detail {

/// They are in the order of Dtype.
inline constexpr const char* dtype_names[] = {"F32", "I32", "I16", "I8"};

/// Returns the one layout that this version knows for the tensor's rank, or "" if there is none.
inline const char* layout_name(const Tensor& tensor) {
  const std::size_t rank = tensor.shape.size();
  if (rank == 1) return "O";
  if (rank == 2) return "OI";
  return rank == 4 ? "OIHW" : "";
}

/// Returns the error for a file that has tensors but no graph.
inline Status bare_tensors() {
  return Status(Error::bad_model,
                "this holds no pelnet graph; it may be a bare PyTorch state dict. Export the "
                "network to ONNX and convert that with pelnet-import");
}

inline Result<Layer> read_layer(const Json& entry, std::size_t index) {
  if (!member(entry, "name").is_string()) {
    return Status(Error::bad_model, "layer ", index, " has no name");
  }
  Layer layer;
  layer.name = member(entry, "name").get<std::string>();
  for (const auto& item : entry.items()) {
    const std::string& key = item.key();
    const Json& value = item.value();
    if (key == "inputs") {
      for (const Json& input : value) {
        if (!input.is_string()) return layer.error("'inputs' must be a list of names");
        layer.inputs.push_back(input.get<std::string>());
      }
    } else if (value.is_string()) {
      if (key != "name") layer.texts[key] = value.get<std::string>();
    } else {
      std::vector<int>& numbers = layer.numbers[key];
      const bool read =
          value.is_array() ? read_ints(value, numbers) : read_int(value, numbers.emplace_back());
      if (!read) return layer.error("'", key, "' must be text, a whole number or a list of them");
    }
  }
  return layer;
}

inline Status read_graph(const Json& header, ModelData& model) {
  if (!is_text(member(header, "format"), "pelnet")) return bare_tensors();
  int version = 0;
  if (!read_int(member(header, "version"), version) || version < 1) {
    return Status(Error::bad_model, "'version' must be a whole number from 1 up");
  }
  if (version > weights_version) {
    return Status(Error::unsupported, "format version ", version, " is newer than this pelnet, ",
                  "which reads up to ", weights_version);
  }
  const Json& layers = member(header, "layers");
  const Json& attributes = member(header, "attributes");
  for (const char* key : {"name", "tool"}) {
    if (!member(header, key).is_string())
      return Status(Error::bad_model, "'", key, "' must be text");
  }
  if (!layers.is_array()) return Status(Error::bad_model, "'layers' must be a list");
  if (!attributes.is_null() && !attributes.is_object())
    return Status(Error::bad_model, "'attributes' must map names to whole numbers");
  model.name = member(header, "name").get<std::string>();
  model.tool = member(header, "tool").get<std::string>();
  for (const auto& item : attributes.items()) {
    if (!read_int(item.value(), model.attributes[item.key()])) {
      return Status(Error::bad_model, "attribute '", item.key(), "' is not a whole number");
    }
  }
  if (layers.size() > max_layers) {
    return Status(Error::unsupported, layers.size(), " layers; the limit is ", max_layers);
  }
  std::set<std::string> names;
  for (const Json& entry : layers) {
    PELNET_TRY_VALUE(layer, read_layer(entry, model.layers.size()));
    if (!names.insert(layer.name).second) return layer.error("the name is used twice");
    model.layers.push_back(std::move(layer));
  }
  return {};
}

class TensorReader {
 public:
  TensorReader(const std::string& name, const Json& entry) : name_(name), entry_(entry) {}

  /// Takes the values from the blob, or from the entry's "data" if `blob` is null.
  Result<Tensor> read(const Json& layout, const std::string_view* blob) {
    PELNET_TRY(read_type_and_shape(layout));
    PELNET_TRY(blob != nullptr ? read_bytes(*blob) : read_numbers());
    if (tensor_.type == Dtype::f32) {
      // This tests the bits, since -ffast-math lets std::isfinite assume the answer.
      constexpr std::int32_t exponent_bits = 0x7f800000;
      const TensorValues values = tensor_.values();
      for (std::size_t i = 0; i < count_; ++i) {
        if ((values[static_cast<std::ptrdiff_t>(i)] & exponent_bits) == exponent_bits)
          return not_finite(i);
      }
    }
    return std::move(tensor_);
  }

 private:
  template <class... Parts>
  Status error(const Parts&... parts) const {
    return Status(Error::bad_model, "tensor '", name_, "': ", parts...);
  }
  Status not_finite(std::size_t i) const { return error("value ", i, " is NaN or infinite"); }

  Status read_type_and_shape(const Json& layout) {
    const auto* type =
        std::find_if(std::begin(dtype_names), std::end(dtype_names),
                     [&](const char* n) { return is_text(member(entry_, "dtype"), n); });
    if (type == std::end(dtype_names)) return error("the dtype must be F32, I32, I16 or I8");
    tensor_.type = static_cast<Dtype>(type - dtype_names);
    if (!read_ints(member(entry_, "shape"), tensor_.shape) || *layout_name(tensor_) == '\0') {
      return error("the shape must be 1, 2 or 4 whole numbers");
    }
    if (!is_text(layout, layout_name(tensor_)))
      return error("its layout must be ", layout_name(tensor_));
    for (const int side : tensor_.shape) {
      if (side < 1 || static_cast<std::size_t>(side) > max_model_bytes / 4 / count_) {
        return error("shape ", shape_text(tensor_.shape), " is empty or too large");
      }
      count_ *= static_cast<std::size_t>(side);
    }
    return {};
  }

  Status read_numbers() {
    const Json& data = member(entry_, "data");
    if (!data.is_array() || data.size() != count_) {
      return error("shape ", shape_text(tensor_.shape), " needs a flat list of ", count_,
                   " values, but there are ", data.size());
    }
    constexpr double greatest_float = 3.4028235e38;
    const std::int64_t limit = std::int64_t{1} << (8 * byte_size(tensor_.type) - 1);
    std::vector<std::int32_t> words;
    words.reserve(count_);
    for (const Json& value : data) {
      const std::size_t i = words.size();
      int word = 0;
      if (value.is_null()) return not_finite(i);  // screen_json() has made these null.
      if (tensor_.type == Dtype::f32 && value.is_number()) {
        if (std::abs(value.get<double>()) > greatest_float) return not_finite(i);
        word = as_bits(value.get<float>());
      } else if (!read_int(value, word) || word < -limit || word >= limit) {
        return error("value ", i, " is not of its dtype");
      }
      words.push_back(word);
    }
    tensor_ = Tensor(tensor_.type, tensor_.shape, words);
    return {};
  }

  Status read_bytes(std::string_view blob) {
    std::vector<int> span;
    const std::size_t size = byte_size(tensor_.type);
    if (!read_ints(member(entry_, "data_offsets"), span) || span.size() != 2 || span[0] < 0 ||
        span[1] < span[0] || static_cast<std::size_t>(span[1] - span[0]) != count_ * size) {
      return error("its offsets do not fit shape ", shape_text(tensor_.shape));
    }
    if (static_cast<std::size_t>(span[1]) > blob.size()) return error("the file is cut short");
    tensor_.read(blob.data() + span[0]);
    return {};
  }

  const std::string& name_;
  const Json& entry_;
  Tensor tensor_;
  std::size_t count_ = 1;  ///< The number of values.
};

inline void note_unknown_keys(const Json& object, const char* known, const std::string& where,
                              ModelData& model) {
  for (const auto& item : object.items()) {
    if (!among(known, item.key()))
      model.warnings.push_back(where + "key '" + item.key() + "' is unknown");
  }
}

/// The safetensors package demands that the tensors fill the blob, with no gaps and no overlaps.
/// Each tensor's own offsets have been checked.
inline Status check_offsets(const Json& tensors, std::size_t size) {
  struct Extent {
    int end;
    std::string name;
  };
  std::multimap<int, Extent> by_start;
  for (const auto& item : tensors.items()) {
    std::vector<int> span;
    if (item.key() != "__metadata__" && read_ints(member(item.value(), "data_offsets"), span))
      by_start.insert({span[0], {span[1], item.key()}});
  }
  int end = 0;
  for (const auto& [start, extent] : by_start) {
    if (start != end) {
      return Status(Error::bad_model, "tensor '", extent.name,
                    start < end ? "' overlaps another" : "' follows a gap");
    }
    end = extent.end;
  }
  if (static_cast<std::size_t>(end) == size) return {};
  return Status(Error::bad_model, size - static_cast<std::size_t>(end),
                " bytes follow the last tensor");
}

inline void read_metadata(const Json& metadata, ModelData& model) {
  for (const auto& item : metadata.items()) {
    if (!metadata.is_object() || !item.value().is_string()) {
      model.warnings.emplace_back("'metadata' must map names to text");
    } else if (item.key() != "pelnet") {
      model.metadata[item.key()] = item.value().get<std::string>();
    }
  }
}

/// `blob` is null for JSON.
inline Result<Model> read_model(const Json& header, const Json& tensors,
                                const std::string_view* blob) {
  ModelData model;
  PELNET_TRY(read_graph(header, model));
  note_unknown_keys(header, "format version name tool attributes layers layouts tensors metadata",
                    "", model);
  read_metadata(blob != nullptr ? member(tensors, "__metadata__") : member(header, "metadata"),
                model);
  if (!tensors.is_object()) return Status(Error::bad_model, "'tensors' is missing");
  std::size_t values = 0;
  for (const auto& item : tensors.items()) {
    if (item.key() == "__metadata__") continue;
    const Json& layout = member(member(header, "layouts"), item.key());
    PELNET_TRY_VALUE(tensor, TensorReader(item.key(), item.value()).read(layout, blob));
    values += tensor.size();
    if (values > max_model_bytes / 4) {
      return Status(Error::unsupported, "the model has more than ", max_model_bytes / 4, " values");
    }
    model.tensors[item.key()] = std::move(tensor);
    note_unknown_keys(item.value(),
                      blob != nullptr ? "dtype shape data_offsets" : "dtype shape data",
                      "tensor '" + item.key() + "': ", model);
  }
  if (blob != nullptr) PELNET_TRY(check_offsets(tensors, blob->size()));
  for (std::string& fault : schema_faults(model)) model.warnings.push_back(std::move(fault));
  // What is only a warning in version 1 is an error in later versions.
  if (member(header, "version") != 1 && !model.warnings.empty())
    return Status(Error::bad_model, model.warnings[0]);
  return Model(std::move(model));
}

/// A safetensors file starts with the length of its table, as 8 little-endian bytes.
inline constexpr std::size_t safetensors_prefix = 8;

/// The length's top bytes are zero, which no JSON text has, and the table starts with a brace.
inline bool is_safetensors(std::string_view bytes) {
  return bytes.size() > safetensors_prefix && bytes[6] == '\0' && bytes[7] == '\0' &&
         bytes[safetensors_prefix] == '{';
}

/// PyTorch saves a zip archive. Older versions saved a pickle.
inline bool is_pytorch_file(std::string_view bytes) {
  return starts_with(bytes, "PK\x03\x04") || starts_with(bytes, "\x80\x02");
}

inline Result<Model> read_safetensors(std::string_view bytes) {
  std::uint64_t length = 0;
  std::memcpy(&length, bytes.data(), safetensors_prefix);
  const std::string_view rest = bytes.substr(safetensors_prefix);
  if (length > rest.size()) return Status(Error::bad_model, "the file is cut short in its header");
  const std::string_view blob = rest.substr(static_cast<std::size_t>(length));
  JsonDocument table;
  JsonDocument header;
  PELNET_TRY(table.parse(rest.substr(0, static_cast<std::size_t>(length))));
  const Json& graph = member(member(table.root(), "__metadata__"), "pelnet");
  if (!graph.is_string()) return bare_tensors();
  PELNET_TRY(header.parse(graph.get_ref<const std::string&>()));
  return read_model(header.root(), table.root(), &blob);
}

inline Result<Model> read_weights(const void* data, std::size_t size) {
  if (data == nullptr || size == 0) return Status(Error::bad_model, "the weights are empty");
  if (size > max_model_bytes) return model_too_large();
  const std::string_view bytes(static_cast<const char*>(data), size);
  if (is_safetensors(bytes)) return read_safetensors(bytes);
  if (is_pytorch_file(bytes)) return bare_tensors();
  // This skips white space, and UTF-8's byte order mark.
  const std::size_t first = bytes.find_first_not_of(" \t\r\n\xef\xbb\xbf");
  if (!is_utf16(bytes) && (first == std::string_view::npos || bytes[first] != '{')) {
    return Status(Error::bad_model, "this is neither safetensors nor JSON, which starts with '{', ",
                  "or it is cut short");
  }
  JsonDocument document;
  PELNET_TRY(document.parse(bytes));
  return read_model(document.root(), member(document.root(), "tensors"), nullptr);
}

}  // namespace detail

/// Reads weights from memory, as JSON or safetensors, whichever the bytes are.
inline Result<Model> parse_model(const void* data, std::size_t size) {
  return detail::allocating([&] { return detail::read_weights(data, size); });
}

/// Reads a weights file. Errors begin with the path.
inline Result<Model> load_model(std::string_view path) {
  const auto bytes =
      detail::allocating([&] { return detail::read_weights_file(std::string(path)); });
  Result<Model> model = bytes ? parse_model(bytes->data(), bytes->size()) : bytes.status();
  if (model) return model;
  return Status(model.status().code(), path, ": ", model.message());
}

}  // namespace pelnet
