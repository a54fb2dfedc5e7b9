// Implements the functions of pelnet.h for the depth codec.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/depth_codec.hpp"

struct pelnet_depth_codec {
  pelnet::DepthCodec object;
};

namespace pelnet::detail::c {

static_assert(PELNET_DEPTH_HEADER_SIZE == depth_header_size);

/// Null stands for the defaults.
inline DepthSettings depth_settings_of(const pelnet_depth_settings* settings) {
  if (settings == nullptr) return {};
  return {settings->max_error,    settings->max_relative_error,
          settings->step,         settings->bit_depth,
          settings->stripes,      settings->metadata,
          settings->metadata_size};
}

/// This is with_views() for one plane that may also hold floats.
template <class Body>
Status with_depth_view(const Body& body, const pelnet_plane* plane) {
  constexpr int float_bytes = sizeof(float);
  if (plane->sample_bytes != float_bytes) return with_views(body, plane);
  if (plane->stride % float_bytes != 0 ||
      reinterpret_cast<std::uintptr_t>(plane->data) % float_bytes != 0)
    return Status(Error::invalid_argument, "the address or stride of floats is no multiple of 4");
  return call_with_values(body, view_of<float>(*plane));
}

extern "C" {

pelnet_error pelnet_depth_frame_size(const uint8_t* data, size_t size, size_t* out,
                                     pelnet_context* context) {
  return checked_call(context, {out}, [&]() -> Status {
    PELNET_TRY_VALUE(frame_size, depth_frame_size(data, size));
    *out = frame_size;
    return {};
  });
}

pelnet_error pelnet_read_depth_info(const uint8_t* data, size_t size, pelnet_depth_info* out,
                                    int64_t max_pixels, pelnet_context* context) {
  return checked_call(context, {out}, [&]() -> Status {
    PELNET_TRY_VALUE(
        info, read_depth_info(data, size, max_pixels != 0 ? max_pixels : max_picture_samples));
    *out = {info.width, info.height,     info.bit_depth,  info.max_error, info.max_relative_error,
            info.step,  info.model_hash, info.frame_size, info.metadata,  info.metadata_size};
    return {};
  });
}

pelnet_error pelnet_depth_codec_create(const pelnet_model* model, pelnet_depth_codec** out,
                                       pelnet_context* context) {
  return create_tool(model, out, context);
}

size_t pelnet_depth_codec_scratch_size(const pelnet_depth_codec* tool, int width, int height,
                                       const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(width, height, context_of(context)) : 0;
}

size_t pelnet_depth_codec_max_frame_size(const pelnet_depth_codec* tool, int width, int height,
                                         const pelnet_depth_settings* settings) {
  return tool != nullptr ? tool->object.max_frame_size(width, height, depth_settings_of(settings))
                         : 0;
}

pelnet_error pelnet_depth_codec_encode(const pelnet_depth_codec* tool, const pelnet_plane* map,
                                       uint8_t* frame, size_t capacity, size_t* size,
                                       const pelnet_depth_settings* settings,
                                       pelnet_context* context) {
  const auto encode = [&](const auto& view) -> Status {
    PELNET_TRY_VALUE(frame_size,
                     tool->object.encode(view, frame, capacity, depth_settings_of(settings),
                                         scratch_of(context), context_of(context)));
    *size = frame_size;
    return {};
  };
  return checked_call(context, {tool, map, size}, [&] { return with_depth_view(encode, map); });
}

pelnet_error pelnet_depth_codec_decode(const pelnet_depth_codec* tool, const uint8_t* data,
                                       size_t size, const pelnet_plane* out,
                                       pelnet_context* context) {
  const auto decode = [&](const auto& view) {
    return tool->object.decode(data, size, view, scratch_of(context), context_of(context));
  };
  return checked_call(context, {tool, out}, [&] { return with_depth_view(decode, out); });
}

void pelnet_depth_codec_destroy(pelnet_depth_codec* tool) { delete tool; }

}  // extern "C"
}  // namespace pelnet::detail::c
