// The work of the element's streaming thread: buffers go in, and filtered ones come out later.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "gstreamer/frames.hpp"
#include "gstreamer/models.hpp"
#include "gstreamer/thread_pool.hpp"

namespace pelnet::gstreamer {

/// As a QP this asks for an estimate, and as a delay for the model's best.
inline constexpr int automatic = -1;

/// A call of the library uses no more threads than this.
inline constexpr int most_threads = 256;

/// The element's properties.
struct Settings {
  std::string model = default_model;
  int qp = automatic;
  int delay = automatic;
  int strength = 100;
  int threads = 1;  ///< 0 is one for each core.
};

/// A failure of the library or of a model posts an error on the element's bus. Refused caps, and
/// the flow results of the elements downstream, are only returned, except by end_clip().
class Filter {
 public:
  Filter(GstElement* element, GstPad* source_pad) : element_(element), source_pad_(source_pad) {}

  /// Takes on the settings. If the stream cannot change to them as it runs, it is drained first.
  GstFlowReturn configure(const Settings& settings);
  /// The frames by which the output lags. configure() must have succeeded.
  int delay() const { return options_.delay; }

  /// Takes a caps event. Frames of another format are drained first.
  bool set_caps(Owned<GstEvent> event);
  /// Takes any other serialised event. It goes out after the frames that came before it.
  bool forward(Owned<GstEvent> event);

  GstFlowReturn push(Owned<GstBuffer> input);
  /// Sends every waiting frame. The next one starts a new clip. An event's handler cannot return a
  /// flow result, so this posts an error if the frames are refused.
  void end_clip();
  /// Drops the waiting frames. Call it when the source pad has stopped flushing.
  void end_flush();

 private:
  /// A frame that the stream holds. Its output buffer already has the times and the metadata, so
  /// the input can go back to the decoder at once.
  struct Waiting {
    Owned<GstBuffer> output;
    std::vector<Owned<GstEvent>> later_events;
  };

  Status start_stream();
  /// Pushes `input` into the stream, or flushes it if that is null. Returns whether the oldest
  /// waiting frame was written.
  template <class T>
  Result<bool> step(GstBuffer* input);
  /// Does a step, and sends the frame that it finished.
  GstFlowReturn advance(GstBuffer* input);
  /// Sends the waiting frames until one fails, and drops the rest.
  GstFlowReturn drain();
  void discard();
  /// Saves the sticky events behind a frame that is dropped.
  void keep_unsent(Waiting& frame);
  GstFlowReturn fail(const Status& status);

  GstElement* element_;
  GstPad* source_pad_;
  Settings settings_;
  std::optional<VideoFilter> filter_;
  VideoOptions options_;
  std::optional<ThreadPool> threads_;
  GstVideoInfo info_{};
  Owned<GstBufferPool> pool_;  ///< Null until the caps are known.
  std::vector<std::byte> state_;
  std::vector<std::byte> scratch_;
  std::optional<VideoStream> stream_;
  std::deque<Waiting> waiting_;
  /// The sticky events that the source pad could not store, because it was flushing.
  std::vector<Owned<GstEvent>> unsent_;
};

}  // namespace pelnet::gstreamer
