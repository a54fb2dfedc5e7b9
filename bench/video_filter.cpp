// The video filter on 1080p, from 8-bit 4:2:0 samples to samples, motion search included.
#include "pelnet/tools/video_filter.hpp"

#include "moving_clip.hpp"
#include "support.hpp"

namespace {

using namespace pelnet;

constexpr Size full_hd{1920, 1080};

/// No QP is stated, so the estimator's time counts too.
void time_video_filter(benchmark::State& state, const std::string& name, double moving_share,
                       const Context& context) {
  bench::MovingClip clip(full_hd, moving_share);
  const VideoFilter filter = bench::checked(VideoFilter::create(bench::model(name)));
  const VideoFormat format = VideoFormat::of(clip.frame(0));
  VideoOptions options;
  options.delay = filter.useful_delay();
  std::vector<std::byte> memory(bench::checked(filter.state_size(format, options)));
  VideoStream stream = bench::checked(filter.start(format, options, memory));
  std::vector<std::byte> scratch(stream.scratch_size(context));

  const bench::Frame out(full_hd, 0);
  std::int64_t number = 0;
  const auto push = [&] {
    return stream.push(clip.frame(number++), {}, out.view, scratch, context).status();
  };
  // The first frames have no past, and all of their blocks count as changed.
  for (int i = 0; i < options.delay + 2; ++i) static_cast<void>(push());
  if (stream.qp() <= detail::video::QpScale::bypass_qp)
    return state.SkipWithError("the clip was taken for uncoded, so the network would not run");
  const double seconds = bench::time_calls(state, push);
  state.counters["per_second"] = 1 / seconds;
  state.counters["ns/sample"] = 1e9 * seconds / full_hd.width / full_hd.height;
}

[[maybe_unused]] const bool video_filter_registered = [] {
  const std::pair<const char*, double> shares[] = {{"1080p", 1}, {"1080p_tenth_moving", 0.1}};
  for (const std::string name : {"video_filter", "video_filter_fast"}) {
    for (const auto& share : shares) {
      for (const int threads : {1, 2}) {
        std::string title = "tool/" + name + "/" + share.first;
        if (threads == 2) title += "/2_threads";
        bench::on_every_level(title, [=](benchmark::State& state, Isa isa) {
          if (isa == Isa::portable && isa != best_isa())
            return state.SkipWithError("too slow to be of interest");
          time_video_filter(state, name, share.second, {threads, isa});
        });
      }
    }
  }
  return true;
}();

}  // namespace
