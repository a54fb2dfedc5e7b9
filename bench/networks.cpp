// Networks alone, beside the processor's peak.
#include <filesystem>
#include <random>

#include "job.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail;

void time_network(benchmark::State& state, const ModelData& model, Size size,
                  const Context& context) {
  bench::NetworkJob job(model, size, context);
  job.report(state, bench::time_calls(state, [&] { return job.run(); }));
}

/// Four 3x3 layers of 32 channels, with weights of the size that training gives them.
ModelData convolutions(const std::string& type) {
  const bool real = type == "f32";
  ModelData model;
  model.layers.push_back({"0", {}, {{"op", "input"}, {"type", type}}, {{"channels", {32}}}});
  std::mt19937 random(1);
  std::normal_distribution<float> normal;
  for (const char* name : {"1", "2", "3", "4"}) {
    model.layers.push_back(
        {name,
         {model.layers.back().name},
         {{"op", "conv"}, {"type", type}, {"activation", "relu"}},
         {{"channels", {32}}, {"kernel", {3, 3}}, {"pads", {1, 1, 1, 1}}, {"shift", {7}}}});
    std::vector<Word> weights(std::size_t{32} * 32 * 9);
    for (Word& weight : weights) {
      weight = real ? as_bits(normal(random) / 12)
                    : std::clamp(static_cast<int>(11 * normal(random)), -64, 64);
    }
    model.tensors[name + std::string(".weight")] = {
        real ? Dtype::f32 : Dtype::i8, {32, 32, 3, 3}, weights};
    model.tensors[name + std::string(".bias")] = {
        real ? Dtype::f32 : Dtype::i32, {32}, std::vector<Word>(32)};
    model.tensors[name + std::string(".multiplier")] = {Dtype::i32, {32}, std::vector<Word>(32, 1)};
  }
  return model;
}

bool starts_with(const std::string& name, const char* start) { return name.rfind(start, 0) == 0; }

/// In positions, so that a run takes some milliseconds at most.
Size usual_input(const std::string& name) {
  if (starts_with(name, "pad_policy")) return {16, 16};
  if (starts_with(name, "image_")) return {96, 32};
  if (starts_with(name, "multiscale") || starts_with(name, "vrcnn")) return {240, 96};
  return {480, 128};
}

[[maybe_unused]] const bool networks_registered = [] {
  for (const Sample type : {Sample::f32, Sample::i16, Sample::u8}) {
    const std::string name = type == Sample::f32 ? "f32" : type == Sample::i16 ? "i16" : "u8";
    bench::on_every_level("kernel/conv3x3/" + name, [=](benchmark::State& state, Isa isa) {
      time_network(state, convolutions(name), {234, 32}, {1, isa});
      state.counters["peak_GMAC/s"] = bench::peak(isa, type) / 1e9;
    });
  }
  for (const auto& entry : std::filesystem::directory_iterator(PELNET_WEIGHTS_DIR)) {
    const std::string name = entry.path().stem().string();
    // Depth predictors are no graphs, and have benchmarks of their own.
    if (entry.path().extension() != ".safetensors" || starts_with(name, "depth_")) continue;
    const Size size = usual_input(name);
    bench::add_network(name, name, size.width, size.height);
  }
  return true;
}();

}  // namespace

bool bench::add_network(const std::string& name, const std::string& file, int width, int height) {
  for (const int threads : {1, 2}) {
    on_every_level("network/" + name + (threads == 1 ? "" : "/2_threads"),
                   [=](benchmark::State& state, Isa isa) {
                     time_network(state, bench::graph_of(file), {width, height}, {threads, isa});
                   });
  }
  return on_every_level("layers/" + name, [=](benchmark::State& state, Isa isa) {
    time_layers(state, {bench::graph_of(file), {width, height}, {1, isa}});
  });
}
