// Owners for the C interface's handles.
#pragma once

#include <memory>

#include "pelnet/pelnet.h"
#include "support/support.hpp"

namespace test {

template <class T>
using Handle = std::unique_ptr<T, void (*)(T*)>;

inline std::string weights_path(const std::string& name) {
  return source_path("weights/" + name + ".safetensors");
}

inline Handle<pelnet_model> c_model(const std::string& name) {
  pelnet_model* model = nullptr;
  REQUIRE(pelnet_model_load(weights_path(name).c_str(), &model, nullptr) == PELNET_OK);
  return {model, pelnet_model_destroy};
}

/// Calls `create(arguments..., &tool, context)`.
template <class T, class Create, class... Arguments>
Handle<T> c_tool(void (*destroy)(T*), const Create& create, Arguments... arguments) {
  T* tool = nullptr;
  REQUIRE(create(arguments..., &tool, nullptr) == PELNET_OK);
  return {tool, destroy};
}

}  // namespace test
