// Checks Perceptron and its layers against the plain reference and against the executor.
#include "pelnet/model/perceptron.hpp"

#include "check/support/graphs.hpp"
#include "check/support/levels.hpp"
#include "pelnet/model/network.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace pelnet;

TEST_CASE("a perceptron of any widths gives the reference's integers on every level") {
  test::Random random(3);
  for (int round = 0; round < 12; ++round) {
    test::Graph graph("i16", random.between(1, 100), random);
    std::string last = graph.data.layers[0].name;
    for (int i = 0; i <= round % 3; ++i) {
      last = graph.conv({last}, random.between(1, 140), 1);
      graph.data.layers.back().texts["activation"] = (round + i) % 2 == 0 ? "relu" : "none";
      graph.data.tensors.erase(last + ".negative_multiplier");
    }
    const auto perceptron = Perceptron::create(Model(graph.data), last);
    REQUIRE_OK(perceptron);
    const test::Volume input = graph.random_input(1, 1);
    const test::Volume expected = graph.reference(input);
    REQUIRE(perceptron->input_channels() == input.channels);
    REQUIRE(perceptron->output_channels() == expected.channels);
    const std::vector<std::int16_t> in(input.values.begin(), input.values.end());
    for (const Isa isa : test::levels()) {
      std::vector<std::int16_t> out(expected.values.size());
      std::vector<std::byte> scratch(perceptron->scratch_size(), std::byte{0xA5});
      REQUIRE_OK(perceptron->run(in.data(), out.data(), scratch, {1, isa}));
      CHECK(std::equal(out.begin(), out.end(), expected.values.begin()));
    }
  }
}

TEST_CASE("a perceptron's ReLU gives 0 for a negative sum, whatever the multiplier") {
  test::Random random(7);
  test::Graph graph("i16", 2, random);
  const std::string layer = graph.conv({"input"}, 1, 1);
  graph.data.layers.back().texts["activation"] = "relu";
  graph.data.tensors.erase(layer + ".negative_multiplier");
  test::fill(graph.data.tensors[layer + ".weight"], 0);
  test::fill(graph.data.tensors[layer + ".bias"], -(1 << 30));
  // A product with the first of these would be positive, and the others would wrap around.
  for (const std::int32_t multiplier : {-1, 3 << 8, 3 << 12, 3 << 16, INT32_MAX / 3}) {
    CAPTURE(multiplier);
    test::fill(graph.data.tensors[layer + ".multiplier"], multiplier);
    const auto perceptron = Perceptron::create(Model(graph.data), layer);
    REQUIRE_OK(perceptron);
    std::vector<std::byte> scratch(perceptron->scratch_size());
    for (const Isa isa : test::levels()) {
      std::int16_t values[2] = {1, 1};
      REQUIRE_OK(perceptron->run(values, values, scratch, {1, isa}));
      CHECK(values[0] == 0);
    }
  }
}

TEST_CASE("each perceptron of a file with several gives what the executor gives") {
  const Model model = test::shipped("depth_contexts");
  const auto network = Network::create(model);
  REQUIRE_OK(network);
  test::Random random(4);
  std::vector<std::int16_t> in(96);
  for (std::int16_t& value : in) value = static_cast<std::int16_t>(random.between(-60, 60));
  std::int16_t expected[4][16];
  const std::vector<TensorView<const std::int16_t>> inputs(4, {in.data(), {1, 96, 1, 1}});
  std::vector<TensorView<std::int16_t>> outputs(4, {nullptr, {1, 16, 1, 1}});
  for (std::size_t i = 0; i < 4; ++i) outputs[i].data = expected[i];
  std::vector<std::byte> scratch(network->scratch_size());
  REQUIRE_OK(network->run<std::int16_t>(inputs, outputs, scratch));
  for (std::size_t i = 0; i < 4; ++i) {
    const auto perceptron = Perceptron::create(model, network->outputs()[i].name);
    REQUIRE_OK(perceptron);
    std::vector<std::int16_t> values = in;
    REQUIRE_OK(perceptron->run(values.data(), values.data(), scratch));
    CHECK(std::equal(expected[i], expected[i] + 16, values.begin()));
  }
}

