// A learned post-filter for decoded video. It sees neighbouring frames, and needs no QP
// (docs/reference/video_filter.md).
#pragma once

#include "pelnet/tools/video_filter/pipeline.hpp"

namespace pelnet {

/// One clip on its way through a `VideoFilter`. It allocates nothing, and one thread at a time may
/// call it. A call that fails changes nothing, so it can be repeated.
///
///     for (each decoded frame)
///       if (*stream.push(frame, qp, out, scratch)) show(out);
///     while (*stream.flush(out, scratch)) show(out);
class VideoStream {
 public:
  // A copy would share the memory that holds the frames.
  VideoStream(const VideoStream&) = delete;
  VideoStream& operator=(const VideoStream&) = delete;
  VideoStream(VideoStream&&) = default;
  VideoStream& operator=(VideoStream&&) = default;
  ~VideoStream() = default;

  /// The bytes of scratch that `push` and `flush` need. It grows with the picture.
  std::size_t scratch_size(const Context& context = {}) const {
    return pipeline_.scratch_size(context);
  }

  /// Takes the next frame in display order. Once more frames wait than the delay, it writes the
  /// oldest to `out` and returns true. `in` is copied before `out` is written, so they may be the
  /// same buffer. `qp` may be `{}`, a number or a map.
  template <class T>
  Result<bool> push(const Picture<const detail::Same<T>>& in, const FrameQp& qp,
                    const Picture<T>& out, Scratch scratch, const Context& context = {}) {
    using namespace detail::video;
    PELNET_TRY(check_frame(in, "the input", pipeline_.format()));
    PELNET_TRY(check_frame(out, "the output", pipeline_.format()));
    PELNET_TRY(check_frame_qp(qp, pipeline_.format().luma));
    PELNET_TRY_VALUE(call, pipeline_.prepare_call(scratch, context));
    pipeline_.receive(call, in, qp, scratch);
    if (!pipeline_.frame_is_due()) return false;
    pipeline_.output_frame(call, out, scratch);
    return true;
  }

  /// Writes the oldest waiting frame to `out` and returns true. If none waits, it returns false,
  /// and the next `push` starts a new clip.
  template <class T>
  Result<bool> flush(const Picture<T>& out, Scratch scratch, const Context& context = {}) {
    PELNET_TRY(detail::video::check_frame(out, "the output", pipeline_.format()));
    PELNET_TRY_VALUE(call, pipeline_.prepare_call(scratch, context));
    if (pipeline_.waiting() == 0) {
      pipeline_.restart();
      return false;
    }
    pipeline_.output_frame(call, out, scratch);
    return true;
  }

  /// Drops the waiting frames, as after a seek. The next `push` starts a new clip.
  void reset() { pipeline_.restart(); }

  /// The mean QP that was found for the last frame that came back. QPs above 51 filter as 51 does.
  int qp() const { return pipeline_.last_qp(); }

 private:
  friend class VideoFilter;
  explicit VideoStream(detail::video::Pipeline pipeline) : pipeline_(std::move(pipeline)) {}

  detail::video::Pipeline pipeline_;
};

/// The model's networks, ready to run. It is immutable, so any number of streams may share one.
class VideoFilter {
 public:
  static Result<VideoFilter> create(const Model& model) {
    return detail::allocating([&]() -> Result<VideoFilter> {
      PELNET_TRY_VALUE(networks, detail::video::read_networks(model.data()));
      return VideoFilter(std::move(networks));
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<VideoFilter> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// The number of later frames that the network sees. It gains most with this delay.
  int useful_delay() const { return networks_.neighbourhood.later_frames; }

  /// The bytes in which a stream remembers its frames.
  Result<std::size_t> state_size(const VideoFormat& format, const VideoOptions& options) const {
    PELNET_TRY(detail::video::check_format(format, options));
    detail::Arena counter;
    const detail::video::Pipeline counted(networks_, format, options, counter);
    return counter.size();
  }

  /// Starts a stream whose frames lie in `state`. That memory may have any alignment and content,
  /// and must outlive the stream; the filter need not. This call allocates nothing.
  Result<VideoStream> start(const VideoFormat& format, const VideoOptions& options,
                            Scratch state) const {
    PELNET_TRY_VALUE(needed, state_size(format, options));
    if (state.data == nullptr || state.size < needed) {
      return Status(Error::invalid_argument, "the state has ",
                    state.data != nullptr ? state.size : 0, " bytes; this video needs ", needed);
    }
    detail::Arena arena(state);
    detail::video::Pipeline pipeline(networks_, format, options, arena);
    pipeline.initialise();
    return VideoStream(std::move(pipeline));
  }

 private:
  explicit VideoFilter(detail::video::Networks networks) : networks_(std::move(networks)) {}

  detail::video::Networks networks_;
};

}  // namespace pelnet
