// GStreamer's video frames as pelnet's views.
#pragma once

#include <gst/video/video.h>

#include <memory>

#include "pelnet/tools/video_filter.hpp"

namespace pelnet::gstreamer {

// Tools take samples in the processor's own byte order.
#if G_BYTE_ORDER == G_LITTLE_ENDIAN
inline constexpr const char* video_caps =
    GST_VIDEO_CAPS_MAKE("{ I420, NV12, I420_10LE, P010_10LE }");
#else
inline constexpr const char* video_caps =
    GST_VIDEO_CAPS_MAKE("{ I420, NV12, I420_10BE, P010_10BE }");
#endif

struct Unref {
  void operator()(GstBuffer* buffer) const { gst_buffer_unref(buffer); }
  void operator()(GstEvent* event) const { gst_event_unref(event); }
  void operator()(GstBufferPool* pool) const {
    gst_buffer_pool_set_active(pool, FALSE);
    gst_object_unref(pool);
  }
};

template <class T>
using Owned = std::unique_ptr<T, Unref>;

VideoFormat format_of(const GstVideoInfo& info);

/// Maps a buffer for as long as it lives. The strides are the buffer's own, if it states any.
class MappedFrame {
 public:
  MappedFrame(const GstVideoInfo& info, GstBuffer* buffer, GstMapFlags access);
  MappedFrame(const MappedFrame&) = delete;
  MappedFrame& operator=(const MappedFrame&) = delete;
  ~MappedFrame();

  /// T has one byte for 8-bit video, and else two.
  template <class T>
  Result<Picture<T>> picture() const {
    if (!mapped_) return Status(Error::invalid_argument, "a buffer does not hold a whole frame");
    Picture<T> view;
    view.bit_depth = static_cast<int>(GST_VIDEO_FRAME_COMP_DEPTH(&frame_, 0));
    const int planes = static_cast<int>(GST_VIDEO_FRAME_N_PLANES(&frame_));
    constexpr int bytes = sizeof(T);
    for (int p = 0; p < planes; ++p) {
      void* const data = GST_VIDEO_FRAME_PLANE_DATA(&frame_, p);
      const int stride = GST_VIDEO_FRAME_PLANE_STRIDE(&frame_, p);
      if (stride % bytes != 0 || reinterpret_cast<std::uintptr_t>(data) % bytes != 0)
        return Status(Error::invalid_argument, "a 16-bit plane has an odd address or stride");
      const int components = planes == 2 && p == 1 ? 2 : 1;
      view.planes[p] = {static_cast<T*>(data), stride / bytes,
                        components * GST_VIDEO_FRAME_COMP_WIDTH(&frame_, p),
                        GST_VIDEO_FRAME_COMP_HEIGHT(&frame_, p)};
    }
    return view;
  }

 private:
  GstVideoFrame frame_{};
  bool mapped_;
};

/// Returns a pool of buffers in the default layout, which every element can read, or null.
Owned<GstBufferPool> make_pool(GstCaps* caps, const GstVideoInfo& info);

/// Gives `to` the times, flags and metadata of `from`, except what describes its memory.
void copy_description(GstBuffer* from, GstBuffer* to);

}  // namespace pelnet::gstreamer
