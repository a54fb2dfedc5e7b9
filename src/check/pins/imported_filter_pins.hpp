// The pin of imported filters. No shipped model is one, so it makes a small network of its own.
#pragma once

#include "check/pins/scene.hpp"
#include "pelnet/tools/imported_filter.hpp"

namespace check::pins {

/// Builds an integer filter with every kind of channel, two resolutions and two streams:
///
///     fine --- a --+--------------------- cb     a correction for every luma sample
///                  +-- b --+
///     coarse --+-----------+-- c -- d --- luma   a correction in four phases
///              +------------------- e --- cr     a picture, at half the resolution
///
/// Its further inputs are the picture `pred` and the map `bs`. It reads 4 luma samples around.
class DescribedNetwork {
 public:
  DescribedNetwork() {
    data.name = "described";
    data.tool = "imported_filter";
    data.attributes = {{"bit_depth", 10}};
    add("coarse", "input", {}, 8);
    describe("rec.y rec.y rec.y rec.y rec.cb rec.cr qp constant", 2, {0, 1, 2, 3, 0, 0, 0, 0},
             {1, 0,    1023, 1, 0,    1023, 1, 0,   1023, 1, 0, 1023,  // the luma
              1, -512, 512,  1, -512, 512,  1, -32, 8,    0, 1, 2});
    add("fine", "input", {}, 2);
    describe("pred.y bs", 1, {0, 0}, {1, 0, 1024, 1, 0, 3});
    convolve("a", "fine", 2, 2, /*stride=*/1);
    convolve("b", "a", 2, 2, /*stride=*/2);
    add("c", "concat", {"coarse", "b"}, 10);
    convolve("d", "c", 10, 4, /*stride=*/1);
    convolve("e", "coarse", 8, 1, /*stride=*/1);
    add("luma", "output", {"d"}, 4);
    describe("correction.y correction.y correction.y correction.y", 2, {0, 1, 2, 3},
             {1, 0, 100, 1, 0, 100, -1, 0, 100, 1, 0, 100});
    add("cb", "output", {"a"}, 2);
    describe("unused correction.cb", 1, {0, 0}, {0, 0, 1, 1, 0, 255});
    add("cr", "output", {"e"}, 1);
    describe("picture.cr", 2, {0}, {1, -512, 300});
  }

  DescribedNetwork& in_blocks(int width, int height, int overlap) {
    data.attributes["block_width"] = width;
    data.attributes["block_height"] = height;
    data.attributes["overlap"] = overlap;
    return *this;
  }

  pelnet::detail::ModelData data;

 private:
  using Numbers = std::vector<int>;

  pelnet::detail::Layer& add(const char* name, const char* op, std::vector<std::string> inputs,
                             int channels) {
    pelnet::detail::Layer& layer = data.layers.emplace_back();
    layer.name = name;
    layer.inputs = std::move(inputs);
    layer.texts = {{"op", op}, {"type", "i16"}};
    layer.numbers["channels"] = {channels};
    return layer;
  }

  /// Describes the last layer, which is an input or an output.
  void describe(const char* holds, int spacing, Numbers phases, Numbers scales) {
    pelnet::detail::Layer& layer = data.layers.back();
    layer.texts["holds"] = holds;
    layer.numbers["unit"] = {5000};
    layer.numbers["spacing"] = {spacing};
    layer.numbers["phases"] = std::move(phases);
    layer.numbers["scales"] = std::move(scales);
  }

  void convolve(const char* name, const char* input, int inputs, int channels, int stride) {
    using pelnet::detail::Dtype;
    pelnet::detail::Layer& layer = add(name, "conv", {input}, channels);
    layer.numbers["kernel"] = {3, 3};
    layer.numbers["pads"] = {1, 1, 1, 1};
    layer.numbers["stride"] = {stride, stride};
    layer.numbers["shift"] = {8};
    std::vector<std::int32_t> weights(static_cast<std::size_t>(channels * inputs * 3 * 3));
    for (std::int32_t& weight : weights) weight = random_.between(-40, 40);
    const auto count = static_cast<std::size_t>(channels);
    data.tensors[layer.name + ".weight"] = {Dtype::i8, {channels, inputs, 3, 3}, weights};
    data.tensors[layer.name + ".bias"] = {Dtype::i16, {channels}, std::vector<std::int32_t>(count)};
    data.tensors[layer.name + ".multiplier"] = {
        Dtype::i16, {channels}, std::vector<std::int32_t>(count, 1)};
  }

  Random random_{1};
};

/// It pins the conversions in and out at two bit depths, row by row and in blocks.
inline Hash imported_filter(const pelnet::Context& context) {
  using namespace pelnet;
  constexpr int width = 35;
  constexpr int height = 19;
  constexpr int map_block = 8;
  Buffer<std::int8_t> map(detail::ceil_div(width, map_block), detail::ceil_div(height, map_block));
  Random random(2);
  for (std::int8_t& number : map.samples) number = static_cast<std::int8_t>(random.between(-3, 3));
  const Scene prediction(width, height, 10, /*chroma_shift=*/1, /*motion=*/1);
  const std::vector<FilterInput> further = {{"pred", prediction.view},
                                            {"bs", map.view(), map_block}};
  std::uint32_t state = 0;
  for (const DescribedNetwork& network :
       {DescribedNetwork(), DescribedNetwork().in_blocks(16, 8, 2)}) {
    PELNET_TRY_VALUE(tool, create_imported_filter(Model(network.data)));
    std::vector<std::byte> scratch(tool.scratch_size(context));
    for (const int bit_depth : {8, 10}) {
      const Scene in(width, height, bit_depth);
      const Scene out(width, height, bit_depth);
      PELNET_TRY(tool.apply(in.view, further, out.view, 37, scratch, context));
      state = hash(out.samples, state);
    }
  }
  return state;
}

}  // namespace check::pins
