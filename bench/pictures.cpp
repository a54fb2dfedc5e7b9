// The picture tools, from 8-bit 4:2:0 samples to samples.
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "support.hpp"

namespace {

using namespace pelnet;

template <class Tool, class Call>
void add(const std::string& name, const std::string& title, Size size, const Rect& area,
         const Call& call) {
  const std::string stem = "tool/" + name + "/" + title;
  for (const int threads : {1, 2}) {
    const std::string full = threads == 1 ? stem : stem + "/2_threads";
    bench::on_every_level(full, [=](benchmark::State& state, Isa isa) {
      if (isa == Isa::portable && isa != best_isa() && area.width > 352)
        return state.SkipWithError("too slow to be of interest");
      const Context context{threads, isa};
      const Tool tool = bench::checked(Tool::create(bench::model(name)));
      std::vector<std::byte> scratch(tool.scratch_size(context));
      const bench::Frame a(size, 0), b(size, 5), out(size, 0);
      const double seconds = bench::time_calls(state, [&] {
        return call(tool, a.view, b.view, out.view, area, Scratch(scratch), context);
      });
      state.counters["per_second"] = 1 / seconds;
      state.counters["ns/sample"] = 1e9 * seconds / area.width / area.height;
    });
  }
}

void time_image_codec(benchmark::State& state, const std::string& name, Size size, bool decode,
                      const Context& context) {
  const ImageCodec codec = bench::checked(ImageCodec::create(bench::model(name)));
  const int w = size.width, h = size.height;
  std::vector<std::byte> scratch(codec.scratch_size(w, h, context));
  std::vector<std::uint8_t> samples = bench::scene(w, 3 * h), stream(samples.size());
  Picture<std::uint8_t> picture;
  for (int p = 0; p < 3; ++p)
    picture.planes[p] = {samples.data() + std::ptrdiff_t{p} * w * h, w, w, h};
  const auto compress = [&] {
    return codec.compress(picture, stream.data(), stream.size(), 4, scratch, context);
  };
  const std::size_t bytes = bench::checked(compress());
  const double seconds = bench::time_calls(state, [&] {
    return decode ? codec.decompress(stream.data(), bytes, picture, scratch, context)
                  : compress().status();
  });
  state.counters["per_second"] = 1 / seconds;
  state.counters["ns/sample"] = 1e9 * seconds / w / h;
}

[[maybe_unused]] const bool pictures_registered = [] {
  const auto filter = [](auto& tool, auto& a, auto& /*b*/, auto& out, auto& area, Scratch scratch,
                         auto& context) { return tool.apply(a, out, area, 32, scratch, context); };
  const auto interpolate = [](auto& tool, auto& a, auto& b, auto& out, auto& /*area*/,
                              Scratch scratch,
                              auto& context) { return tool.apply(a, b, out, scratch, context); };
  const std::pair<const char*, Size> sizes[] = {
      {"cif", {352, 288}}, {"1080p", {1920, 1080}}, {"8k", {7680, 4320}}};
  for (const char* name :
       {"loop_filter_v2", "loop_filter_fast_v2", "loop_filter", "loop_filter_fast"}) {
    add<LoopFilter>(name, "ctu", {352, 288}, {128, 128, 128, 128}, filter);
    for (const auto& [title, size] : sizes)
      add<LoopFilter>(name, title, size, {0, 0, size.width, size.height}, filter);
  }
  const auto depth = [](auto& tool, auto& a, auto& /*b*/, auto& out, auto& area, Scratch scratch,
                        auto& context) {
    return tool.apply_depth(a.planes[0], out.planes[0], area, {8, 32}, scratch, context);
  };
  for (const auto& [title, size] : sizes)
    add<LoopFilter>("loop_filter_depth_v2", title, size, {0, 0, size.width, size.height}, depth);
  for (const char* name : {"interpolate_v3", "interpolate_v2", "interpolate"}) {
    for (const auto& [title, size] : sizes)
      add<FrameInterpolator>(name, title, size, {0, 0, size.width, size.height}, interpolate);
  }
  for (const auto& entry : sizes) {
    for (const int threads : {1, 2}) {
      for (const std::string verb : {"compress/", "decompress/"}) {
        const std::string tail = verb + entry.first + (threads == 1 ? "" : "/2_threads");
        for (const std::string name : {"image_codec_v2", "image_codec"}) {
          std::string title = name == "image_codec" ? "tool/" : "tool/" + name + "/";
          bench::on_every_level(title.append(tail), [=](benchmark::State& state, Isa isa) {
            time_image_codec(state, name, entry.second, verb[0] == 'd', {threads, isa});
          });
        }
      }
    }
  }
  return true;
}();

}  // namespace
