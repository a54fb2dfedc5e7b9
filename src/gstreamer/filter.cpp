#include "gstreamer/filter.hpp"

#include <algorithm>
#include <new>

namespace pelnet::gstreamer {

GstFlowReturn Filter::fail(const Status& status) {
  GST_ELEMENT_ERROR(element_, STREAM, FAILED, ("%s", status.message()), (nullptr));
  return GST_FLOW_ERROR;
}

GstFlowReturn Filter::configure(const Settings& settings) {
  const bool new_model = !filter_ || settings.model != settings_.model;
  const bool trust_qp = settings.qp != automatic;
  const bool new_stream = new_model || settings.delay != settings_.delay ||
                          settings.strength != settings_.strength || trust_qp != options_.trust_qp;
  if (new_stream) {
    if (const GstFlowReturn flow = drain(); flow != GST_FLOW_OK) return flow;
    stream_.reset();
  }
  if (new_model) {
    const Result<VideoFilter> filter = VideoFilter::create(find_model(settings.model));
    if (!filter) {
      GST_ELEMENT_ERROR(element_, RESOURCE, SETTINGS,
                        ("model '%s': %s", settings.model.c_str(), filter.message()), (nullptr));
      return GST_FLOW_ERROR;
    }
    filter_ = *filter;
  }
  if (!threads_ || settings.threads != settings_.threads) {
    const int cores = std::min(static_cast<int>(g_get_num_processors()), most_threads);
    threads_.emplace(settings.threads > 0 ? settings.threads : cores);
  }
  settings_ = settings;
  options_.delay = settings.delay != automatic ? settings.delay : filter_->useful_delay();
  options_.strength = settings.strength;
  options_.trust_qp = trust_qp;
  return GST_FLOW_OK;
}

bool Filter::set_caps(Owned<GstEvent> event) {
  GstCaps* caps = nullptr;
  gst_event_parse_caps(event.get(), &caps);
  GstVideoInfo info;
  if (gst_video_info_from_caps(&info, caps) == FALSE) return false;
  // The buffers of this mode hold one field each, at half the stated height.
  if (GST_VIDEO_INFO_INTERLACE_MODE(&info) == GST_VIDEO_INTERLACE_MODE_ALTERNATE) return false;

  const bool same_frames = pool_ && info.finfo == info_.finfo && info.width == info_.width &&
                           info.height == info_.height && info.size == info_.size;
  if (!same_frames) {
    end_clip();
    stream_.reset();
    info_ = info;
    pool_ = make_pool(caps, info);
  }
  return pool_ && forward(std::move(event));
}

bool Filter::forward(Owned<GstEvent> event) {
  if (waiting_.empty()) return gst_pad_push_event(source_pad_, event.release()) != FALSE;
  waiting_.back().later_events.push_back(std::move(event));
  return true;
}

/// Makes the stream if there is none, and fits the scratch memory to the threads.
Status Filter::start_stream() try {
  if (!stream_) {
    const VideoFormat format = format_of(info_);
    PELNET_TRY_VALUE(size, filter_->state_size(format, options_));
    state_.resize(size);
    PELNET_TRY_VALUE(stream, filter_->start(format, options_, state_));
    stream_ = std::move(stream);
  }
  scratch_.resize(stream_->scratch_size(threads_->context()));
  return {};
} catch (const std::bad_alloc&) {
  return Status(Error::out_of_memory, "out of memory");
}

template <class T>
Result<bool> Filter::step(GstBuffer* input) {
  PELNET_TRY(start_stream());
  const MappedFrame output_frame(info_, waiting_.front().output.get(), GST_MAP_WRITE);
  PELNET_TRY_VALUE(out, output_frame.picture<T>());
  if (input == nullptr) return stream_->flush(out, scratch_, threads_->context());
  const MappedFrame input_frame(info_, input, GST_MAP_READ);
  PELNET_TRY_VALUE(in, input_frame.picture<const T>());
  const FrameQp qp = settings_.qp != automatic ? FrameQp(settings_.qp) : FrameQp();
  return stream_->push(in, qp, out, scratch_, threads_->context());
}

GstFlowReturn Filter::advance(GstBuffer* input) {
  const bool bytes = GST_VIDEO_INFO_COMP_DEPTH(&info_, 0) == 8;
  const Result<bool> written = bytes ? step<std::uint8_t>(input) : step<std::uint16_t>(input);
  if (!written) {
    discard();
    return fail(written.status());
  }
  if (!*written) return GST_FLOW_OK;
  Waiting done = std::move(waiting_.front());
  waiting_.pop_front();
  const GstFlowReturn flow = gst_pad_push(source_pad_, done.output.release());
  if (flow == GST_FLOW_FLUSHING) keep_unsent(done);
  for (Owned<GstEvent>& event : done.later_events) gst_pad_push_event(source_pad_, event.release());
  return flow;
}

GstFlowReturn Filter::push(Owned<GstBuffer> input) {
  if (!pool_) return GST_FLOW_NOT_NEGOTIATED;
  GstBuffer* output = nullptr;
  const GstFlowReturn flow = gst_buffer_pool_acquire_buffer(pool_.get(), &output, nullptr);
  if (flow != GST_FLOW_OK) return flow;
  waiting_.push_back({Owned<GstBuffer>(output), {}});
  copy_description(input.get(), output);
  return advance(input.get());
}

GstFlowReturn Filter::drain() {
  GstFlowReturn flow = GST_FLOW_OK;
  while (flow == GST_FLOW_OK && !waiting_.empty()) flow = advance(nullptr);
  discard();
  return flow;
}

void Filter::end_clip() {
  const GstFlowReturn flow = drain();
  // Whichever element returns GST_FLOW_ERROR has posted its own error.
  if (flow < GST_FLOW_EOS && flow != GST_FLOW_ERROR) GST_ELEMENT_FLOW_ERROR(element_, flow);
}

void Filter::keep_unsent(Waiting& frame) {
  for (Owned<GstEvent>& event : frame.later_events) {
    if (!GST_EVENT_IS_STICKY(event.get())) continue;
    // The pad sends a stored event before its next buffer, unless a newer one has replaced it.
    const bool must_wait = !unsent_.empty() || gst_pad_store_sticky_event(
                                                   source_pad_, event.get()) == GST_FLOW_FLUSHING;
    if (must_wait) unsent_.push_back(std::move(event));
  }
  frame.later_events.clear();
}

void Filter::discard() {
  for (Waiting& frame : waiting_) keep_unsent(frame);
  waiting_.clear();
  if (stream_) stream_->reset();
}

void Filter::end_flush() {
  discard();
  for (const Owned<GstEvent>& event : unsent_) gst_pad_store_sticky_event(source_pad_, event.get());
  unsent_.clear();
}

}  // namespace pelnet::gstreamer
