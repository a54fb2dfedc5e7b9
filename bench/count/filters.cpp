// The jobs of the filters, on 8-bit 4:2:0. A sample is a luma sample, with its share of chroma.
#include <fstream>

#include "count.hpp"
#include "moving_clip.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace bench::count {
namespace {

constexpr int filter_qp = 32;

void count_loop_filter(const Task& task) {
  const auto tool = checked(pelnet::LoopFilter::create(model(task.model)));
  std::vector<std::byte> scratch(tool.scratch_size(task.context));
  const Frame in(task.size, 0);
  const Frame out(task.size, 0);
  const pelnet::Rect area{0, 0, task.size.width, task.size.height};
  count_call("apply", task.samples(), "sample",
             [&] { return tool.apply(in.view, out.view, area, filter_qp, scratch, task.context); });
  print_hash(out.samples);
}

void count_depth_filter(const Task& task) {
  const auto tool = checked(pelnet::LoopFilter::create(model(task.model)));
  std::vector<std::byte> scratch(tool.scratch_size(task.context));
  const Frame in(task.size, 0);
  const Frame out(task.size, 0);
  const pelnet::Rect area{0, 0, task.size.width, task.size.height};
  count_call("apply_depth", task.samples(), "sample", [&] {
    return tool.apply_depth(in.view.planes[0], out.view.planes[0], area,
                            {in.view.bit_depth, filter_qp}, scratch, task.context);
  });
  print_hash(out.samples);
}

/// Reads the next frame of a file into `samples`, which then backs the picture.
pelnet::Picture<std::uint8_t> read_frame(std::ifstream& file, pelnet::Size size,
                                         std::vector<std::uint8_t>& samples) {
  const int area = size.width * size.height;
  samples.resize(static_cast<std::size_t>(area * 3 / 2));
  if (!file.read(reinterpret_cast<char*>(samples.data()), area * 3 / 2))
    fail("the clip has too few frames");
  const auto chroma = [&](int offset) {
    const int width = size.width / 2;
    return pelnet::Plane<std::uint8_t>{samples.data() + offset, width, width, size.height / 2};
  };
  return {
      {{samples.data(), size.width, size.width, size.height}, chroma(area), chroma(area * 5 / 4)}};
}

/// Counts one frame in the steady state. No QP is stated, so the estimator counts too.
template <class FrameAt>
void count_video_frame(const Task& task, const FrameAt& frame_at) {
  const auto tool = checked(pelnet::VideoFilter::create(model(task.model)));
  const Frame out(task.size, 0);
  const auto format = pelnet::VideoFormat::of(out.view);
  pelnet::VideoOptions options;
  options.delay = tool.useful_delay();
  std::vector<std::byte> memory(checked(tool.state_size(format, options)));
  pelnet::VideoStream stream = checked(tool.start(format, options, memory));
  std::vector<std::byte> scratch(stream.scratch_size(task.context));
  const auto push = [&](const pelnet::Picture<std::uint8_t>& frame) {
    return stream.push(frame, {}, out.view, scratch, task.context).status();
  };

  // The first frame that comes out has no past, so the second one is counted.
  for (int number = 0; number <= options.delay; ++number) require(push(frame_at(number)));
  const pelnet::Picture<std::uint8_t> frame = frame_at(options.delay + 1);
  count_call("push", task.samples(), "sample", [&] { return push(frame); });
  if (stream.qp() <= pelnet::detail::video::QpScale::bypass_qp)
    fail("the clip was taken for uncoded, so the network did not run");
  print_hash(out.samples);
}

void count_video_filter(const Task& task) {
  if (task.frames_file.empty()) {
    MovingClip clip(task.size, /*moving_share=*/1);
    count_video_frame(task, [&](int number) { return clip.frame(number); });
    return;
  }
  std::ifstream file(task.frames_file, std::ios::binary);
  if (!file) fail("cannot open " + task.frames_file);
  std::vector<std::uint8_t> samples;
  count_video_frame(task, [&](int /*number*/) { return read_frame(file, task.size, samples); });
}

[[maybe_unused]] const bool filters_added[] = {add_job("loop_filter", count_loop_filter),
                                               add_job("depth_filter", count_depth_filter),
                                               add_job("video_filter", count_video_filter)};

}  // namespace
}  // namespace bench::count
