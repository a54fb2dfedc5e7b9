#include "gstreamer/frames.hpp"

namespace pelnet::gstreamer {

VideoFormat format_of(const GstVideoInfo& info) {
  VideoFormat format;
  format.luma = {GST_VIDEO_INFO_WIDTH(&info), GST_VIDEO_INFO_HEIGHT(&info)};
  format.chroma = {GST_VIDEO_INFO_COMP_WIDTH(&info, 1), GST_VIDEO_INFO_COMP_HEIGHT(&info, 1)};
  format.bit_depth = static_cast<int>(GST_VIDEO_INFO_COMP_DEPTH(&info, 0));
  format.high_bits = info.finfo->shift[0] != 0;
  return format;
}

MappedFrame::MappedFrame(const GstVideoInfo& info, GstBuffer* buffer, GstMapFlags access) {
  // GStreamer 1.18 takes the description as mutable.
  GstVideoInfo own_info = info;
  const auto flags = static_cast<GstMapFlags>(int{access} | int{GST_VIDEO_FRAME_MAP_FLAG_NO_REF});
  mapped_ = gst_video_frame_map(&frame_, &own_info, buffer, flags) != FALSE;
}

MappedFrame::~MappedFrame() {
  if (mapped_) gst_video_frame_unmap(&frame_);
}

Owned<GstBufferPool> make_pool(GstCaps* caps, const GstVideoInfo& info) {
  Owned<GstBufferPool> pool(gst_video_buffer_pool_new());
  GstStructure* const config = gst_buffer_pool_get_config(pool.get());
  gst_buffer_pool_config_set_params(config, caps, static_cast<guint>(info.size), /*min_buffers=*/0,
                                    /*max_buffers=*/0);
  const bool ready = gst_buffer_pool_set_config(pool.get(), config) != FALSE &&
                     gst_buffer_pool_set_active(pool.get(), TRUE) != FALSE;
  return ready ? std::move(pool) : nullptr;
}

void copy_description(GstBuffer* from, GstBuffer* to) {
  constexpr auto whole = static_cast<gsize>(-1);
  const auto parts =
      static_cast<GstBufferCopyFlags>(GST_BUFFER_COPY_FLAGS | GST_BUFFER_COPY_TIMESTAMPS);
  gst_buffer_copy_into(to, from, parts, 0, whole);
  // The input's memory may have been replaced, which would make the pool throw this buffer away.
  GST_BUFFER_FLAG_UNSET(to, GST_BUFFER_FLAG_TAG_MEMORY);

  const GQuark memory = g_quark_from_static_string(GST_META_TAG_MEMORY_STR);
  gpointer state = nullptr;
  while (GstMeta* const meta = gst_buffer_iterate_meta(from, &state)) {
    const GstMetaInfo& info = *meta->info;
    // A parent buffer would keep the decoder's memory from going back to its pool.
    const bool of_memory = gst_meta_api_type_has_tag(info.api, memory) != FALSE ||
                           info.api == GST_VIDEO_META_API_TYPE ||
                           info.api == GST_PARENT_BUFFER_META_API_TYPE;
    if (of_memory || info.transform_func == nullptr) continue;
    GstMetaTransformCopy copy{/*region=*/FALSE, 0, whole};
    info.transform_func(to, meta, from, _gst_meta_transform_copy, &copy);
  }
}

}  // namespace pelnet::gstreamer
