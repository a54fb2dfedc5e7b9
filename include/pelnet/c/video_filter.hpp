// Implements the functions of pelnet.h for the video filter.
#pragma once

#include "pelnet/c/bridge.hpp"
#include "pelnet/tools/video_filter.hpp"

struct pelnet_video_filter {
  pelnet::VideoFilter object;
};
struct pelnet_video_stream {
  pelnet::VideoStream object;
};

namespace pelnet::detail::c {

inline VideoFormat format_of(const pelnet_video_settings& settings) {
  return {{settings.width, settings.height},
          {settings.chroma_width, settings.chroma_height},
          settings.bit_depth,
          settings.high_bits != 0};
}

inline VideoOptions options_of(const pelnet_video_settings& settings) {
  return {settings.delay, settings.strength, settings.trust_qp != 0};
}

inline Result<FrameQp> frame_qp_of(const pelnet_frame_qp* qp) {
  if (qp == nullptr) return FrameQp();
  if (qp->block_size == 0) return FrameQp(qp->qp);
  PELNET_TRY_VALUE(map, view_of<const std::int8_t>(qp->map));
  return FrameQp(map, qp->block_size);
}

/// Hands the result of a push or a flush to C.
inline Status report_written(const Result<bool>& result, int* written) {
  *written = result && *result ? 1 : 0;
  return result.status();
}

extern "C" {

pelnet_error pelnet_video_filter_create(const pelnet_model* model, pelnet_video_filter** out,
                                        pelnet_context* context) {
  return create_tool(model, out, context);
}

pelnet_video_settings pelnet_video_filter_defaults(const pelnet_video_filter* tool,
                                                   const pelnet_picture* like) {
  if (tool == nullptr || like == nullptr) return {};
  Picture<const std::uint16_t> sizes;
  for (int p = 0; p < 3; ++p)
    sizes.planes[p] = {nullptr, 0, like->planes[p].width, like->planes[p].height};
  const VideoFormat format = VideoFormat::of(sizes);

  pelnet_video_settings settings{};
  settings.width = format.luma.width;
  settings.height = format.luma.height;
  settings.chroma_width = format.chroma.width;
  settings.chroma_height = format.chroma.height;
  settings.bit_depth = like->bit_depth;
  settings.delay = tool->object.useful_delay();
  settings.strength = VideoOptions().strength;
  return settings;
}

pelnet_error pelnet_video_filter_state_size(const pelnet_video_filter* tool,
                                            const pelnet_video_settings* settings, size_t* size,
                                            pelnet_context* context) {
  return checked_call(context, {tool, settings, size}, [&]() -> Status {
    PELNET_TRY_VALUE(bytes, tool->object.state_size(format_of(*settings), options_of(*settings)));
    *size = bytes;
    return {};
  });
}

void pelnet_video_filter_destroy(pelnet_video_filter* tool) { delete tool; }

pelnet_error pelnet_video_stream_create(const pelnet_video_filter* tool,
                                        const pelnet_video_settings* settings, void* state,
                                        size_t size, pelnet_video_stream** out,
                                        pelnet_context* context) {
  return create_handle(out, context, {tool, settings, state}, [&] {
    return tool->object.start(format_of(*settings), options_of(*settings), {state, size});
  });
}

size_t pelnet_video_stream_scratch_size(const pelnet_video_stream* stream,
                                        const pelnet_context* context) {
  return stream != nullptr ? stream->object.scratch_size(context_of(context)) : 0;
}

pelnet_error pelnet_video_stream_push(pelnet_video_stream* stream, const pelnet_picture* in,
                                      const pelnet_frame_qp* qp, const pelnet_picture* out,
                                      int* written, pelnet_context* context) {
  if (written != nullptr) *written = 0;
  const auto push = [&](const auto& in_view, const auto& out_view) -> Status {
    PELNET_TRY_VALUE(stated, frame_qp_of(qp));
    return report_written(
        stream->object.push(in_view, stated, out_view, scratch_of(context), context_of(context)),
        written);
  };
  return checked_call(context, {stream, in, out, written},
                      [&] { return with_views(push, in, out); });
}

pelnet_error pelnet_video_stream_flush(pelnet_video_stream* stream, const pelnet_picture* out,
                                       int* written, pelnet_context* context) {
  if (written != nullptr) *written = 0;
  const auto flush = [&](const auto& view) {
    return report_written(stream->object.flush(view, scratch_of(context), context_of(context)),
                          written);
  };
  return checked_call(context, {stream, out, written}, [&] { return with_views(flush, out); });
}

void pelnet_video_stream_reset(pelnet_video_stream* stream) {
  if (stream != nullptr) stream->object.reset();
}

int pelnet_video_stream_qp(const pelnet_video_stream* stream) {
  return stream != nullptr ? stream->object.qp() : 0;
}

void pelnet_video_stream_destroy(pelnet_video_stream* stream) { delete stream; }

}  // extern "C"
}  // namespace pelnet::detail::c
