// Padding and the atlas filter.
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/padder.hpp"
#include "support.hpp"

namespace {

using namespace pelnet;
using bench::Patches;

void steering(benchmark::State& state, Isa isa) {
  bench::time_calls(state, [&] {
    Result<SteeringKernel> kernel = SteeringKernel::create({1, 2, 0.5F}, {1, isa});
    benchmark::DoNotOptimize(kernel);
    return kernel.status();
  });
}

/// One pass of a 9x9 kernel over 64x64 samples.
void normalized(benchmark::State& state, Isa isa) {
  constexpr int side = 64;
  constexpr std::size_t area = std::size_t{side} * side;
  std::vector<float> samples(4 * area, 0.5F);
  const auto plane = [&](std::size_t index) {
    return Plane<float>{&samples[index * area], side, side, side};
  };
  const SteeringKernel kernel = bench::checked(SteeringKernel::create({1, 2, 0.5F}));
  std::vector<std::byte> scratch(normalized_convolution_scratch_size());
  bench::time_calls(state, [&] {
    return normalized_convolution(plane(0), plane(1), plane(2), plane(3), kernel, scratch,
                                  {1, isa});
  });
}

void pad(benchmark::State& state, Patches& p, const Context& context, const Padder& padder) {
  std::vector<std::byte> scratch(padder.scratch_size(p.width, p.height, context));
  bench::time_calls(state, [&] {
    return padder.pad(p.picture(p.in), p.mask(), p.picture(p.out), 32, scratch, context);
  });
}

void filter(benchmark::State& state, Patches& p, const Context& context) {
  const AtlasFilter tool = bench::checked(AtlasFilter::create(bench::model("atlas_filter_v2")));
  std::vector<std::byte> scratch(tool.scratch_size(context));
  bench::time_calls(state, [&] {
    return tool.apply(p.picture(p.in), p.mask(), p.picture(p.out), {}, 42, scratch, context);
  });
}

/// As `name` on 256x256 samples, and as `tool/name/1080p` with one thread and with two.
template <class Run>
bool add_masked(const std::string& name, const Run& run) {
  const auto add = [&](const std::string& title, Size size, int threads) {
    return bench::on_every_level(title, [=](benchmark::State& state, Isa isa) {
      Patches patches(size);
      run(state, patches, Context{threads, isa});
    });
  };
  const std::string large = "tool/" + name + "/1080p";
  return add(name, {256, 256}, 1) && add(large, {1920, 1080}, 1) &&
         add(large + "/2_threads", {1920, 1080}, 2);
}

[[maybe_unused]] const bool immersive_registered[] = {
    bench::on_every_level("steering", steering),
    bench::on_every_level("normalized_convolution", normalized),
    add_masked("pad/plain",
               [](auto& state, auto& p, const Context& context) {
                 pad(state, p, context, Padder::plain());
               }),
    add_masked("pad/policy",
               [](auto& state, auto& p, const Context& context) {
                 pad(state, p, context,
                     bench::checked(Padder::create(bench::model("pad_policy_v2"))));
               }),
    add_masked("pad/search",
               [](auto& state, auto& p, const Context& context) {
                 pad(state, p, context, Padder::search(Standard::hevc));
               }),
    add_masked("atlas_filter", filter)};

}  // namespace
