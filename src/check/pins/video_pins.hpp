// The video filter's rows of the table.
#pragma once

#include "check/pins/scene.hpp"
#include "check/support/clips.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace check::pins {

/// A noisy pan beside a still area and a flat one, with a cut before frame 3. Samples
/// are rounded coarsely on the 8x8 grid, so that the estimator finds something to remove.
inline int video_level(int plane, int x, int y, int t) {
  if (plane > 0) {
    x *= 2;
    y *= 2;
  }
  if (x < 20 && y < 20) return 40;
  const int time = x < 32 ? 0 : t;
  const int level = clips::clouds(8 * x - 13 * time, 8 * y + 5 * time, plane + (t < 3 ? 0 : 10));
  return level / 6 * 5 + clips::noise(x / 8, y / 8, time) / 24 + clips::noise(x, y, time) / 128;
}

/// Seven frames of 10 bits. They state a QP, a map, nothing, and then QPs again. The last two fade
/// out.
inline Hash filter_video(const pelnet::Model& model, const pelnet::Context& context) {
  using namespace pelnet;
  constexpr int width = 67;
  constexpr int height = 35;
  constexpr int frames = 7;
  PELNET_TRY_VALUE(filter, VideoFilter::create(model));
  const Scene frame(width, height, 10);
  const VideoFormat format = VideoFormat::of(frame.view);
  VideoOptions options;
  options.delay = filter.useful_delay();
  PELNET_TRY_VALUE(size, filter.state_size(format, options));
  std::vector<std::byte> state(size);
  PELNET_TRY_VALUE(stream, filter.start(format, options, state));
  std::vector<std::byte> scratch(stream.scratch_size(context));

  const std::int8_t map[] = {18, 30, 44, 36, 25, 40};
  const FrameQp qps[frames] = {33, FrameQp({map, 3, 3, 2}, 32), FrameQp(), 45, 28, 34, 34};
  const int contrasts[frames] = {4, 4, 4, 4, 4, 3, 2};
  std::uint32_t result = 0;
  for (int t = 0; t < frames + options.delay; ++t) {
    for (int p = 0; p < 3 && t < frames; ++p) {
      const Plane<std::uint16_t>& plane = frame.view.planes[p];
      for (int i = 0; i < plane.width * plane.height; ++i) {
        const int level = video_level(p, i % plane.width, i / plane.width, t);
        plane.at(i % plane.width, i / plane.width) =
            static_cast<std::uint16_t>(contrasts[t] * level);
      }
    }
    PELNET_TRY_VALUE(written, t < frames
                                  ? stream.push(frame.view, qps[t], frame.view, scratch, context)
                                  : stream.flush(frame.view, scratch, context));
    if (written) result = hash(frame.samples, result + static_cast<std::uint32_t>(stream.qp()));
  }
  return result;
}

}  // namespace check::pins
