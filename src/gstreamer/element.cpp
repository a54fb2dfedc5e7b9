// The plugin, and its element `pelnetfilter`: pads, properties, events and queries
// (docs/guides/gstreamer.md). filter.cpp does the filtering.
#include <mutex>

#include "gstreamer/filter.hpp"
#include "pelnet/core/version.hpp"

namespace pelnet::gstreamer {
namespace {

/// The element's C++ part.
struct State {
  GstPad* sink_pad = nullptr;
  GstPad* source_pad = nullptr;
  /// This exists from PAUSED on, and belongs to the streaming thread.
  std::optional<Filter> filter;

  /// The mutex guards the rest, which the application's threads use too.
  std::mutex mutex;
  Settings settings;
  int delay = 0;
  GstClockTime frame_duration = 0;  ///< This is 0 until it is known.
  bool has_fixed_rate = false;
};

struct Element {
  GstElement parent;
  State* state;
};

struct ElementClass {
  GstElementClass parent;
};

GstElementClass* parent_class = nullptr;

State& state_of(gpointer element) { return *static_cast<Element*>(element)->state; }

// Latency.

/// Tells the pipeline if the delay or the frames' duration has changed.
void update_latency(GstElement* element, std::optional<GstClockTime> frame_duration = {}) {
  State& state = state_of(element);
  {
    const std::lock_guard<std::mutex> lock(state.mutex);
    const GstClockTime before = static_cast<GstClockTime>(state.delay) * state.frame_duration;
    state.delay = state.filter->delay();
    state.frame_duration = frame_duration.value_or(state.frame_duration);
    if (static_cast<GstClockTime>(state.delay) * state.frame_duration == before) return;
  }
  gst_element_post_message(element, gst_message_new_latency(GST_OBJECT(element)));
}

/// Takes the frames' duration from the caps. Those of a camera may state a variable rate.
void note_frame_rate(GstElement* element, const GstCaps* caps) {
  const GstStructure* const structure = gst_caps_get_structure(caps, 0);
  int frames = 0;
  int seconds = 1;
  gst_structure_get_fraction(structure, "framerate", &frames, &seconds);
  state_of(element).has_fixed_rate = frames > 0;
  if (frames == 0) gst_structure_get_fraction(structure, "max-framerate", &frames, &seconds);
  if (frames == 0) frames = 25;  // GStreamer's own decoders assume this too.
  update_latency(element, gst_util_uint64_scale_int_ceil(GST_SECOND, seconds, frames));
}

gboolean on_source_query(GstPad* pad, GstObject* element, GstQuery* query) {
  if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY) return gst_pad_query_default(pad, element, query);
  State& state = state_of(element);
  if (gst_pad_peer_query(state.sink_pad, query) == FALSE) return FALSE;
  gboolean live = FALSE;
  GstClockTime least = 0;
  GstClockTime most = 0;
  gst_query_parse_latency(query, &live, &least, &most);
  const std::lock_guard<std::mutex> lock(state.mutex);
  const GstClockTime own = static_cast<GstClockTime>(state.delay) * state.frame_duration;
  gst_query_set_latency(query, live, least + own,
                        GST_CLOCK_TIME_IS_VALID(most) ? most + own : most);
  return TRUE;
}

// The stream.

GstFlowReturn apply_settings(GstElement* element) {
  State& state = state_of(element);
  std::unique_lock<std::mutex> lock(state.mutex);
  const Settings settings = state.settings;
  lock.unlock();
  const GstFlowReturn flow = state.filter->configure(settings);
  if (flow == GST_FLOW_OK) update_latency(element);
  return flow;
}

GstFlowReturn on_buffer(GstPad* /*pad*/, GstObject* object, GstBuffer* buffer) {
  Owned<GstBuffer> input(buffer);
  GstElement* const element = GST_ELEMENT(object);
  State& state = state_of(element);
  if (const GstFlowReturn flow = apply_settings(element); flow != GST_FLOW_OK) return flow;
  // At a variable rate, the latency follows the longest frame so far.
  if (!state.has_fixed_rate && GST_BUFFER_DURATION_IS_VALID(buffer) &&
      GST_BUFFER_DURATION(buffer) > state.frame_duration) {
    update_latency(element, GST_BUFFER_DURATION(buffer));
  }
  return state.filter->push(std::move(input));
}

/// Whether no frame may follow an event soon, or those that do belong to another clip.
bool ends_clip(GstEvent* event) {
  const GstEventType type = GST_EVENT_TYPE(event);
  gboolean still = FALSE;
  return type == GST_EVENT_EOS || type == GST_EVENT_SEGMENT || type == GST_EVENT_SEGMENT_DONE ||
         type == GST_EVENT_GAP || type == GST_EVENT_STREAM_START ||
         type == GST_EVENT_STREAM_GROUP_DONE ||
         gst_video_event_parse_still_frame(event, &still) != FALSE;
}

gboolean on_sink_event(GstPad* pad, GstObject* element, GstEvent* event) {
  if (!GST_EVENT_IS_SERIALIZED(event)) return gst_pad_event_default(pad, element, event);
  Filter& filter = *state_of(element).filter;
  if (GST_EVENT_TYPE(event) == GST_EVENT_FLUSH_STOP) {
    const gboolean sent = gst_pad_event_default(pad, element, event);
    filter.end_flush();
    return sent;
  }
  Owned<GstEvent> owned(event);
  if (GST_EVENT_TYPE(event) == GST_EVENT_CAPS) {
    GstCaps* caps = nullptr;
    gst_event_parse_caps(event, &caps);
    note_frame_rate(GST_ELEMENT(element), caps);
    return filter.set_caps(std::move(owned)) ? TRUE : FALSE;
  }
  if (ends_clip(event)) filter.end_clip();
  return filter.forward(std::move(owned)) ? TRUE : FALSE;
}

gboolean on_sink_query(GstPad* pad, GstObject* element, GstQuery* query) {
  if (GST_QUERY_TYPE(query) != GST_QUERY_ALLOCATION)
    return gst_pad_query_default(pad, element, query);
  // The output has buffers of its own, so the input's may lie anywhere, with any strides.
  gst_query_add_allocation_meta(query, GST_VIDEO_META_API_TYPE, nullptr);
  return TRUE;
}

GstStateChangeReturn change_state(GstElement* element, GstStateChange change) {
  State& state = state_of(element);
  if (change == GST_STATE_CHANGE_READY_TO_PAUSED) {
    state.filter.emplace(element, state.source_pad);
    if (apply_settings(element) != GST_FLOW_OK) return GST_STATE_CHANGE_FAILURE;
  }
  const GstStateChangeReturn result = parent_class->change_state(element, change);
  if (change == GST_STATE_CHANGE_PAUSED_TO_READY) state.filter.reset();
  return result;
}

// Properties.

struct NumberProperty {
  const char* name;
  const char* description;
  int Settings::*field;
  int least;
  int most;
};

constexpr NumberProperty number_properties[] = {
    {"qp", "The QP that the video was coded with, on HEVC's scale; -1 estimates it from the pixels",
     &Settings::qp, automatic, 63},
    {"delay", "How many later frames the filter waits for; -1 is as many as the model can use",
     &Settings::delay, automatic, 2},
    {"strength", "The percentage of the filter's change that is applied", &Settings::strength, 0,
     100},
    {"threads", "The number of threads; 0 is one for each core", &Settings::threads, 0,
     most_threads}};

/// GObject counts properties from 1.
constexpr guint model_id = 1;
constexpr guint first_number_id = 2;

void set_property(GObject* element, guint id, const GValue* value, GParamSpec* /*spec*/) {
  State& state = state_of(element);
  const std::lock_guard<std::mutex> lock(state.mutex);
  if (id == model_id) {
    const char* const name = g_value_get_string(value);
    state.settings.model = name != nullptr ? name : default_model;
  } else {
    state.settings.*number_properties[id - first_number_id].field = g_value_get_int(value);
  }
}

void get_property(GObject* element, guint id, GValue* value, GParamSpec* /*spec*/) {
  State& state = state_of(element);
  const std::lock_guard<std::mutex> lock(state.mutex);
  if (id == model_id) {
    g_value_set_string(value, state.settings.model.c_str());
  } else {
    g_value_set_int(value, state.settings.*number_properties[id - first_number_id].field);
  }
}

void install_properties(GObjectClass* object_class) {
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  const auto flags = static_cast<GParamFlags>(G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS |
                                              GST_PARAM_MUTABLE_PLAYING);
  g_object_class_install_property(
      object_class, model_id,
      g_param_spec_string("model", "model", "video_filter, video_filter_fast, or a weights file",
                          default_model, flags));
  const Settings defaults;
  guint id = first_number_id;
  for (const NumberProperty& each : number_properties) {
    g_object_class_install_property(
        object_class, id,
        g_param_spec_int(each.name, each.name, each.description, each.least, each.most,
                         defaults.*each.field, flags));
    ++id;
  }
}

// The type.

void finalise(GObject* element) {
  delete &state_of(element);
  G_OBJECT_CLASS(parent_class)->finalize(element);
}

void initialise_class(gpointer own_class, gpointer /*data*/) {
  parent_class = GST_ELEMENT_CLASS(g_type_class_peek_parent(own_class));
  install_properties(G_OBJECT_CLASS(own_class));
  G_OBJECT_CLASS(own_class)->finalize = finalise;

  GstElementClass* const element_class = GST_ELEMENT_CLASS(own_class);
  element_class->change_state = change_state;
  gst_element_class_set_static_metadata(
      element_class, "pelnet video filter", "Filter/Effect/Video",
      "Removes coding noise from decoded video, with a learned filter", "The pelnet project");
  GstCaps* const caps = gst_caps_from_string(video_caps);
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));
  gst_element_class_add_pad_template(
      element_class, gst_pad_template_new("src", GST_PAD_SRC, GST_PAD_ALWAYS, caps));
  gst_caps_unref(caps);
}

