// Networks alone, with rows in the engine's own layout, beside the processor's peak.
#include <random>

#include "pelnet/model/engine.hpp"
#include "support.hpp"

namespace {

using namespace pelnet;
using namespace pelnet::detail;

void time_network(benchmark::State& state, const ModelData& model, Size size,
                  const Context& context) {
  const Engine engine = bench::checked(Engine::create(model));
  const Plan& plan = engine.plan();
  std::vector<std::byte> scratch(engine.scratch_size(context));
  const Size made = bench::checked(engine.output_size(size, scratch));
  const int planes[] = {plan.nodes.front().planes, plan.nodes.back().planes};
  const auto area = [](Size s) {
    return static_cast<std::size_t>(s.width) * static_cast<std::size_t>(s.height);
  };
  std::vector<Word> in(area(size) * static_cast<std::size_t>(planes[0]), as_bits(0.3F)),
      out(area(made) * static_cast<std::size_t>(planes[1]));
  const auto at = [](std::vector<Word>& words, Size s, int plane, const WordRow& row) {
    return words.data() + (std::ptrdiff_t{plane} * s.height + row.y) * s.width + row.x;
  };
  const auto load = [&](const WordRow& row, int /*worker*/) {
    for (int p = 0; p < planes[0]; ++p) std::copy_n(at(in, size, p, row), row.count, row.plane(p));
  };
  const auto store = [&](const WordRow& row, int /*worker*/) {
    for (int p = 0; p < planes[1]; ++p) std::copy_n(row.plane(p), row.count, at(out, made, p, row));
  };
  const double seconds = bench::time_calls(state, [&] {
    return engine.run(size, {0, 0, made.width, made.height}, load, store, scratch, context);
  });

  // The time that each layer's multiply-adds would take at the peak of its own number type.
  double peaks[3] = {}, macs = 0, ideal = 0;
  for (const Node& node : plan.nodes) {
    if (node.kind != Node::Kind::convolve) continue;
    const Sample type = node.conv.settings.input;
    double& peak = peaks[static_cast<int>(type)];
    if (peak == 0) peak = bench::peak(context.isa, type);
    macs += plan.layers[node.layer].macs * static_cast<double>(area(size));
    ideal += plan.layers[node.layer].macs * static_cast<double>(area(size)) / peak;
  }
  state.counters["GMAC/s"] = macs / seconds / 1e9;
  state.counters["share_of_peak"] = ideal / seconds / context.threads;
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
    Tensor& weight = model.tensors[name + std::string(".weight")] = {
        real ? Dtype::f32 : Dtype::i8, {32, 32, 3, 3}, {}};
    for (int i = 0; i < 32 * 32 * 9; ++i) {
      weight.words.push_back(real ? as_bits(normal(random) / 12)
                                  : std::clamp(static_cast<int>(11 * normal(random)), -64, 64));
    }
    model.tensors[name + std::string(".bias")] = {
        real ? Dtype::f32 : Dtype::i32, {32}, std::vector<Word>(32)};
    model.tensors[name + std::string(".multiplier")] = {Dtype::i32, {32}, std::vector<Word>(32, 1)};
  }
  return model;
}

[[maybe_unused]] const bool registered = [] {
  for (const Sample type : {Sample::f32, Sample::i16, Sample::u8}) {
    const std::string name = type == Sample::f32 ? "f32" : type == Sample::i16 ? "i16" : "u8";
    bench::on_every_level("kernel/conv3x3/" + name, [=](benchmark::State& state, Isa isa) {
      time_network(state, convolutions(name), {234, 32}, {1, isa});
      state.counters["peak_GMAC/s"] = bench::peak(isa, type) / 1e9;
    });
  }
  for (const char* name :
       {"loop_filter", "loop_filter_fast", "multiscale", "vrcnn", "interpolate"}) {
    bench::add_network(name, name, 480, 272);
  }
  return true;
}();

}  // namespace

bool bench::add_network(const std::string& name, const std::string& file, int width, int height) {
  for (const int threads : {1, 2}) {
    on_every_level("network/" + name + (threads == 1 ? "" : "/2_threads"),
                   [=](benchmark::State& state, Isa isa) {
                     time_network(state, model(file).data(), {width, height}, {threads, isa});
                   });
  }
  return true;
}
