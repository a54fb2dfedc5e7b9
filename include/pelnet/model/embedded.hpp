// Models compiled into the program, which need neither files nor a JSON parser.
#pragma once

#include "pelnet/embedded.h"
#include "pelnet/model/model.hpp"

namespace pelnet {

/// Takes `pelnet_model_NAME` from the header <pelnet/models/NAME.h>; see docs/guides/embedding.md.
PELNET_COLD inline Result<Model> embedded_model(const pelnet_embedded& source) {
  return detail::allocating([&]() -> Result<Model> {
    using namespace detail;
    ModelData model;
    model.name = source.name;
    model.tool = source.tool;
    Tensor* tensor = nullptr;
    // cmake/EmbedModel.cmake writes the entries. Each belongs to the last layer or tensor.
    for (const auto* entry = source.entries; entry != source.entries + source.count; ++entry) {
      const std::string key = entry->key;
      if (entry->kind == 'a') model.attributes[key] = entry->number;
      if (entry->kind == 'L') model.layers.emplace_back().name = key;
      if (entry->kind == 'i') model.layers.back().inputs.push_back(key);
      if (entry->kind == 't') model.layers.back().texts[key] = entry->text;
      if (entry->kind == 'n') model.layers.back().numbers[key].push_back(entry->number);
      if (entry->kind == 'T') (tensor = &model.tensors[key])->type = Dtype{entry->number};
      if (entry->kind == 's') tensor->shape.push_back(entry->number);
      if (entry->kind == 'd')
        tensor->read(static_cast<const char*>(source.tensors) + entry->number);
    }
    return Model(std::move(model));
  });
}

}  // namespace pelnet