GstPad* make_pad(gpointer own_class, const char* name) {
  GstPad* const pad = gst_pad_new_from_template(
      gst_element_class_get_pad_template(GST_ELEMENT_CLASS(own_class), name), name);
  GST_PAD_SET_PROXY_CAPS(pad);
  return pad;
}

void initialise_instance(GTypeInstance* instance, gpointer own_class) {
  auto* const state = new State;
  reinterpret_cast<Element*>(instance)->state = state;
  state->sink_pad = make_pad(own_class, "sink");
  gst_pad_set_chain_function(state->sink_pad, on_buffer);
  gst_pad_set_event_function(state->sink_pad, on_sink_event);
  gst_pad_set_query_function(state->sink_pad, on_sink_query);
  state->source_pad = make_pad(own_class, "src");
  gst_pad_set_query_function(state->source_pad, on_source_query);
  gst_element_add_pad(GST_ELEMENT(instance), state->sink_pad);
  gst_element_add_pad(GST_ELEMENT(instance), state->source_pad);
}

gboolean initialise_plugin(GstPlugin* plugin) {
  static const GType type = g_type_register_static_simple(
      GST_TYPE_ELEMENT, "GstPelnetFilter", sizeof(ElementClass), initialise_class, sizeof(Element),
      initialise_instance, GTypeFlags{});
  return gst_element_register(plugin, "pelnetfilter", GST_RANK_NONE, type);
}

}  // namespace
}  // namespace pelnet::gstreamer

#define PACKAGE "pelnet"
GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, pelnet, "Learned coding tools for video",
                  pelnet::gstreamer::initialise_plugin, pelnet::version, "MIT/X11", PACKAGE,
                  PACKAGE)
