// The video filter, through the C interface. python/pelnet/video.py wraps it.
#include "c_calls.hpp"

namespace pelnet::python {
namespace {

using VideoTool = Handle<pelnet_video_filter, pelnet_video_filter_destroy>;

/// A stream with its state and its scratch, which is too large to take anew for each frame.
class OwnedStream {
 public:
  OwnedStream(const VideoTool& tool, const InputArrays& like, int bit_depth, bool high_bits,
              int delay, int strength, bool trust_qp)
      : bit_depth_(bit_depth) {
    pelnet_video_settings settings = pelnet_video_filter_defaults(tool, picture(like, bit_depth));
    settings.high_bits = high_bits ? 1 : 0;
    settings.delay = delay;
    settings.strength = strength;
    settings.trust_qp = trust_qp ? 1 : 0;
    std::size_t size = 0;
    Call().run(pelnet_video_filter_state_size, tool, &settings, &size);
    state_.resize(size);
    stream_ = Stream::make(pelnet_video_stream_create, tool, &settings, state_.data(), size);
  }

  bool push(const InputArrays& in, int bit_depth, std::optional<int> qp,
            const std::optional<Input>& map, int block_size, const OutputArrays& out, int threads) {
    ByPointer<pelnet_frame_qp> stated;
    if (qp) stated.value = pelnet_frame_qp{*qp, 0, {}};
    if (map) stated.value = pelnet_frame_qp{0, block_size, plane_of(*map)};
    return write(threads, pelnet_video_stream_push, picture(in, bit_depth), stated,
                 picture(out, bit_depth));
  }

  bool flush(const OutputArrays& out, int threads) {
    return write(threads, pelnet_video_stream_flush, picture(out, bit_depth_));
  }

  int qp() const { return pelnet_video_stream_qp(stream_); }

 private:
  using Stream = Handle<pelnet_video_stream, pelnet_video_stream_destroy>;

  /// Calls a push or a flush without the interpreter's lock, and returns whether it wrote a frame.
  template <class Function, class... Arguments>
  bool write(int threads, const Function& function, const Arguments&... arguments) {
    const nb::gil_scoped_release released;
    pelnet_context context = context_with(threads);
    scratch_.resize(pelnet_video_stream_scratch_size(stream_, &context));
    context.scratch = scratch_.data();
    context.scratch_size = scratch_.size();
    int written = 0;
    if (function(stream_.tool.get(), arguments..., &written, &context) != PELNET_OK)
      throw Failure(context.message);
    return written != 0;
  }

  int bit_depth_;
  std::vector<std::byte> state_;
  std::vector<std::byte> scratch_;
  Stream stream_;
};

int useful_delay(const VideoTool& tool) {
  const pelnet_picture any{};
  return pelnet_video_filter_defaults(tool, &any).delay;
}

}  // namespace

void bind_video(nb::module_& module) {
  const auto create = [](const pelnet_model& model) {
    return VideoTool::make(pelnet_video_filter_create, &model);
  };
  nb::class_<VideoTool>(module, "VideoFilter")
      .def(nb::new_(create))
      .def_prop_ro("useful_delay", useful_delay);
  nb::class_<OwnedStream>(module, "VideoStream")
      .def(nb::init<const VideoTool&, const InputArrays&, int, bool, int, int, bool>())
      .def("push", &OwnedStream::push, nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(),
           nb::arg(), nb::arg(), nb::arg())
      .def("flush", &OwnedStream::flush)
      .def_prop_ro("qp", &OwnedStream::qp);
}

}  // namespace pelnet::python
