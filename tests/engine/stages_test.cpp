// Models of version 2 of the format. tests/python compares them with ONNX Runtime, and this pins
// their bits.
#include "check/support/graphs.hpp"
#include "check/support/levels.hpp"
#include "pelnet/engine/compile/formula_parser.hpp"
#include "pelnet/engine/engine.hpp"
#include "pelnet/model/network.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace pelnet;

namespace {

/// It has two inputs, three outputs, and every operator of version 2.
Model all_of_version_2() { return test::load("tests/data/version2.safetensors"); }

/// Runs a network on random inputs in 0..most, and checks that the call allocates nothing.
template <class T>
struct Call {
  std::vector<std::vector<T>> in, out;
  std::vector<TensorView<const T>> inputs;
  std::vector<TensorView<T>> outputs;
  std::vector<std::byte> memory;
  std::size_t saturations = 0;

  Call(const Network& network, const std::vector<TensorShape>& shapes, const Context& context,
       int most) {
    const auto sizes = network.measure(shapes, context);
    REQUIRE_OK(sizes);
    test::Random random(5);
    for (const TensorShape& shape : shapes) {
      for (T& value : in.emplace_back(shape.count()))
        value = static_cast<T>(random.between(0, most));
      inputs.push_back({in.back().data(), shape});
    }
    for (const TensorShape& shape : sizes->outputs)
      outputs.push_back({out.emplace_back(shape.count()).data(), shape});
    // The scratch is unaligned, and full of bytes that must not matter.
    memory.assign(sizes->scratch_size + 1, static_cast<std::byte>(0x70 + context.threads));
    const long before = test::allocations();
    const Status status = network.run<T>(inputs, outputs, scratch(), context, &saturations);
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
  }
  Scratch scratch() { return {memory.data() + 1, memory.size() - 1}; }
};

Result<Network> network_of(std::vector<detail::Layer> layers) {
  return Network::create(Model({"test", "network", {}, std::move(layers), {}}));
}

detail::Layer input_layer(const char* name) {
  return {name, {}, {{"op", "input"}}, {{"channels", {1}}}};
}

}  // namespace

TEST_CASE("every operator of version 2 gives the same bits on every level, and allocates nothing") {
  const auto network = Network::create(all_of_version_2());
  REQUIRE_OK(network);
  int threads = 0;
  for (const Isa isa : test::levels()) {
    threads = threads % 3 + 1;
    const Call<std::int16_t> call(*network, {{1, 2, 35, 19}, {1, 3}}, {threads, isa}, 12000);
    CHECK(test::hash(call.out[0], test::hash(call.out[1], test::hash(call.out[2]))) == 1555897540);
  }
}

TEST_CASE("ports have names and shapes, and a call names what does not fit them") {
  const auto network = Network::create(all_of_version_2());
  CHECK((*network->input_index("setting") == 1 && network->outputs()[2].name == "summary"));
  CHECK(network->inputs()[0].shape == TensorShape{1, 2, 0, 0});
  CHECK_ERROR(network->output_index("picture"), "no output 'picture'");
  CHECK_ERROR(network->measure({{1, 2, 8, 8}}), "2 inputs, not 1");
  CHECK_ERROR(network->measure({{1, 2, 8, 8}, {1, 4}}),
              "input 'setting' is 1x4, where the model holds only for 1x3");
  CHECK_ERROR(network->measure({{1, 2, 8}, {1, 3}}), "'picture' cannot have the shape 1x2x8");
  CHECK_ERROR(network->measure({{1, 2, 1, 8}, {1, 3}}), "too small");
  CHECK_ERROR(network->measure({{1, 2, 65536, 65536}, {1, 3}}), "smaller blocks");
  CHECK_ERROR(detail::Engine::create(all_of_version_2().data()), "only a Network");

  Call<float> call(*network, {{1, 2, 6, 8}, {1, 3}}, {}, 9);
  CHECK(call.saturations > 0);
  CHECK_ERROR(
      network->run<float>(call.inputs, call.outputs, {call.memory.data(), network->scratch_size()}),
      "scratch");
  call.outputs[2].data = call.in[0].data();
  CHECK_ERROR(network->run<float>(call.inputs, call.outputs, call.scratch()), "in place");
  call.outputs[0].shape.sides[2] += 1;
  CHECK_ERROR(network->run<float>(call.inputs, call.outputs, call.scratch()),
              "output 'low' is 1x4x4x4, where the model gives 1x4x3x4");
}

