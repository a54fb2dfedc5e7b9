// Checks the convolution kernels, and the executor around them, on random graphs. The plain
// reference is in support/graphs.cpp.
#include <algorithm>
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "check/support/graphs.hpp"
#include "check/support/heap.hpp"
#include "pelnet/model/network.hpp"

namespace check::convolution_checks {

using namespace pelnet;

template <class T>
void compare(const Network& network, const Volume& input, const Volume& expected,
             const Context& context, std::string_view kernel) {
  const std::vector<T> in(input.values.begin(), input.values.end());
  std::vector<T> out(expected.values.size());
  // The scratch is unaligned, and full of bytes that must not matter.
  std::vector<std::byte> memory(network.scratch_size(context) + 1, std::byte{0x7f});
  const auto features = [](auto* data, const Volume& v) {
    return Features<std::remove_pointer_t<decltype(data)>>{
        {data, v.width, v.width, v.height}, v.channels, std::ptrdiff_t{v.width} * v.height};
  };
  const long before = allocations();
  const Status status = network.run(features(in.data(), input), features(out.data(), expected),
                                    {memory.data() + 1, memory.size() - 1}, context);
  if (allocations() != before) expect_ok(Status(Error::bad_data, "the executor allocated"));
  if (!expect_ok(status)) return;
  double error = 0;
  double largest = 1;
  for (std::size_t i = 0; i < out.size(); ++i) {
    const double wanted = expected.values.at(i);
    const double difference = std::abs(out[i] - wanted);
    if (std::isnan(difference) || difference > error) error = difference;
    largest = std::max(largest, std::abs(wanted));
  }
  // A float may be off by a few hundred roundings of 2^-24, relative to the largest sum.
  expect(error <= (std::is_integral_v<T> ? 0 : 1e-5 * largest), kernel);
}

void check_graph(Graph& graph, int height, int width) {
  const auto network = Network::create(Model(graph.data));
  if (!expect_ok(network.status())) return;
  const Volume input = graph.random_input(height, width);
  const Volume expected = graph.reference(input);
  const std::string kernel = "convolve in " + graph.type();
  // The number of threads decides how the picture is cut into tiles.
  int threads = width % 3;
  on_each_level([&](Isa isa) {
    threads = threads % 3 + 1;
    if (network->bit_exact()) {
      compare<std::int16_t>(*network, input, expected, {threads, isa}, kernel);
    } else {
      compare<float>(*network, input, expected, {threads, isa}, kernel);
    }
  });
}

using BuildAndCheck = void (*)(const char* type, Random& random);

/// Returns a round that makes one graph for each of the types.
std::function<void(Random&)> in_types(std::vector<const char*> types, BuildAndCheck build) {
  return [types = std::move(types), build](Random& random) {
    for (const char* type : types) build(type, random);
  };
}

std::function<void(Random&)> in_every_type(BuildAndCheck build) {
  return in_types({"f32", "i16", "u8", "mixed"}, build);
}

/// This tries any kernel size, stride, dilation, padding and grouping.
void check_any_window(const char* type, Random& random) {
  const auto pick = [&](int low, int high) { return random.between(low, high); };
  const int groups = pick(0, 2) == 0 ? pick(2, 9) : 1;
  const int most = groups > 3 ? 1 : 10 / groups;
  Graph graph(type, groups * pick(1, most), random);
  graph.add("conv", {"input"},
            {{"channels", {groups * pick(1, 2 * most)}},
             {"groups", {groups}},
             {"kernel", {pick(1, 4), pick(1, 5)}},
             {"stride", {pick(1, 3), pick(1, 3)}},
             {"dilation", {pick(1, 2), pick(1, 2)}},
             {"pads", {pick(0, 3), pick(0, 6), pick(0, 3), pick(0, 6)}}});
  check_graph(graph, pick(7, 9), pick(9, 110));
}
const KernelCheck any_window_check("convolution/any_window", /*rounds=*/30,
                                   in_every_type(check_any_window));

/// The first layer has no residual, and the second has one.
void check_depthwise(const char* type, Random& random) {
  const auto pick = [&](int low, int high) { return random.between(low, high); };
  const int channels = 4 * pick(1, 3);
  const int rows = pick(0, 2);
  const int columns = pick(0, 2);
  const int dilation = pick(1, 2);
  Graph graph(type, channels, random);
  const Numbers window{
      {"groups", {channels}},
      {"kernel", {2 * rows + 1, 2 * columns + 1}},
      {"dilation", {dilation, dilation}},
      {"pads", {dilation * rows, dilation * columns, dilation * rows, dilation * columns}}};
  graph.add("conv", {graph.add("conv", {"input"}, window), "input"}, window);
  check_graph(graph, pick(1, 5), pick(1, 110));
}
const KernelCheck depthwise_check("convolution/depthwise", /*rounds=*/12,
                                  in_every_type(check_depthwise));

/// AMX cuts wide layers of bytes into slabs.
void check_wide(Random& random) {
  const auto pick = [&](int low, int high) { return random.between(low, high); };
  Graph graph("u8", pick(20, 90), random);
  const int channels = pick(13, 70);
  const int size = pick(0, 1) == 0 ? 1 : 3;
  const auto first = graph.conv({"input"}, channels, size);
  const int inputs = graph.data.layers[0].numbers["channels"][0];
  const auto both = graph.add("concat", {first, "input"}, {{"channels", {channels + inputs}}});
  const auto last = graph.conv({both, first}, channels, 4 - size);
  if (pick(0, 2) == 0) {
    graph.add("conv_transpose", {last},
              {{"channels", {12}}, {"kernel", {2, 4}}, {"stride", {2, 2}}});
  }
  check_graph(graph, pick(1, 3), pick(1, 70));
}
const KernelCheck wide_check("convolution/wide", /*rounds=*/12, check_wide);

void check_transposed(const char* type, Random& random) {
  const auto pick = [&](int low, int high) { return random.between(low, high); };
  const int groups = pick(1, 2);
  Graph graph(type, groups * pick(1, 5), random);
  graph.add("conv_transpose", {"input"},
            {{"channels", {groups * pick(1, 5)}},
             {"groups", {groups}},
             {"kernel", {pick(1, 5), pick(1, 5)}},
             {"stride", {pick(1, 3), pick(1, 3)}},
             {"pads", {pick(0, 2), pick(0, 3), pick(-1, 1), pick(-2, 2)}}});
  check_graph(graph, pick(4, 5), pick(6, 40));
}
const KernelCheck transposed_check("convolution/transposed", /*rounds=*/15,
                                   in_every_type(check_transposed));

/// This tries both kinds of padding, on pictures of down to one sample.
void check_residuals(const char* type, Random& random) {
  Graph graph(type, 5, random);
  const auto x =
      graph.add("conv", {"input"}, {{"channels", {9}}, {"kernel", {3, 5}}, {"pads", {2, 1, 0, 3}}},
                {{"pad_mode", "edge"}});
  const auto narrow = graph.conv({"input"}, 3, 3);
  const auto widened = graph.conv({narrow}, 9, 1);
  graph.conv({widened, x}, 9, 3);
  check_graph(graph, 1, 1);
  check_graph(graph, random.between(1, 6), random.between(1, 40));
}
const KernelCheck residuals_check("convolution/residuals", /*rounds=*/8,
                                  in_every_type(check_residuals));

/// This tries strides, forward and transposed.
void check_edge_padding(const char* type, Random& random) {
  const auto pick = [&](int low, int high) { return random.between(low, high); };
  const int stride = pick(1, 3);
  const int size = stride + pick(0, 3);
  Graph graph(type, 3, random);
  graph.add(
      pick(0, 1) == 0 ? "conv" : "conv_transpose", {"input"},
      {{"kernel", {size, size}},
       {"stride", {stride, stride}},
       {"pads", {pick(0, size - 1), pick(0, size - 1), pick(0, size - 1), pick(0, size - 1)}}},
      {{"pad_mode", "edge"}});
  check_graph(graph, 7, pick(0, 3) == 0 ? 1300 : pick(7, 30));
}
const KernelCheck edge_padding_check("convolution/edge_padding", /*rounds=*/12,
                                     in_every_type(check_edge_padding));

/// This tries pooling, upsampling and shuffling.
void check_resampling(const char* type, Random& random) {
  const int s = random.between(2, 3);
  const int channels = random.between(1, 8);
  const Texts order{{"order", random.between(0, 1) == 0 ? "dcr" : "crd"}};
  Graph up(type, channels, random);
  Graph down(type, channels, random);
  Graph shuffled(type, channels * s * s, random);
  up.add(random.between(0, 2) == 0 ? "upsample_nearest" : "upsample_bilinear", {"input"},
         {{"factor", {s}}});
  check_graph(up, random.between(1, 4), random.between(1, 30));
  down.add("pixel_unshuffle",
           {down.add("average_pool", {"input"},
                     {{"kernel", {2, s}}, {"stride", {2, s}}, {"pads", {0, 1, 1, 0}}})},
           {{"factor", {s}}, {"channels", {channels * s * s}}}, order);
  check_graph(down, 13, random.between(9, 150));
  shuffled.add("pixel_shuffle", {"input"}, {{"factor", {s}}, {"channels", {channels}}}, order);
  check_graph(shuffled, 3, random.between(1, 30));
}
const KernelCheck resampling_check("convolution/resampling", /*rounds=*/8,
                                   in_every_type(check_resampling));

/// The graph has branches, and the pictures have several strips and bands.
void check_u_net(const char* type, Random& random) {
  Graph graph(type, 1, random);
  const auto top = graph.conv({"input"}, 3, 3);
  const auto half = graph.add(
      "conv", {top},
      {{"channels", {2}}, {"kernel", {3, 3}}, {"stride", {2, 2}}, {"pads", {0, 0, 1, 1}}});
  const auto low = graph.conv(
      {graph.add("average_pool", {half}, {{"kernel", {2, 2}}, {"stride", {2, 2}}})}, 2, 3);
  const auto back =
      graph.add("add", {half, graph.add("upsample_bilinear", {low}, {{"factor", {2}}})});
  const auto full = graph.add(
      "conv_transpose", {back},
      {{"channels", {1}}, {"kernel", {4, 4}}, {"stride", {2, 2}}, {"pads", {1, 1, 1, 1}}});
  const auto joined = graph.add("concat", {top, full, "input"}, {{"channels", {5}}});
  graph.add("concat", {graph.add("average", {graph.conv({joined}, 1, 1), "input", full}), "input"},
            {{"channels", {2}}});
  check_graph(graph, 4, 1100);
  check_graph(graph, 68, 20);
}
const KernelCheck u_net_check("convolution/u_net", /*rounds=*/1,
                              in_types({"f32", "i16", "u8"}, check_u_net));

}  // namespace check::convolution_checks
