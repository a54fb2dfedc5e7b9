// Implements the functions of pelnet.h for the image codec.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/image_codec.hpp"

struct pelnet_image_codec {
  pelnet::ImageCodec object;
};

namespace pelnet::detail::c {

/// Most models take no residual. They get an empty picture, and ignore it.
inline Result<Picture<const int16_t>> residual_of(const pelnet_picture* residual) {
  return view_of<const int16_t>(residual != nullptr ? *residual : pelnet_picture{});
}

extern "C" {

pelnet_error pelnet_read_image_info(const uint8_t* stream, size_t size, pelnet_image_info* out,
                                    pelnet_context* context) {
  return pelnet_read_image_info_within(stream, size, out, max_picture_samples, context);
}

pelnet_error pelnet_read_image_info_within(const uint8_t* stream, size_t size,
                                           pelnet_image_info* out, int64_t max_pixels,
                                           pelnet_context* context) {
  return checked_call(context, {out}, [&]() -> Status {
    const int64_t limit = max_pixels != 0 ? max_pixels : max_picture_samples;
    PELNET_TRY_VALUE(info, read_image_info(stream, size, limit));
    *out = {info.width, info.height, info.planes, info.quality, info.model_hash};
    return {};
  });
}

pelnet_error pelnet_image_codec_create(const pelnet_model* model, pelnet_image_codec** out,
                                       pelnet_context* context) {
  return create_tool(model, out, context);
}

pelnet_error pelnet_image_codec_with_effort(const pelnet_image_codec* tool, int effort,
                                            pelnet_image_codec** out, pelnet_context* context) {
  return create_handle(out, context, {tool}, [&] { return tool->object.with_effort(effort); });
}

int pelnet_image_codec_jpeg2000_ratio(const pelnet_image_codec* tool) {
  return tool != nullptr ? tool->object.jpeg2000_ratio() : 0;
}

int pelnet_image_codec_qualities(const pelnet_image_codec* tool) {
  return tool != nullptr ? tool->object.qualities() : 0;
}

size_t pelnet_image_codec_scratch_size(const pelnet_image_codec* tool, int width, int height,
                                       const pelnet_context* context) {
  return tool != nullptr ? tool->object.scratch_size(width, height, context_of(context)) : 0;
}

size_t pelnet_image_codec_max_stream_size(const pelnet_image_codec* tool, int width, int height) {
  return tool != nullptr ? tool->object.max_stream_size(width, height) : 0;
}

pelnet_error pelnet_image_codec_compress(const pelnet_image_codec* tool, const pelnet_picture* in,
                                         const pelnet_picture* residual, uint8_t* stream,
                                         size_t capacity, size_t* size, int quality,
                                         pelnet_context* context) {
  const auto compress = [&](const auto& in_view) -> Status {
    PELNET_TRY_VALUE(residual_view, residual_of(residual));
    PELNET_TRY_VALUE(stream_size,
                     tool->object.compress(in_view, residual_view, stream, capacity, quality,
                                           scratch_of(context), context_of(context)));
    *size = stream_size;
    return {};
  };
  return checked_call(context, {tool, in, size}, [&] { return with_views(compress, in); });
}

pelnet_error pelnet_image_codec_compress_to_size(const pelnet_image_codec* tool,
                                                 const pelnet_picture* in,
                                                 const pelnet_picture* residual, uint8_t* stream,
                                                 size_t capacity, size_t* size,
                                                 pelnet_context* context) {
  const auto compress = [&](const auto& in_view) -> Status {
    PELNET_TRY_VALUE(residual_view, residual_of(residual));
    PELNET_TRY_VALUE(stream_size,
                     tool->object.compress_to_size(in_view, residual_view, stream, capacity,
                                                   scratch_of(context), context_of(context)));
    *size = stream_size;
    return {};
  };
  return checked_call(context, {tool, in, size}, [&] { return with_views(compress, in); });
}

pelnet_error pelnet_image_codec_decompress(const pelnet_image_codec* tool, const uint8_t* stream,
                                           size_t size, const pelnet_picture* out,
                                           pelnet_context* context) {
  const auto decompress = [&](const auto& out_view) {
    return tool->object.decompress(stream, size, out_view, scratch_of(context),
                                   context_of(context));
  };
  return checked_call(context, {tool, out}, [&] { return with_views(decompress, out); });
}

void pelnet_image_codec_destroy(pelnet_image_codec* tool) { delete tool; }

}  // extern "C"
}  // namespace pelnet::detail::c
