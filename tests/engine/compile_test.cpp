// What happens at load: the checks that tools and networks share, streams, slots and rings.
#include "check/support/graphs.hpp"
#include "pelnet/engine/compile/slot_allocator.hpp"
#include "pelnet/engine/compile/streams.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/model/network.hpp"
#include "support/support.hpp"

using namespace pelnet;

namespace {

/// Returns a float layer of one channel.
detail::Layer plain_layer(const char* name, const char* op, std::vector<std::string> inputs = {},
                          test::Numbers numbers = {}) {
  numbers.emplace("channels", std::vector<int>{1});
  return {name, std::move(inputs), {{"op", op}}, std::move(numbers)};
}

detail::ModelData model_of(std::vector<detail::Layer> layers) {
  return {"test", "network", {}, std::move(layers), {}};
}

}  // namespace

TEST_CASE("a tool and a network refuse a faulty graph with the same message") {
  const detail::Layer input = plain_layer("x", "input");
  detail::Layer integers = plain_layer("y", "identity", {"x"});
  integers.texts["type"] = "i16";
  const std::pair<std::vector<detail::Layer>, const char*> cases[] = {
      {{}, "no layers"},
      {{plain_layer("y", "identity")}, "no layer's op is 'input'"},
      {{input, plain_layer("y", "identity")}, "it has no inputs"},
      {{input, plain_layer("y", "identity", {"z"})}, "'z' is no earlier layer"},
      {{input, plain_layer("y", "identity", {"x", "x"})}, "too many inputs"},
      {{input, plain_layer("y", "output", {"x", "x"})}, "it takes one input"},
      {{input, plain_layer("y", "identity", {"x"}, {{"channels", {2}}})}, "declares 2 channels"},
      {{input, integers}, "float and integers are mixed"},
      {{plain_layer("x", "input", {}, {{"shape", {1, 1, 8}}})}, "wrong number of sides"},
      {{input, plain_layer("unused", "lstm", {"x"}), plain_layer("y", "identity", {"x"})},
       "unknown operator 'lstm'"}};
  for (const auto& [layers, cause] : cases) {
    const detail::ModelData model = model_of(layers);
    const auto engine = detail::Engine::create(model);
    CHECK_ERROR(engine, cause);
    CHECK(std::string(engine.message()) == Network::create(Model(model)).message());
  }
}

TEST_CASE("a tool runs a model whose output is its input, with or without an unused layer") {
  const detail::Layer input = plain_layer("x", "input");
  for (const detail::ModelData& model :
       {model_of({input}), model_of({input, plain_layer("unused", "identity", {"x"}),
                                     plain_layer("y", "output", {"x"})})}) {
    const auto engine = detail::Engine::create(model);
    REQUIRE_OK(engine);
    std::vector<std::byte> scratch(engine->scratch_size({}));
    std::vector<detail::Word> stored;
    const auto load = [](const detail::WordRow& row, int /*worker*/) {
      for (int i = 0; i < row.count; ++i) row.words[i] = 10 * row.y + row.x + i;
    };
    const auto store = [&](const detail::WordRow& row, int /*worker*/) {
      stored.insert(stored.end(), row.words, row.words + row.count);
    };
    REQUIRE_OK(engine->run({4, 3}, {1, 1, 2, 2}, load, store, scratch, {}));
    CHECK(stored == std::vector<detail::Word>{11, 12, 21, 22});
  }
}

TEST_CASE("no stream reaches across a layer on whole tensors") {
  const detail::ModelData model = model_of(
      {plain_layer("x", "input"), plain_layer("a", "identity", {"x"}),
       plain_layer("b", "identity", {"a"}), plain_layer("mean", "reduce", {"b"}, {{"whole", {1}}}),
       plain_layer("again", "picture", {"mean"}), plain_layer("c", "add", {"b", "again"}),
       plain_layer("d", "identity", {"c"})});
  const auto graph = detail::GraphReader(model).read();
  REQUIRE_OK(graph);
  const std::vector<int> barriers = detail::count_barriers(*graph);
  CHECK(barriers == std::vector<int>{0, 0, 0, 1, 1, 1, 1});
  const std::vector<detail::Stream> streams = detail::find_streams(*graph, barriers);
  REQUIRE(streams.size() == 2);
  CHECK(streams[0].layers == std::vector<int>{1, 2});
  CHECK(streams[1].inputs == std::vector<int>{2, 4});
  CHECK(streams[1].layers == std::vector<int>{5, 6});
  REQUIRE((streams[0].outputs.size() == 1 && streams[1].outputs.size() == 1));
  CHECK_FALSE(streams[0].outputs[0].port.has_value());
  CHECK(streams[1].outputs[0].port.has_value());
}

TEST_CASE("a slot is reused only after its last use") {
  detail::SlotAllocator allocator;
  CHECK(allocator.take(0, 1) == 0);
  CHECK(allocator.take(1, 3) == 1);
  CHECK(allocator.take(2, 2) == 0);
  CHECK(allocator.take(2, 9) == 2);
  CHECK(allocator.take(4, 4) == 0);
  CHECK(allocator.count() == 3);
}

TEST_CASE("a ring keeps just the rows that are read, and transient rings share memory") {
  test::Random random(1);
  test::Graph graph("i16", 4, random);
  std::string last = "input";
  for (const int size : {3, 1, 1, 1, 5}) last = graph.conv({last}, 4, size);
  const auto engine = detail::Engine::create(graph.data);
  REQUIRE_OK(engine);
  const detail::Plan& plan = engine->plan();
  std::vector<int> rows;
  for (const detail::Node& node : plan.nodes) rows.push_back(node.ring_rows);
  CHECK(rows == std::vector<int>{3, 1, 1, 1, 5, 1});
  CHECK(plan.node(1).ring_offset == plan.node(3).ring_offset);
  CHECK(plan.node(1).ring_offset != plan.node(2).ring_offset);
}
