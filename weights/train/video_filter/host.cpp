// Runs the video filter over a training clip, and shows what its networks were given. Training thus
// sees the very input that the tool makes, its own earlier output included.
#include <cstdio>
#include <vector>

#include "pelnet/model/load.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail;

/// host.py has the same fields. Frames are 8-bit 4:2:0, as a raw file holds them, and their sides
/// are whole blocks.
struct Job {
  int width;
  int height;
  int frames;
  int delay;
  int trust_qp;
  const std::uint8_t* decoded;
  const int* stated_qps;  ///< One for each frame, or null.
  std::uint8_t* filtered;
  int* mean_qps;
  // The rest may be null.
  Word* filter_inputs;     ///< [frame][row][column][word]
  Word* estimator_inputs;  ///< [frame][row][column][word]; only some of its patches are written
  std::int16_t* gains;     ///< [frame][block row][block column][luma, chroma]
  std::uint8_t* needs_network;  ///< [frame][block row][block column]
};

template <class T>
Picture<T> frame_of(const Job& job, T* frames, int index) {
  const std::ptrdiff_t area = std::ptrdiff_t{job.width} * job.height;
  T* const luma = frames + index * area * 3 / 2;
  const int width = job.width / 2;
  const int height = job.height / 2;
  return {{{luma, job.width, job.width, job.height},
           {luma + area, width, width, height},
           {luma + area + area / 4, width, width, height}},
          8};
}

/// Copies a network's input to entry `index` of an array that has each position's words together.
void copy_input(const video::FeatureRows& input, int frames, Size size, int index, Word* all) {
  if (all == nullptr) return;
  const int words = video::input_words(frames);
  Word* out = all + std::ptrdiff_t{index} * size.width * size.height * words;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      for (int word = 0; word < words; ++word)
        *out++ = input.at(x, y).words[word * input.plane_stride];
    }
  }
}

void copy_blocks(const Job& job, const video::RememberedFrame& frame,
                 const Plane<video::OutputScale>& scales, int index) {
  if (job.gains == nullptr || job.needs_network == nullptr) return;
  const std::ptrdiff_t count = scales.height * scales.stride;
  for (std::ptrdiff_t block = 0; block < count; ++block) {
    const video::OutputScale& scale = scales.data[block];
    const std::ptrdiff_t at = index * count + block;
    job.gains[2 * at] = scale.computed ? scale.luma_gain : std::int16_t{0};
    job.gains[2 * at + 1] = scale.computed ? scale.chroma_gain : std::int16_t{0};
    job.needs_network[at] = frame.kinds.data[block].needs_network() ? 1 : 0;
  }
}

Status run(const video::Networks& networks, const Job& job) {
  const VideoFormat format = VideoFormat::of(frame_of(job, job.decoded, 0));
  VideoOptions options;
  options.delay = job.delay;
  options.trust_qp = job.trust_qp != 0;
  PELNET_TRY(video::check_format(format, options));
  Arena counter;
  std::vector<std::byte> scratch(
      video::Pipeline(networks, format, options, counter).scratch_size({}));
  std::vector<std::byte> state(counter.size());
  Arena state_arena(state);
  video::Pipeline pipeline(networks, format, options, state_arena);
  pipeline.initialise();
  PELNET_TRY_VALUE(call, pipeline.prepare_call(scratch, {}));

  // The pipeline lays its workspace out in the same way, so this one shows what it left there.
  Arena scratch_arena(scratch);
  const video::Workspace workspace(scratch_arena, networks, pipeline.luma_history(), {});
  constexpr int patch = video::patch_blocks * video::block_positions;
  for (int step = 0; step < job.frames + job.delay; ++step) {
    if (step < job.frames) {
      const FrameQp qp = job.stated_qps != nullptr ? FrameQp(job.stated_qps[step]) : FrameQp();
      pipeline.receive(call, frame_of(job, job.decoded, step), qp, scratch);
      copy_input(workspace.estimator_input, video::estimator_frames,
                 {video::Workspace::max_patches * patch, patch}, step, job.estimator_inputs);
    }
    const int index = step - job.delay;
    if (index < 0) continue;
    pipeline.output_frame(call, frame_of(job, job.filtered, index), scratch);
    job.mean_qps[index] = pipeline.last_qp();
    copy_input(workspace.filter_input, networks.neighbourhood.frames(),
               {job.width / 2, job.height / 2}, index, job.filter_inputs);
    copy_blocks(job, pipeline.luma_history().frame(index), workspace.output_scales, index);
  }
  return {};
}

}  // namespace

/// Returns null, and prints the cause, if the bytes are no video filter.
extern "C" void* video_host_create(const char* bytes, std::size_t size) {
  const Result<Model> model = parse_model(bytes, size);
  Result<video::Networks> networks =
      model ? video::read_networks(model->data()) : Result<video::Networks>(model.status());
  if (networks) return new video::Networks(std::move(*networks));
  std::fprintf(stderr, "%s\n", networks.message());
  return nullptr;
}

extern "C" void video_host_destroy(void* networks) {
  delete static_cast<video::Networks*>(networks);
}

extern "C" bool video_host_run(const void* networks, const void* job) {
  const Status status =
      run(*static_cast<const video::Networks*>(networks), *static_cast<const Job*>(job));
  if (!status) std::fprintf(stderr, "%s\n", status.message());
  return status.ok();
}
