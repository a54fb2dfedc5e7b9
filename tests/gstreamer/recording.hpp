// Loads the plugin, and records what passes a pad.
#pragma once

#include <gst/video/video.h>

#include <string>
#include <vector>

#include "cli/sandbox.hpp"

namespace test {

inline void load_plugin() {
  gst_init(nullptr, nullptr);
  GstPlugin* const plugin = gst_plugin_load_file(PELNET_PLUGIN, nullptr);
  REQUIRE(plugin != nullptr);
  gst_object_unref(plugin);
}

inline Needs needs_element(const char* name) {
  gst_init(nullptr, nullptr);
  GstElementFactory* const factory = gst_element_factory_find(name);
  if (factory != nullptr) gst_object_unref(factory);
  return {name, factory != nullptr};
}

/// Calls `visit(row, bytes)` for each row of each plane of a buffer.
template <class Visit>
void each_row(GstVideoInfo info, GstBuffer* buffer, GstMapFlags access, const Visit& visit) {
  GstVideoFrame frame;
  if (gst_video_frame_map(&frame, &info, buffer, access) == FALSE) return;
  for (guint p = 0; p < GST_VIDEO_FRAME_N_PLANES(&frame); ++p) {
    const int bytes =
        GST_VIDEO_FRAME_COMP_WIDTH(&frame, p) * GST_VIDEO_FRAME_COMP_PSTRIDE(&frame, p);
    for (int y = 0; y < GST_VIDEO_FRAME_COMP_HEIGHT(&frame, p); ++y) {
      visit(static_cast<char*>(frame.data[p]) + y * frame.info.stride[p],
            static_cast<std::size_t>(bytes));
    }
  }
  gst_video_frame_unmap(&frame);
}

/// What has passed a pad since the last flush.
struct Recording {
  std::string samples;  ///< As in a raw file.
  /// The times, flags and metadata of each buffer, and each serialised event, in their order.
  std::vector<std::string> log;
  int frames = 0;
  GstVideoInfo info{};

  void attach(GstElement* element, const char* pad_name) {
    const auto on_data = [](GstPad* /*pad*/, GstPadProbeInfo* probe, gpointer self) {
      if ((probe->type & GST_PAD_PROBE_TYPE_BUFFER) != 0) {
        static_cast<Recording*>(self)->add(GST_PAD_PROBE_INFO_BUFFER(probe));
      } else {
        static_cast<Recording*>(self)->add(GST_PAD_PROBE_INFO_EVENT(probe));
      }
      return GST_PAD_PROBE_OK;
    };
    constexpr auto kinds = static_cast<GstPadProbeType>(GST_PAD_PROBE_TYPE_BUFFER |
                                                        GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM |
                                                        GST_PAD_PROBE_TYPE_EVENT_FLUSH);
    GstPad* const pad = gst_element_get_static_pad(element, pad_name);
    gst_pad_add_probe(pad, kinds, on_data, this, nullptr);
    gst_object_unref(pad);
  }

  void add(GstBuffer* buffer) {
    ++frames;
    each_row(info, buffer, GST_MAP_READ,
             [&](char* row, std::size_t bytes) { samples.append(row, bytes); });
    std::string line = "buffer";
    const guint64 flags = GST_BUFFER_FLAGS(buffer) & ~guint{GST_BUFFER_FLAG_TAG_MEMORY};
    for (const guint64 number : {buffer->pts, buffer->dts, buffer->duration, buffer->offset, flags})
      line += " " + std::to_string(number);
    if (const GstVideoCaptionMeta* const caption = gst_buffer_get_video_caption_meta(buffer))
      line += " caption " + std::to_string(caption->data[0]);
    if (const auto* const region = gst_buffer_get_video_region_of_interest_meta_id(buffer, 0))
      line += " region " + std::to_string(region->x);
    log.push_back(line);
  }

  void add(GstEvent* event) {
    if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP) {
      samples.clear();
      log.clear();
      frames = 0;
    } else if (GST_EVENT_IS_SERIALIZED(event)) {
      log.emplace_back(GST_EVENT_TYPE_NAME(event));
    }
    if (GST_EVENT_TYPE(event) != GST_EVENT_CAPS) return;
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    gst_video_info_from_caps(&info, caps);
  }
};

/// Records both pads of an element, and compares its output with the command's.
struct Recorded : Sandbox {
  Recording in;
  Recording out;

  Recorded() { load_plugin(); }

  void attach(GstElement* element) {
    in = {};
    out = {};
    in.attach(element, "sink");
    out.attach(element, "src");
  }

  /// `options` must describe the raw samples too.
  std::string by_command(const std::string& samples, const std::string& options) const {
    write("in.yuv", samples);
    REQUIRE_OK(run("pelnet filter in.yuv -o out.yuv " + options));
    return read("out.yuv");
  }
};

/// GStreamer's name of each format that the element takes, and the command's.
inline constexpr std::pair<const char*, const char*> video_formats[] = {
    {"I420", "yuv420p"}, {"NV12", "nv12"}, {"I420_10LE", "yuv420p10le"}, {"P010_10LE", "p010"}};

}  // namespace test