TEST_CASE("every copy of a dense layer is aligned, and computes what the original did") {
  using namespace detail;
  constexpr int inputs = 6;
  constexpr int outputs = 70;
  test::Random random(6);
  test::Graph graph("i16", inputs, random);
  graph.conv({"input"}, outputs, 1);
  graph.data.layers.back().texts["activation"] = "none";
  const test::Volume input = graph.random_input(1, 1);
  const test::Volume expected = graph.reference(input);
  Word in[inputs / 2];
  for (int i = 0; i < inputs; i += 2)
    in[i / 2] = word_of(static_cast<int>(input.values[i]), static_cast<int>(input.values[i + 1]));

  // The original is gone before the copies run. Allocations of odd sizes lie between them, so that
  // the heap gives them different alignments.
  std::vector<Dense> copies;
  std::vector<std::vector<char>> spacers;
  {
    const auto original = Dense::pack(graph.data, graph.data.layers.back(), outputs, inputs);
    REQUIRE_OK(original);
    for (std::size_t i = 0; i < 8; ++i) {
      spacers.emplace_back(4096 + 16 * i);
      copies.push_back(*original);
    }
  }
  for (const Dense& copy : copies) {
    CHECK(reinterpret_cast<std::uintptr_t>(copy.view().weights) % 64 == 0);
    Word out[dense_panel];  // Two panels of outputs, with two in each word.
    table_at<DenseKernels>(best_isa()).dense(copy.view(), in, 0, copy.panels(), out);
    int wrong = 0;
    for (int c = 0; c < outputs; ++c) wrong += test::half(out[c / 2], c % 2) != expected.values[c];
    CHECK(wrong == 0);
  }
}

TEST_CASE("a perceptron names what it cannot run") {
  test::Random random(5);
  test::Graph graph("i16", 4, random);
  test::Graph real("f32", 4, random);
  const std::string in = graph.data.layers[0].name;
  const std::string plain = graph.conv({in}, 4, 1);
  const std::string wide = graph.add("conv", {in}, {{"kernel", {3, 3}}});
  const std::string padded = graph.add("conv", {in}, {{"kernel", {1, 1}}, {"pads", {1, 0, 0, 0}}});
  const std::string summed = graph.conv({plain, in}, 4, 1);
  const std::string in_float = real.conv({in}, 4, 1);
  graph.data.layers[1].texts["activation"] = "relu";
  const Model model(graph.data);
  CHECK_ERROR(Perceptron::create(model, "other"), "'other' is missing");
  CHECK_ERROR(Perceptron::create(model, wide), "expected [4, 4, 1, 1]");
  CHECK_ERROR(Perceptron::create(model, padded), "'pads'");
  CHECK_ERROR(Perceptron::create(model, summed), "of one input");
  CHECK_ERROR(Perceptron::create(Model(real.data), in_float), "must be i16");
  CHECK_ERROR(Perceptron::create(Result<Model>(Status(Error::io, "no file")), plain), "no file");

  test::set_first(graph.data.tensors[plain + ".multiplier"], 1 << 30);
  CHECK_ERROR(Perceptron::create(Model(graph.data), plain), "channel 0 could overflow");

  const auto perceptron = Perceptron::create(model, plain);
  REQUIRE_OK(perceptron);
  std::int16_t values[4] = {};
  std::vector<std::byte> scratch(perceptron->scratch_size());
  const long before = test::allocations();
  const Status status = perceptron->run(values, values, scratch);
  CHECK(test::allocations() == before);
  REQUIRE_OK(status);
  CHECK_ERROR(perceptron->run(nullptr, values, scratch), "null");
  CHECK_ERROR(perceptron->run(values, values, {scratch.data(), 8}), "scratch");
}
