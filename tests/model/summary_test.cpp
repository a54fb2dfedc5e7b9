// The public summary of a model, against figures that can be counted by hand.
#include "check/support/graphs.hpp"
#include "pelnet/tools/model_summary.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace pelnet;

TEST_CASE("a summary counts each layer's parameters and multiply-adds") {
  test::Random random(1);
  test::Graph graph("i16", 2, random);
  const std::string first = graph.conv({"input"}, 8, 3);
  graph.add("conv", {first}, {{"channels", {4}}, {"kernel", {2, 2}}, {"stride", {2, 2}}});
  for (detail::Layer& layer : graph.data.layers) {
    layer.texts["activation"] = "none";
    graph.data.tensors.erase(layer.name + ".negative_multiplier");
  }
  const Model model(graph.data);
  const auto summary = summarise(model, Context{2});
  REQUIRE_OK(summary);
  REQUIRE(summary->layers.size() == 3);
  const LayerSummary& full = summary->layers[1];
  CHECK((full.name == first && full.op == "conv" && full.type == "i16" && full.channels == 8));
  CHECK(full.parameters == 8 * 2 * 3 * 3 + 8);
  CHECK(full.macs == 8 * 2 * 3 * 3);
  // This layer has one position for four of the input's.
  CHECK(summary->layers[2].macs == 4 * 8 * 2 * 2 / 4.0);
  CHECK(summary->scratch_bytes == Network::create(model)->scratch_size(Context{2}));

  graph.data.tensors.erase(first + ".bias");
  CHECK_ERROR(summarise(Model(graph.data)), "tensor 'bias' is missing");
}

TEST_CASE("a summary gives the cost that the manual states for a shipped filter") {
  const auto summary = summarise(test::shipped("loop_filter_fast_v2"));
  REQUIRE_OK(summary);
  double macs = 0;
  for (const LayerSummary& layer : summary->layers) macs += layer.macs;
  CHECK(macs == doctest::Approx(2808));
}
