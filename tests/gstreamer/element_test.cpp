// pelnetfilter alone, with buffers and events that a test makes.
#include <gst/check/gstharness.h>

#include <cstring>

#include "gstreamer/recording.hpp"

namespace {

struct Harness : test::Recorded {
  GstHarness* harness = gst_harness_new("pelnetfilter");
  int count = 0;

  Harness() {
    g_object_set(harness->element, "qp", 40, nullptr);
    attach(harness->element);
  }
  Harness(const Harness&) = delete;
  Harness& operator=(const Harness&) = delete;
  ~Harness() { gst_harness_teardown(harness); }

  void set_caps(const std::string& fields) const {
    GstCaps* const caps = gst_caps_from_string(("video/x-raw," + fields).c_str());
    if (count == 0) {
      gst_harness_set_src_caps(harness, caps);
    } else {
      CHECK(gst_harness_push_event(harness, gst_event_new_caps(caps)));
      gst_caps_unref(caps);
    }
  }

  /// Pushes frames of a moving pattern, each with strides of its own and with metadata.
  void push(int frames) {
    for (const int end = count + frames; count < end; ++count) {
      GstVideoInfo padded = in.info;
      GstVideoAlignment alignment;
      gst_video_alignment_reset(&alignment);
      alignment.padding_left = 4;
      alignment.padding_top = 2;
      alignment.padding_right = static_cast<guint>(8 * count);
      REQUIRE(gst_video_info_align(&padded, &alignment));
      GstBuffer* const buffer = gst_buffer_new_allocate(nullptr, padded.size, nullptr);
      gst_buffer_add_video_meta_full(
          buffer, GST_VIDEO_FRAME_FLAG_NONE, padded.finfo->format, static_cast<guint>(padded.width),
          static_cast<guint>(padded.height), padded.finfo->n_planes, padded.offset, padded.stride);
      paint(buffer);
      buffer->pts = static_cast<GstClockTime>(count * count) * GST_MSECOND;
      buffer->duration = static_cast<GstClockTime>(2 * count + 1) * GST_MSECOND;
      if (count % 3 == 0) GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_MARKER);
      const guint8 caption[] = {static_cast<guint8>(count), 0, 0};
      gst_buffer_add_video_caption_meta(buffer, GST_VIDEO_CAPTION_TYPE_CEA708_RAW, caption, 3);
      gst_buffer_add_video_region_of_interest_meta(buffer, "face", caption[0], 0, 4, 4);
      REQUIRE(gst_harness_push(harness, buffer) == GST_FLOW_OK);
    }
  }

  void paint(GstBuffer* buffer) const {
    const std::size_t size = in.info.finfo->depth[0] > 8 ? 2 : 1;
    const unsigned shift = in.info.finfo->depth[0] - 8 + in.info.finfo->shift[0];
    std::size_t y = 0;
    test::each_row(in.info, buffer, GST_MAP_WRITE, [&](char* row, std::size_t bytes) {
      for (std::size_t x = 0; x < bytes / size; ++x) {
        const std::size_t value = (60 + (x + count) / 8 * 9 + y / 8 * 5 + x * y % 3) << shift;
        std::memcpy(row + x * size, &value, size);
      }
      ++y;
    });
  }

  void end() const { CHECK(gst_harness_push_event(harness, gst_event_new_eos())); }
};

}  // namespace

TEST_CASE("any strides and odd sizes give the command's samples, with times and metadata") {
  for (const auto& [format, raw_format] : test::video_formats) {
    const std::string name = format;  // INFO cannot capture a structured binding.
    INFO(name);
    Harness rig;
    rig.set_caps(std::string("width=37,height=21,framerate=0/1,format=") + format);
    rig.push(3);
    // Neither of these may overtake the frames that wait, or cut the clip in two.
    gst_harness_push_event(rig.harness,
                           gst_event_new_tag(gst_tag_list_new(GST_TAG_TITLE, "title", nullptr)));
    rig.set_caps(std::string("width=37,height=21,framerate=30/1,format=") + format);
    rig.push(3);
    CHECK(rig.out.frames == 4);
    rig.end();
    CHECK(rig.out.log == rig.in.log);
    CHECK(test::mentions(rig.out.log[rig.out.log.size() - 2], "caption 5 region 5"));
    const std::string options = std::string("--qp 40 --size 37x21 --format ") + raw_format;
    CHECK((rig.out.samples == rig.by_command(rig.in.samples, options)));
  }
}

