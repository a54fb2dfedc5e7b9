// pelnetfilter in whole pipelines, behind a decoder.
#include "gstreamer/recording.hpp"

namespace {

/// Theora's codec comes with GStreamer's base plugins.
const test::Needs needs_theora = test::needs_element("theoradec");

class Pipeline {
 public:
  explicit Pipeline(const std::string& description)
      : pipeline_(gst_parse_launch(description.c_str(), nullptr)) {
    REQUIRE(pipeline_ != nullptr);
  }
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline() {
    gst_element_set_state(pipeline_, GST_STATE_NULL);
    gst_object_unref(pipeline_);
  }

  GstElement* get() const { return pipeline_; }

  /// Returns the element named "filter", which the pipeline keeps alive.
  GstElement* filter() const {
    GstElement* const element = gst_bin_get_by_name(GST_BIN(pipeline_), "filter");
    gst_object_unref(element);
    return element;
  }

  void reach(GstState state) const {
    gst_element_set_state(pipeline_, state);
    REQUIRE(gst_element_get_state(pipeline_, nullptr, nullptr, patience) !=
            GST_STATE_CHANGE_FAILURE);
  }

  /// Plays to the end, and returns the error's text if there is one.
  std::string play() const {
    gst_element_set_state(pipeline_, GST_STATE_PLAYING);
    const auto ends = static_cast<GstMessageType>(GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
    GstMessage* const message =
        gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(pipeline_), patience, ends);
    REQUIRE(message != nullptr);
    std::string text;
    if (GST_MESSAGE_TYPE(message) == GST_MESSAGE_ERROR) {
      GError* error = nullptr;
      gst_message_parse_error(message, &error, nullptr);
      text = error->message;
      g_error_free(error);
    }
    gst_message_unref(message);
    return text;
  }

 private:
  static constexpr GstClockTime patience = 120 * GST_SECOND;

  GstElement* pipeline_;
};

struct Pipelines : test::Recorded {
  /// Codes 20 frames, and returns the start of a pipeline that decodes them.
  std::string decoder(int width, int height) const {
    const std::string file = path(std::to_string(width) + ".ogg");
    const Pipeline coder(
        "videotestsrc num-buffers=20 pattern=smpte horizontal-speed=3 ! "
        "video/x-raw,format=I420,framerate=25/1,width=" +
        std::to_string(width) + ",height=" + std::to_string(height) +
        " ! theoraenc quality=4 keyframe-force=4 ! oggmux ! filesink location=" + file);
    REQUIRE(coder.play().empty());
    return "filesrc location=" + file + " ! oggdemux ! theoradec";
  }
};

}  // namespace

TEST_CASE_FIXTURE(Pipelines, "behind a decoder, the element equals the command" * needs_theora) {
  const std::pair<std::string, std::string> settings[] = {
      {"", ""},
      {"model=video_filter_fast qp=40 threads=2", "--model video_filter_fast --qp 40"},
      {"delay=0 qp=36 strength=50 threads=0", "--delay 0 --qp 36 --strength 1"}};
  const std::string source = decoder(90, 70);
  for (const auto& [format, raw_format] : test::video_formats) {
    for (const auto& [properties, options] : settings) {
      std::string description = source + " ! videoconvert ! video/x-raw,format=" + format;
      description += " ! pelnetfilter name=filter " + properties + " ! fakesink";
      INFO(description);
      const Pipeline pipeline(description);
      attach(pipeline.filter());
      REQUIRE(pipeline.play().empty());
      CHECK(out.frames == 20);
      CHECK(out.log == in.log);
      CHECK((out.samples ==
             by_command(in.samples, options + " --size 90x70 --format " + raw_format)));
      if (!options.empty()) CHECK((out.samples != in.samples));
    }
  }
}

TEST_CASE_FIXTURE(Pipelines, "a seek starts a new clip" * needs_theora) {
  const Pipeline pipeline(decoder(64, 48) + " ! pelnetfilter name=filter qp=40 ! fakesink");
  attach(pipeline.filter());
  for (const int first_frame : {12, 4}) {
    pipeline.reach(GST_STATE_PAUSED);
    const auto exactly = static_cast<GstSeekFlags>(GST_SEEK_FLAG_FLUSH | GST_SEEK_FLAG_ACCURATE);
    REQUIRE(gst_element_seek_simple(pipeline.get(), GST_FORMAT_TIME, exactly,
                                    first_frame * GST_SECOND / 25));
    pipeline.reach(GST_STATE_PAUSED);
    REQUIRE(pipeline.play().empty());
    CHECK(out.frames == 20 - first_frame);
    CHECK((out.samples == by_command(in.samples, "--size 64x48 --qp 40")));
  }
}

TEST_CASE_FIXTURE(Pipelines, "a change of size loses no frame" * needs_theora) {
  const Pipeline pipeline("concat name=both ! pelnetfilter name=filter qp=40 ! fakesink " +
                          decoder(64, 48) + " ! both. " + decoder(96, 80) + " ! both.");
  attach(pipeline.filter());
  REQUIRE(pipeline.play().empty());
  REQUIRE(out.frames == 40);
  CHECK(out.log == in.log);
  constexpr std::size_t first_bytes = std::size_t{20} * 64 * 48 * 3 / 2;
  const std::string first = by_command(in.samples.substr(0, first_bytes), "--size 64x48 --qp 40");
  const std::string second = by_command(in.samples.substr(first_bytes), "--size 96x80 --qp 40");
  CHECK((out.samples == first + second));
}

TEST_CASE_FIXTURE(Pipelines, "a live pipeline learns of the delay" * needs_theora) {
  const auto latency = [](int delay) {
    const Pipeline pipeline(
        "videotestsrc is-live=true ! video/x-raw,format=NV12,width=32,height=32,framerate=50/1 ! "
        "pelnetfilter name=filter delay=" +
        std::to_string(delay) + " ! fakesink");
    pipeline.reach(GST_STATE_PLAYING);
    GstQuery* const query = gst_query_new_latency();
    REQUIRE(gst_element_query(pipeline.filter(), query));
    GstClockTime least = 0;
    gst_query_parse_latency(query, nullptr, &least, nullptr);
    gst_query_unref(query);
    return least;
  };
  CHECK(latency(2) - latency(0) == 40 * GST_MSECOND);
}

TEST_CASE_FIXTURE(Pipelines,
                  "a model is a name or a file, and a wrong one is named" * needs_theora) {
  const auto error_of = [](const std::string& model) {
    return Pipeline(
               "videotestsrc num-buffers=2 ! video/x-raw,width=33,height=17 ! pelnetfilter model=" +
               model + " ! fakesink")
        .play();
  };
  CHECK(error_of(test::source_path("weights/video_filter_fast.safetensors")).empty());
  CHECK(test::mentions(error_of("video_fitler"), "the shipped models are video_filter"));
  CHECK(test::mentions(error_of(test::source_path("weights/interpolate.safetensors")),
                       "interpolate"));
}
