// Clips for the video filter's tests, and a host that runs the filter over one.
#pragma once

#include <functional>

#include "check/support/clips.hpp"
#include "pelnet/tools/video_filter.hpp"
#include "support/owned.hpp"
#include "tools/shared.hpp"

namespace video_test {

template <class T>
using Clip = std::vector<test::Owned<T>>;
using ByteClip = Clip<std::uint8_t>;

/// Gives the 8-bit level of a plane at (x, y) in frame t. The place counts the plane's own samples.
using Scene = std::function<int(int plane, int x, int y, int t)>;

/// A texture that moves by 11/8 and 3/8 of a luma sample a frame, under noise that is new each
/// time.
inline int noisy_pan(int plane, int x, int y, int t) {
  const int eighths = plane == 0 ? 8 : 16;
  const int texture = clips::clouds(eighths * x - 11 * t, eighths * y - 3 * t, plane);
  return 20 + texture * 3 / 4 + clips::noise(x, y, 3 * t + plane) / 32;
}

struct Shape {
  int width = 64;
  int height = 48;
  int bit_depth = 8;
  int shift_x = 1;  ///< A negative one gives grey.
  int shift_y = 1;
};

template <class T = std::uint8_t>
Clip<T> draw(int frames, const Shape& shape = {}, const Scene& scene = noisy_pan) {
  Clip<T> clip;
  for (int t = 0; t < frames; ++t) {
    clip.emplace_back(shape.width, shape.height, shape.bit_depth, shape.shift_x, shape.shift_y);
    clip.back().paint(
        [&](int plane, int x, int y) { return scene(plane, x, y, t) << (shape.bit_depth - 8); });
  }
  return clip;
}

inline const VideoFilter& full_filter() {
  static const VideoFilter filter = test::made<VideoFilter>(test::shipped("video_filter"));
  return filter;
}

inline const VideoFilter& fast_filter() {
  static const VideoFilter filter = test::made<VideoFilter>(test::shipped("video_filter_fast"));
  return filter;
}

inline VideoOptions trusting(int delay) {
  VideoOptions options;
  options.delay = delay;
  options.trust_qp = true;
  return options;
}

/// A stream with its memory, which starts full of `fill`.
struct Host {
  std::vector<std::byte> state;
  VideoStream stream;
  Context context;
  std::vector<std::byte> scratch;
  std::vector<int> qps;  ///< The QP of each frame that came back.

  Host(const VideoFilter& filter, const VideoFormat& format, const VideoOptions& options,
       const Context& how = {}, int fill = 0x55)
      : state(*filter.state_size(format, options), static_cast<std::byte>(fill)),
        stream(*filter.start(format, options, state)),
        context(how),
        scratch(stream.scratch_size(how), static_cast<std::byte>(fill)) {}

  /// Pushes every frame with `qp_of(t)`, and flushes.
  template <class T>
  Clip<T> run(Clip<T> clip, const std::function<FrameQp(int)>& qp_of) {
    Clip<T> result;
    test::Owned<T> out = clip.front();
    const auto keep = [&](const Result<bool>& written) {
      REQUIRE_OK(written);
      if (!*written) return false;
      result.push_back(out);
      qps.push_back(stream.qp());
      return true;
    };
    for (std::size_t t = 0; t < clip.size(); ++t)
      keep(stream.push(clip[t].view(), qp_of(static_cast<int>(t)), out.view(), scratch, context));
    while (keep(stream.flush(out.view(), scratch, context))) {
    }
    return result;
  }

  template <class T>
  Clip<T> run(const Clip<T>& clip, const FrameQp& qp) {
    return run(clip, [&](int /*t*/) { return qp; });
  }
};

template <class T>
VideoFormat format_of(Clip<T> clip) {
  return VideoFormat::of(clip.front().view());
}

template <class T>
Clip<T> filtered(const VideoFilter& filter, const Clip<T>& clip, int delay,
                 const FrameQp& qp = 36) {
  return Host(filter, format_of(clip), trusting(delay)).run(clip, qp);
}

/// Whether two frames agree in a rectangle of luma.
template <class T>
bool same_luma(const test::Owned<T>& a, const test::Owned<T>& b, const Rect& area) {
  for (int y = area.y; y < area.y + area.height; ++y) {
    for (int x = area.x; x < area.x + area.width; ++x) {
      if (a.planes[0].view().at(x, y) != b.planes[0].view().at(x, y)) return false;
    }
  }
  return true;
}

}  // namespace video_test
