// Implements the functions of pelnet.h for models, the version and AMX.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/core/version.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/model/embedded.hpp"
#if !defined(PELNET_NO_JSON)
#include "pelnet/model/load.hpp"
#endif

namespace pelnet::detail::c {

#if defined(PELNET_NO_JSON)
// These take the place of the functions in model/load.hpp, so that the C functions still link.
inline Status no_json_parser() {
  return Status(Error::unsupported, "this build has no JSON parser, so only embedded models load");
}
inline Result<Model> load_model(const char* /*path*/) { return no_json_parser(); }
inline Result<Model> parse_model(const void* /*data*/, std::size_t /*size*/) {
  return no_json_parser();
}
#endif

extern "C" {

const char* pelnet_version(void) { return version; }

int pelnet_request_amx(void) { return request_amx() ? 1 : 0; }

pelnet_error pelnet_model_load(const char* path, pelnet_model** out, pelnet_context* context) {
  return create_handle(out, context, {path}, [&] { return load_model(path); });
}

pelnet_error pelnet_model_parse(const void* data, size_t size, pelnet_model** out,
                                pelnet_context* context) {
  // parse_model() reports null data itself, as empty weights.
  return create_handle(out, context, {}, [&] { return parse_model(data, size); });
}

pelnet_error pelnet_model_embedded(const pelnet_embedded* source, pelnet_model** out,
                                   pelnet_context* context) {
  return create_handle(out, context, {source}, [&] { return embedded_model(*source); });
}

uint64_t pelnet_model_hash(const pelnet_model* model) {
  return model != nullptr ? model->object.hash() : 0;
}

const char* pelnet_model_warning(const pelnet_model* model, size_t index) {
  if (model == nullptr || index >= model->object.warnings().size()) return nullptr;
  return model->object.warnings()[index].c_str();
}

void pelnet_model_destroy(pelnet_model* model) { delete model; }

}  // extern "C"
}  // namespace pelnet::detail::c
