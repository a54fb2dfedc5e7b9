// Runs the video filter over a clip, and shows what its networks were given. Training thus sees the
// very input that the tool makes, its own earlier output included. This is not a stable interface.
#include "bindings.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace pelnet::python {
namespace {

namespace video = detail::video;

template <class T, std::size_t rank>
using HostArray = nb::ndarray<T, nb::ndim<rank>, nb::c_contig, nb::device::cpu>;

/// pelnet/train/video_host.py checks the shapes. Frames are 4:2:0, as a raw file holds them, and
/// their sides are whole blocks. An optional array is empty if it is not wanted.
struct VideoJob {
  HostArray<const std::uint16_t, 3> decoded;
  int bit_depth;
  VideoOptions options;
  HostArray<const int, 1> stated_qps;  ///< It is optional.
  HostArray<std::uint16_t, 3> filtered;
  HostArray<int, 1> mean_qps;
  /// These two are optional, and are [frame][row][column][channel].
  HostArray<std::uint8_t, 4> filter_inputs;
  HostArray<std::uint8_t, 4> estimator_inputs;
  HostArray<std::int16_t, 4> gains;          ///< [frame][block row][block column][luma, chroma]
  HostArray<std::uint8_t, 3> needs_network;  ///< [frame][block row][block column]
};

template <class T>
Picture<T> raw_frame(const HostArray<T, 3>& frames, int index, int bit_depth) {
  const auto width = static_cast<int>(frames.shape(2));
  const auto height = static_cast<int>(frames.shape(1)) * 2 / 3;
  const std::ptrdiff_t area = std::ptrdiff_t{width} * height;
  T* const luma = &frames(index, 0, 0);
  return {{{luma, width, width, height},
           {luma + area, width / 2, width / 2, height / 2},
           {luma + area + area / 4, width / 2, width / 2, height / 2}},
          bit_depth};
}

/// The engine holds a row as planes of words. Training wants the channels of a position together.
void copy_input(const video::FeatureRows& input, const HostArray<std::uint8_t, 4>& all, int index) {
  if (all.size() == 0) return;
  const auto words = static_cast<int>(all.shape(3) / sizeof(detail::Word));
  std::uint8_t* out = &all(index, 0, 0, 0);
  for (int y = 0; y < static_cast<int>(all.shape(1)); ++y) {
    for (int x = 0; x < static_cast<int>(all.shape(2)); ++x) {
      for (int word = 0; word < words; ++word, out += sizeof(detail::Word))
        std::memcpy(out, &input.at(x, y).words[word * input.plane_stride], sizeof(detail::Word));
    }
  }
}

void copy_blocks(const VideoJob& job, const video::RememberedFrame& frame,
                 const Plane<video::OutputScale>& scales, int index) {
  for (int y = 0; y < scales.height; ++y) {
    for (int x = 0; x < scales.width; ++x) {
      const video::OutputScale& scale = scales.at(x, y);
      job.gains(index, y, x, 0) = scale.computed ? scale.luma_gain : std::int16_t{0};
      job.gains(index, y, x, 1) = scale.computed ? scale.chroma_gain : std::int16_t{0};
      job.needs_network(index, y, x) = frame.kinds.at(x, y).needs_network() ? 1 : 0;
    }
  }
}

void run_video_job(const video::Networks& networks, const VideoJob& job) {
  const VideoFormat format = VideoFormat::of(raw_frame(job.decoded, 0, job.bit_depth));
  check(video::check_format(format, job.options));
  detail::Arena counter;
  std::vector<std::byte> scratch(
      video::Pipeline(networks, format, job.options, counter).scratch_size({}));
  std::vector<std::byte> state(counter.size());
  detail::Arena state_arena(state);
  video::Pipeline pipeline(networks, format, job.options, state_arena);
  pipeline.initialise();
  const video::Call call = checked(pipeline.prepare_call(scratch, {}));

  // The pipeline lays its workspace out in the same way, so this one shows what it left there.
  detail::Arena scratch_arena(scratch);
  const video::Workspace workspace(scratch_arena, networks, pipeline.luma_history(), {});
  const auto frames = static_cast<int>(job.decoded.shape(0));
  for (int step = 0; step < frames + job.options.delay; ++step) {
    if (step < frames) {
      const FrameQp qp = job.stated_qps.size() > 0 ? FrameQp(job.stated_qps(step)) : FrameQp();
      check(video::check_frame_qp(qp, format.luma));
      pipeline.receive(call, raw_frame(job.decoded, step, job.bit_depth), qp, scratch);
      copy_input(workspace.estimator_input, job.estimator_inputs, step);
    }
    const int index = step - job.options.delay;
    if (index < 0) continue;
    pipeline.output_frame(call, raw_frame(job.filtered, index, job.bit_depth), scratch);
    job.mean_qps(index) = pipeline.last_qp();
    copy_input(workspace.filter_input, job.filter_inputs, index);
    copy_blocks(job, pipeline.luma_history().frame(index), workspace.output_scales, index);
  }
}

void capture_video(const video::Networks& networks,
                   const HostArray<const std::uint16_t, 3>& decoded, int bit_depth, int delay,
                   bool trust_qp, const HostArray<const int, 1>& stated_qps,
                   const HostArray<std::uint16_t, 3>& filtered, const HostArray<int, 1>& mean_qps,
                   const HostArray<std::uint8_t, 4>& filter_inputs,
                   const HostArray<std::uint8_t, 4>& estimator_inputs,
                   const HostArray<std::int16_t, 4>& gains,
                   const HostArray<std::uint8_t, 3>& needs_network) {
  VideoOptions options;
  options.delay = delay;
  options.trust_qp = trust_qp;
  const VideoJob job{decoded,  bit_depth,     options,          stated_qps, filtered,
                     mean_qps, filter_inputs, estimator_inputs, gains,      needs_network};
  const nb::gil_scoped_release released;
  run_video_job(networks, job);
}

}  // namespace

void bind_video_host(nb::module_& module) {
  const auto create = [](const pelnet_model& model) {
    return checked(video::read_networks(model.object.data()));
  };
  nb::class_<video::Networks>(module, "VideoHost").def(nb::new_(create)).def("run", capture_video);
}

}  // namespace pelnet::python
