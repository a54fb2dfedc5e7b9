// The workloads of the tools that turn 4:2:0 pictures into pictures.
#include <algorithm>

#include "check/tools/inputs.hpp"
#include "check/tools/workload.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "pelnet/tools/padder.hpp"
#include "pelnet/tools/video_filter.hpp"

namespace check {
namespace pictures {

using namespace pelnet;

/// A block lies amid eight others, as a CTU does, so that the samples around it are read too.
template <class T>
Result<Workload> prepare(const LoopFilter& tool, const Settings& settings) {
  Size size = settings.picture;
  Rect region{0, 0, size.width, size.height};
  if (settings.block) {
    const int side = *settings.block;
    size = {3 * side, 3 * side};
    region = {side, side, side, side};
  }
  const Frame<T> in(size, settings.bit_depth);
  const Frame<T> out(size, settings.bit_depth);
  const Memory scratch(tool.scratch_size(settings.context));
  Workload workload{size_text({region.width, region.height}), scratch.size(), {}};
  if (tool.knows_depth()) {
    in.paint_depth();
    const DepthCoding coding{settings.bit_depth, settings.qp};
    workload.calls.push_back({"apply_depth", [=] {
                                return tool.apply_depth(in.luma(), out.luma(), region, coding,
                                                        scratch, settings.context);
                              }});
  } else {
    in.paint_moving(0);
    workload.calls.push_back({"apply", [=] {
                                return tool.apply(in.view, out.view, region, settings.qp, scratch,
                                                  settings.context);
                              }});
  }
  return workload;
}

template <class T>
Result<Workload> prepare(const AtlasFilter& tool, const Settings& settings) {
  const Frame<T> in = Frame<T>(settings.picture, settings.bit_depth).paint_moving(0);
  const Frame<T> out(settings.picture, settings.bit_depth);
  const auto mask = patch_mask(settings.picture);
  const Memory scratch(tool.scratch_size(settings.context));
  const auto apply = [=] {
    return tool.apply(in.view, mask.luma(), out.view, /*basic_view=*/{}, settings.qp, scratch,
                      settings.context);
  };
  return Workload{size_text(settings.picture), scratch.size(), {{"apply", apply}}};
}

template <class T>
Result<Workload> prepare(const FrameInterpolator& tool, const Settings& settings) {
  const Frame<T> first = Frame<T>(settings.picture, settings.bit_depth).paint_moving(0);
  const Frame<T> second = Frame<T>(settings.picture, settings.bit_depth).paint_moving(2);
  const Frame<T> middle(settings.picture, settings.bit_depth);
  const Memory scratch(tool.scratch_size(settings.context));
  const auto apply = [=] {
    return tool.apply(first.view, second.view, middle.view, scratch, settings.context);
  };
  return Workload{size_text(settings.picture), scratch.size(), {{"apply", apply}}};
}

using NamedPadders = std::vector<std::pair<const char*, Padder>>;

template <class T>
Result<Workload> prepare(const NamedPadders& padders, const Settings& settings) {
  const Size size = settings.picture;
  const Frame<T> in = Frame<T>(size, settings.bit_depth).paint_moving(0);
  const Frame<T> out(size, settings.bit_depth);
  const auto mask = patch_mask(size);
  Workload workload{size_text(size), 0, {}};
  for (const auto& [name, padder] : padders) {
    const Memory scratch(padder.scratch_size(size.width, size.height, settings.context));
    workload.scratch_bytes = std::max(workload.scratch_bytes, scratch.size());
    workload.calls.push_back({name, [=, tool = padder] {
                                return tool.pad(in.view, mask.luma(), out.view, settings.qp,
                                                scratch, settings.context);
                              }});
  }
  return workload;
}

/// A stream, and a short clip that it is fed back and forth without end.
template <class T>
struct VideoRun {
  Settings settings;
  std::vector<Frame<T>> clip;
  FrameQp qp;
  Memory state;
  VideoStream stream;
  Memory scratch{stream.scratch_size(settings.context)};
  Frame<T> out{settings.picture, settings.bit_depth};
  std::size_t step = 0;