TEST_CASE("inputs and outputs of several resolutions stream together, over strips and bands") {
  const auto layer = [](const char* name, const char* op, std::vector<std::string> inputs,
                        test::Numbers numbers = {}) {
    numbers["channels"] = {1};
    return detail::Layer{name, std::move(inputs), {{"op", op}}, numbers};
  };
  const auto network =
      network_of({input_layer("fine"), input_layer("coarse"),
                  layer("up", "upsample_nearest", {"coarse"}, {{"factor", {2}}}),
                  layer("sum", "add", {"fine", "up"}),
                  layer("third", "max_pool", {"sum"}, {{"kernel", {1, 1}}, {"stride", {3, 3}}}),
                  layer("cut", "frame", {"sum"}, {{"pads", {-1, -2, 0, 1}}}),
                  layer("a", "output", {"third"}), layer("b", "output", {"cut"})});
  REQUIRE_OK(network);
  constexpr std::size_t height = 110;
  constexpr std::size_t width = 1702;
  CHECK(network->measure({{1, 1, height, width}, {1, 1, height / 2, width / 2}})->scratch_size ==
        network->scratch_size());
  CHECK_ERROR(network->measure({{1, 1, 8, 8}, {1, 1, 4, 5}}),
              "layer 'sum': its inputs differ in size");
  const Call<float> call(*network, {{1, 1, height, width}, {1, 1, height / 2, width / 2}}, {2}, 99);
  const auto sum = [&](std::size_t x, std::size_t y) {
    return x < width ? call.in[0][y * width + x] + call.in[1][y / 2 * (width / 2) + x / 2] : 0;
  };
  int wrong = 0;
  for (std::size_t i = 0, row = (width + 2) / 3; i < call.out[0].size(); ++i)
    wrong += call.out[0][i] != sum(i % row * 3, i / row * 3) ? 1 : 0;
  for (std::size_t i = 0, row = width - 1; i < call.out[1].size(); ++i)
    wrong += call.out[1][i] != sum(i % row + 2, i / row + 1) ? 1 : 0;
  CHECK(wrong == 0);
}

TEST_CASE("formulas round down, divide by zero to zero, and name where their text is wrong") {
  const auto read = [](const std::string& text) {
    return detail::read_formulas({"a", {}, {{"shape", text}}, {}}, "shape");
  };
  const auto sides = read("-3, (h+7)/8*8-h, min(h,max(w,2))*2, (1-h)/2, w/0, -w+1");
  REQUIRE_OK(sides);
  std::vector<int> values;
  for (const detail::Formula& side : *sides) values.push_back(side({{42, 30}}));
  CHECK(values == std::vector<int>{-3, 6, 60, -21, 0, -29});
  for (const std::string& text : {std::string("h+"), std::string("h w"), std::string("1,"),
                                  std::string("min(h)"), std::string(99, '(') + "h"})
    CHECK_ERROR(read(text), "'shape' is no list of formulas");
}

TEST_CASE("a whole tensor is no picture until a layer says so") {
  const detail::Layer flat{"flat", {"x"}, {{"op", "reshape"}, {"shape", "h*w"}}, {{"whole", {1}}}};
  CHECK_ERROR(
      network_of(
          {input_layer("x"), flat, {"y", {"flat"}, {{"op", "identity"}}, {{"channels", {1}}}}}),
      "not a picture");
  const auto network = network_of({input_layer("x"), flat});
  CHECK(network->measure({{1, 1, 5, 7}})->outputs[0] == TensorShape{35});
}
