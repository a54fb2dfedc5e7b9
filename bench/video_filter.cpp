// The video filter on 1080p, from 8-bit 4:2:0 samples to samples, motion search included.
#include "pelnet/tools/video_filter.hpp"

#include <cmath>

#include "support.hpp"

namespace {

using namespace pelnet;

/// A clip whose middle zooms and turns, so that each block has its own fractional motion.
class MovingClip {
 public:
  static constexpr int width = 1920;
  static constexpr int height = 1080;
  static constexpr int frames = 6;

  explicit MovingClip(double moving_share) : samples_(std::size_t{frames} * frame_samples) {
    const double half_side = std::sqrt(moving_share) / 2;
    for (int t = 0; t < frames; ++t) {
      const Picture<std::uint8_t> picture = frame(t);
      for (const Plane<std::uint8_t>& plane : picture.planes) {
        for (int i = 0; i < plane.width * plane.height; ++i) {
          const double x = (i % plane.width + 0.5) / plane.width - 0.5;
          const double y = (i / plane.width + 0.5) / plane.height - 0.5;  // NOLINT: a row's index
          const bool moves = std::max(std::abs(x), std::abs(y)) < half_side;
          const int time = moves ? t : 0;
          const int offset = block_offset(i % plane.width / 8, i / plane.width / 8, time);
          plane.data[i] = static_cast<std::uint8_t>(level(x, y, time) + offset);
        }
      }
    }
  }

  /// The clip runs back and forth without end.
  Picture<std::uint8_t> frame(std::int64_t number) {
    constexpr int period = 2 * frames - 2;
    const std::int64_t phase = number % period;
    std::uint8_t* const luma = samples_.data() + std::min(phase, period - phase) * frame_samples;
    const auto chroma = [&](int offset) {
      return Plane<std::uint8_t>{luma + offset, width / 2, width / 2, height / 2};
    };
    constexpr int area = width * height;
    return {{{luma, width, width, height}, chroma(area), chroma(area + area / 4)}, 8};
  }

 private:
  static constexpr int frame_samples = width * height * 3 / 2;

  /// Each 8x8 block is off by a few levels, so that the clip looks coded.
  static int block_offset(int column, int row, int t) {
    const auto key = static_cast<std::uint32_t>((t * 200 + row) * 300 + column);
    return static_cast<int>((key * key * 2654435761U) >> 29);
  }

  static double level(double x, double y, int t) {
    const double u = width * (x + 0.004 * t * (x + y)) + 3.3 * t;
    const double v = height * (y + 0.004 * t * (y - x)) - 1.7 * t;
    const auto wave = [](double phase) {
      return 4 * std::abs(phase - std::floor(phase) - 0.5) - 1;
    };
    return 128 + 40 * wave(u / 173 + 0.3 * wave(v / 131)) + 30 * wave(v / 47 + 0.4 * wave(u / 59)) +
           15 * wave(u / 13 + 0.5 * wave(v / 17)) + 8 * wave((u + v) / 7);
  }

  std::vector<std::uint8_t> samples_;
};

/// No QP is stated, so the estimator's time counts too.
void time_video_filter(benchmark::State& state, const std::string& name, double moving_share,
                       const Context& context) {
  MovingClip clip(moving_share);
  const VideoFilter filter = bench::checked(VideoFilter::create(bench::model(name)));
  const VideoFormat format = VideoFormat::of(clip.frame(0));
  VideoOptions options;
  options.delay = filter.useful_delay();
  std::vector<std::byte> memory(bench::checked(filter.state_size(format, options)));
  VideoStream stream = bench::checked(filter.start(format, options, memory));
  std::vector<std::byte> scratch(stream.scratch_size(context));

  MovingClip out(0);
  std::int64_t number = 0;
  const auto push = [&] {
    return stream.push(clip.frame(number++), {}, out.frame(0), scratch, context).status();
  };
  // The first frames have no past, and all of their blocks count as changed.
  for (int i = 0; i < options.delay + 2; ++i) static_cast<void>(push());
  if (stream.qp() <= detail::video::QpScale::bypass_qp)
    return state.SkipWithError("the clip was taken for uncoded, so the network would not run");
  const double seconds = bench::time_calls(state, push);
  state.counters["per_second"] = 1 / seconds;
  state.counters["ns/sample"] = 1e9 * seconds / MovingClip::width / MovingClip::height;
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