  static Result<std::shared_ptr<VideoRun>> start(const VideoFilter& tool, const Settings& settings,
                                                 const std::vector<Frame<T>>& clip,
                                                 const VideoOptions& options, const FrameQp& qp) {
    const VideoFormat format = VideoFormat::of(clip[0].view);
    PELNET_TRY_VALUE(state_size, tool.state_size(format, options));
    const Memory state(state_size);
    PELNET_TRY_VALUE(stream, tool.start(format, options, state));
    auto run = std::make_shared<VideoRun>(VideoRun{settings, clip, qp, state, std::move(stream)});
    // The first frames have no past, and none comes back until the delay is over.
    for (int i = 0; i < options.delay + 2; ++i) PELNET_TRY(run->push());
    return run;
  }

  Status push() {
    const std::size_t period = 2 * clip.size() - 2;
    step = (step + 1) % period;
    const Frame<T>& in = clip[std::min(step, period - step)];
    return stream.push(in.view, qp, out.view, scratch, settings.context).status();
  }
};

/// The filter leaves a clip alone that it takes for uncoded, which a synthetic one may be. So one
/// call filters at a trusted QP, and another only estimates the QP.
template <class T>
Result<Workload> prepare(const VideoFilter& tool, const Settings& settings) {
  constexpr int frames = 6;
  std::vector<Frame<T>> clip;
  clip.reserve(frames);
  for (int t = 0; t < frames; ++t)
    clip.push_back(Frame<T>(settings.picture, settings.bit_depth).paint_moving(t));

  VideoOptions options;
  options.delay = tool.useful_delay();
  options.trust_qp = true;
  PELNET_TRY_VALUE(filter, VideoRun<T>::start(tool, settings, clip, options, settings.qp));
  options.trust_qp = false;
  options.strength = 0;
  PELNET_TRY_VALUE(estimate, VideoRun<T>::start(tool, settings, clip, options, FrameQp()));
  return Workload{size_text(settings.picture),
                  filter->state.size() + filter->scratch.size(),
                  {{"push", [filter] { return filter->push(); }},
                   {"estimate_qp", [estimate] { return estimate->push(); }}}};
}

template <class T, class Created>
Result<Prepare> preparing(const Result<Created>& created) {
  if (!created) return created.status();
  return Prepare(
      [tool = *created](const Settings& settings) { return prepare<T>(tool, settings); });
}

}  // namespace pictures

template <class T>
pelnet::Result<Prepare> create_loop_filter(const pelnet::Model* model) {
  return pictures::preparing<T>(pelnet::LoopFilter::create(*model));
}

template <class T>
pelnet::Result<Prepare> create_atlas_filter(const pelnet::Model* model) {
  return pictures::preparing<T>(pelnet::AtlasFilter::create(*model));
}

template <class T>
pelnet::Result<Prepare> create_interpolator(const pelnet::Model* model) {
  return pictures::preparing<T>(pelnet::FrameInterpolator::create(*model));
}

template <class T>
pelnet::Result<Prepare> create_video_filter(const pelnet::Model* model) {
  return pictures::preparing<T>(pelnet::VideoFilter::create(*model));
}

template <class T>
pelnet::Result<Prepare> create_padder(const pelnet::Model* model) {
  using pelnet::Padder;
  pictures::NamedPadders padders;
  if (model == nullptr) {
    padders = {{"plain", Padder::plain()}, {"search", Padder::search(pelnet::Standard::hevc)}};
  } else {
    PELNET_TRY_VALUE(padder, Padder::create(*model));
    padders = {{"pad", padder}};
  }
  return pictures::preparing<T, pictures::NamedPadders>(padders);
}

PELNET_CHECK_COMPILE(create_loop_filter);
PELNET_CHECK_COMPILE(create_atlas_filter);
PELNET_CHECK_COMPILE(create_interpolator);
PELNET_CHECK_COMPILE(create_video_filter);
PELNET_CHECK_COMPILE(create_padder);

}  // namespace check
