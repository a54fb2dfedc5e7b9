// Models compiled into the program, which need neither files nor a JSON parser.
#pragma once

#include "pelnet/embedded.h"
#include "pelnet/model/model.hpp"

namespace pelnet {
namespace detail {

/// cmake/EmbedModel.cmake writes a model as a flat list of entries of these kinds.
enum class EmbeddedKind : char {
  attribute = 'a',
  layer = 'L',  ///< It starts a layer, to which the next three kinds add.
  layer_input = 'i',
  layer_text = 't',
  layer_number = 'n',
  tensor = 'T',  ///< It starts a tensor, to which the next two kinds add. Its number is a Dtype.
  tensor_side = 's',
  tensor_data = 'd',  ///< Its number is an offset into the bytes of all tensors.
};

PELNET_COLD inline ModelData read_embedded(const pelnet_embedded& source) {
  ModelData model;
  model.name = source.name;
  model.tool = source.tool;
  Tensor* tensor = nullptr;
  for (const auto* entry = source.entries; entry != source.entries + source.count; ++entry) {
    const std::string key = entry->key;
    switch (static_cast<EmbeddedKind>(entry->kind)) {
      case EmbeddedKind::attribute:
        model.attributes[key] = entry->number;
        break;
      case EmbeddedKind::layer:
        model.layers.emplace_back().name = key;
        break;
      case EmbeddedKind::layer_input:
        model.layers.back().inputs.push_back(key);
        break;
      case EmbeddedKind::layer_text:
        model.layers.back().texts[key] = entry->text;
        break;
      case EmbeddedKind::layer_number:
        model.layers.back().numbers[key].push_back(entry->number);
        break;
      case EmbeddedKind::tensor:
        tensor = &model.tensors[key];
        tensor->type = Dtype{entry->number};
        break;
      case EmbeddedKind::tensor_side:
        tensor->shape.push_back(entry->number);
        break;
      case EmbeddedKind::tensor_data:
        tensor->refer_to(static_cast<const char*>(source.tensors) + entry->number);
        break;
    }
  }
  return model;
}

}  // namespace detail

/// Takes `pelnet_model_NAME` from the header <pelnet/models/NAME.h>; see docs/guides/embedding.md.
/// The model reads its tensors where they are in the program, and does not copy them.
PELNET_COLD inline Result<Model> embedded_model(const pelnet_embedded& source) {
  return detail::allocating(
      [&]() -> Result<Model> { return Model(detail::read_embedded(source)); });
}

}  // namespace pelnet
