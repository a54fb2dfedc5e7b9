// Padding and the atlas filter.
#include <cmath>

#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/padder.hpp"
#include "support.hpp"

namespace {

using namespace pelnet;
using Byte = std::uint8_t;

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

/// 256x256 in 4:2:0, about a third of it active, in blobs.
struct Patches {
  static constexpr int side = 256, half = side / 2, area = side * side;

  Patches() {
    for (int y = 0; y < side; ++y) {
      for (int x = 0; x < side; ++x)
        active.push_back(std::sin(0.11 * x) * std::cos(0.09 * y) > 0.2);
    }
  }

  static Picture<Byte> picture(std::vector<Byte>& bytes) {
    return {{{bytes.data(), side, side, side},
             {&bytes[area], half, half, half},
             {&bytes[area * 5 / 4], half, half, half}}};
  }
  Mask mask() const { return {active.data(), side, side, side}; }

  std::vector<Byte> in = bench::scene(side, 3 * half), out = in, active;
};

void pad(benchmark::State& state, Isa isa, const Padder& padder) {
  Patches p;
  std::vector<std::byte> scratch(padder.scratch_size(Patches::side, Patches::side));
  bench::time_calls(state, [&] {
    return padder.pad(Patches::picture(p.in), p.mask(), Patches::picture(p.out), 32, scratch,
                      {1, isa});
  });
}

void filter(benchmark::State& state, Isa isa) {
  Patches p;
  const AtlasFilter tool = bench::checked(
      AtlasFilter::create(bench::model("atlas_filter"), bench::model("loop_filter")));
  std::vector<std::byte> scratch(tool.scratch_size());
  bench::time_calls(state, [&] {
    return tool.apply(Patches::picture(p.in), p.mask(), Patches::picture(p.out), {}, 42, scratch,
                      {1, isa});
  });
}

[[maybe_unused]] const bool immersive_registered[] = {
    bench::on_every_level("steering", steering),
    bench::on_every_level("normalized_convolution", normalized),
    bench::on_every_level(
        "pad/plain", [](benchmark::State& state, Isa isa) { pad(state, isa, Padder::plain()); }),
    bench::on_every_level("pad/policy",
                          [](benchmark::State& state, Isa isa) {
                            pad(state, isa,
                                bench::checked(Padder::create(bench::model("pad_policy"))));
                          }),
    bench::on_every_level(
        "pad/search",
        [](benchmark::State& state, Isa isa) { pad(state, isa, Padder::search(Standard::hevc)); }),
    bench::on_every_level("atlas_filter", filter)};

}  // namespace