TEST_CASE_FIXTURE(Harness, "a flush drops the waiting frames, but not the caps behind them") {
  set_caps("format=NV12,width=32,height=32,framerate=25/1");
  push(3);
  set_caps("format=NV12,width=32,height=32,framerate=50/1");
  gst_harness_push_event(harness, gst_event_new_flush_start());
  gst_harness_push_event(harness, gst_event_new_flush_stop(TRUE));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_harness_push_event(harness, gst_event_new_segment(&segment));
  push(4);
  end();
  CHECK(out.frames == 4);
  CHECK(out.info.fps_n == 50);
  CHECK((out.samples == by_command(in.samples, "--qp 40 --size 32x32 --format nv12")));
}

TEST_CASE_FIXTURE(Harness, "frames refused at a clip's end give an error, and no stale caps") {
  GstBus* const bus = gst_bus_new();
  gst_element_set_bus(harness->element, bus);
  set_caps("format=NV12,width=32,height=32,framerate=25/1");
  push(3);
  set_caps("format=NV12,width=32,height=32,framerate=50/1");
  const auto refuse = [](GstPad* /*pad*/, GstPadProbeInfo* probe, gpointer /*data*/) {
    gst_buffer_unref(GST_PAD_PROBE_INFO_BUFFER(probe));
    GST_PAD_PROBE_INFO_FLOW_RETURN(probe) = GST_FLOW_NOT_NEGOTIATED;
    return GST_PAD_PROBE_HANDLED;
  };
  const gulong probe =
      gst_pad_add_probe(harness->sinkpad, GST_PAD_PROBE_TYPE_BUFFER, refuse, nullptr, nullptr);
  gst_harness_push_event(harness, gst_event_new_gap(GST_SECOND, GST_SECOND));
  gst_pad_remove_probe(harness->sinkpad, probe);
  GstMessage* const error = gst_bus_pop_filtered(bus, GST_MESSAGE_ERROR);
  CHECK(error != nullptr);
  if (error != nullptr) gst_message_unref(error);
  gst_element_set_bus(harness->element, nullptr);
  gst_object_unref(bus);

  set_caps("format=NV12,width=32,height=32,framerate=60/1");
  gst_harness_push_event(harness, gst_event_new_flush_start());
  gst_harness_push_event(harness, gst_event_new_flush_stop(TRUE));
  GstSegment segment;
  gst_segment_init(&segment, GST_FORMAT_TIME);
  gst_harness_push_event(harness, gst_event_new_segment(&segment));
  push(3);
  end();
  CHECK(out.frames == 3);
  CHECK(out.info.fps_n == 60);
}

TEST_CASE_FIXTURE(Harness, "new caps alone may change the size and the format") {
  set_caps("format=I420,width=32,height=32,framerate=25/1");
  push(3);
  const std::string first = in.samples;
  set_caps("format=P010_10LE,width=48,height=18,framerate=25/1");
  CHECK(out.frames == 3);
  push(3);
  gst_harness_push_event(harness, gst_event_new_gap(GST_SECOND, GST_SECOND));
  CHECK(out.log == in.log);
  const std::string second = in.samples.substr(first.size());
  CHECK((out.samples == by_command(first, "--qp 40 --size 32x32") +
                            by_command(second, "--qp 40 --size 48x18 --format p010")));
}

TEST_CASE_FIXTURE(Harness, "properties may change while it plays, and the latency follows") {
  set_caps("format=I420,width=32,height=32,framerate=25/1");
  push(3);
  CHECK(gst_harness_query_latency(harness) == 80 * GST_MSECOND);
  g_object_set(harness->element, "model", "video_filter_fast", "threads", 2, nullptr);
  push(3);
  CHECK(gst_harness_query_latency(harness) == 40 * GST_MSECOND);
  g_object_set(harness->element, "strength", 0, "delay", 0, nullptr);
  push(1);
  CHECK(gst_harness_query_latency(harness) == 0);
  CHECK(out.log == in.log);
  const std::size_t last_frame = in.samples.size() / 7 * 6;
  CHECK((out.samples.substr(last_frame) == in.samples.substr(last_frame)));
}

TEST_CASE_FIXTURE(Harness, "a buffer that is too small is an error") {
  set_caps("format=I420,width=32,height=32,framerate=25/1");
  CHECK(gst_harness_push(harness, gst_harness_create_buffer(harness, 100)) == GST_FLOW_ERROR);
}
