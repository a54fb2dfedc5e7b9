#include "support/graphs.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace test {
namespace {

using namespace pelnet::detail;

int number(const Layer& layer, const char* key, int otherwise = 0, int index = 0) {
  const auto found = layer.numbers.find(key);
  return found != layer.numbers.end() ? found->second.at(static_cast<std::size_t>(index))
                                      : otherwise;
}

bool moves_samples(const std::string& op) {
  return op == "concat" || op == "pixel_shuffle" || op == "pixel_unshuffle" ||
         op == "upsample_nearest";
}

/// One layer, on inputs from which their zero points have been taken.
struct Reference {
  const ModelData& model;
  const Layer& layer;
  std::vector<const Volume*> in;
  std::string op = layer.text("op");
  bool real = layer.text("type") == "f32";
  int channels = number(layer, "channels");
  int factor = number(layer, "factor", 1);
  int groups = op == "average_pool" ? channels : number(layer, "groups", 1);
  bool transposed = op == "conv_transpose", edge_padding = layer.text("pad_mode") == "edge";
  std::array<int, 2> kernel = both("kernel", 1), stride = both("stride", 1);
  std::array<int, 2> dilation = both("dilation", 1), pads = both("pads", 0);
  const Tensor* weights = tensor("weight");

  std::array<int, 2> both(const char* key, int otherwise) const {
    return {number(layer, key, otherwise, 0), number(layer, key, otherwise, 1)};
  }
  const Tensor* tensor(const char* part) const {
    return model.has(layer, part) ? &model.tensors.at(layer.name + "." + part) : nullptr;
  }
  double element(const Tensor* from, int index, double otherwise) const {
    if (from == nullptr) return otherwise;
    const std::int32_t word =
        from->words[from->words.size() == 1 ? 0 : static_cast<std::size_t>(index)];
    return real ? double{as_float(word)} : word;
  }
  double value(const char* part, int index, double otherwise = 0) const {
    return element(tensor(part), index, otherwise);
  }

  double sample(int c, int y, int x, bool edge) const {
    const Volume& v = *in[0];
    const int row = std::clamp(y, 0, v.height - 1), column = std::clamp(x, 0, v.width - 1);
    return edge || (row == y && column == x) ? v.at(c, row, column) : 0;
  }

  int size(int a) const {
    const int n = a == 0 ? in[0]->height : in[0]->width;
    if (layer.numbers.count("kernel") == 0)
      return op == "pixel_unshuffle" ? n / factor : n * factor;
    const int extent = (number(layer, "kernel", 1, a) - 1) * number(layer, "dilation", 1, a) + 1;
    const int added = number(layer, "pads", 0, a) + number(layer, "pads", 0, a + 2);
    const int step = number(layer, "stride", 1, a);
    return transposed ? (n - 1) * step + extent - added : (n + added - extent) / step + 1;
  }

  double window(int c, int y, int x) const {
    const int fan = in[0]->channels / groups, area = kernel[0] * kernel[1];
    double sum = value("bias", c);
    for (int tap = 0; tap < area; ++tap) {
      int at[2] = {y, x};
      bool hit = true;
      for (std::size_t a = 0; a < 2; ++a) {
        const int offset = (a == 0 ? tap / kernel[1] : tap % kernel[1]) * dilation[a] - pads[a];
        hit = hit && (!transposed || (at[a] - offset) % stride[a] == 0);
        at[a] = transposed ? (at[a] - offset) / stride[a] : at[a] * stride[a] + offset;
      }
      for (int i = 0; hit && i < fan; ++i) {
        sum += element(weights, (c * fan + i) * area + tap, real ? 1.0 / area : 1) *
               sample(c / (channels / groups) * fan + i, at[0], at[1], edge_padding);
      }
    }
    return sum + (in.size() > 1 ? in[1]->at(c, y, x) * value("residual_weight", c, 1) : 0);
  }

  double sum(int c, int y, int x) const {
    const bool phase_first = layer.text("order") == "dcr";
    const int s = factor, area = s * s, width = in[0]->channels;
    if (layer.numbers.count("kernel") != 0) return window(c, y, x);
    if (op == "upsample_nearest") return in[0]->at(c, y / s, x / s);
    if (op == "pixel_shuffle") {
      const int phase = y % s * s + x % s;
      return in[0]->at(phase_first ? phase * channels + c : c * area + phase, y / s, x / s);
    }
    if (op == "pixel_unshuffle") {
      const int phase = phase_first ? c / width : c % area;
      return in[0]->at(phase_first ? c % width : c / area, y * s + phase / s, x * s + phase % s);
    }
    double total = 0;
    if (op == "upsample_bilinear") {
      const double v = (y + 0.5) / s - 0.5, u = (x + 0.5) / s - 0.5;
      for (const double row : {std::floor(v), std::floor(v) + 1}) {
        for (const double column : {std::floor(u), std::floor(u) + 1}) {
          total += (1 - std::abs(v - row)) * (1 - std::abs(u - column)) *
                   sample(c, static_cast<int>(row), static_cast<int>(column), true);
        }
      }
      return real ? total : std::round(total * 4 * area);
    }
    int index = 0;
    for (const Volume* input : in) {
      if (op != "concat") {
        total += input->at(c, y, x) *
                 value("weight", index++,
                       real && op == "average" ? 1.0 / static_cast<double>(in.size()) : 1);
      } else if (c < input->channels) {
        return input->at(c, y, x);
      } else {
        c -= input->channels;
      }
    }
    return total;
  }

  double finish(int c, double total) const {
    const bool linear = layer.text("activation", "none") == "none";
    if (moves_samples(op)) return total;
    if (real) return total >= 0 || linear ? total : total * value("slope", c);
    const double t = std::floor(std::ldexp(total, -number(layer, "pre_shift")));
    const double product = t * value(t >= 0 || linear ? "multiplier" : "negative_multiplier", c);
    const double y = std::floor(std::ldexp(product, -number(layer, "shift")) + 0.5);
    const double zero = number(layer, "zero_point");
    return layer.text("type") == "u8" ? std::clamp(y, -zero, 255 - zero)
                                      : std::clamp(y, -32768.0, 32767.0);
  }
};

void shift_by(Volume& volume, int offset) {
  for (double& value : volume.values) value += offset;
}

}  // namespace

Graph::Graph(std::string type, int channels, Random& random)
    : type_(std::move(type)), random_(random) {
  data.name = "random";
  data.tool = "network";
  data.layers.push_back({"input", {}, {{"op", "input"}}, {{"channels", {channels}}}});
  set_format(data.layers[0]);
}

void Graph::set_format(Layer& layer) {
  layer.texts.emplace("type", type_ != "mixed" ? type_ : random_.between(0, 1) == 0 ? "i16" : "u8");
  const std::string type = layer.text("type");
  // Only mixed graphs vary it, since layers that are joined must share one.
  if (type == "u8")
    layer.numbers["zero_point"] = {type_ == "mixed" ? extreme(random_, 0, 255) : 100};
}

std::string Graph::add(const std::string& op, const std::vector<std::string>& inputs,
                       Numbers numbers, Texts texts) {
  Layer layer{op + std::to_string(data.layers.size()), inputs, std::move(texts),
              std::move(numbers)};
  const Layer& source = **data.layer(inputs[0]);
  layer.texts["op"] = op;
  layer.numbers.emplace("channels", source.numbers.at("channels"));
  if (moves_samples(op)) {
    layer.texts["type"] = source.text("type");
    layer.numbers["zero_point"] = {number(source, "zero_point")};
  } else {
    set_format(layer);
    add_tensors(layer);
  }
  data.layers.push_back(layer);
  return layer.name;
}

std::string Graph::conv(const std::vector<std::string>& inputs, int channels, int size) {
  const int pad = size / 2;
  return add("conv", inputs,
             {{"channels", {channels}}, {"kernel", {size, size}}, {"pads", {pad, pad, pad, pad}}});
}

void Graph::add_tensors(Layer& layer) {
  const Layer& source = **data.layer(layer.inputs[0]);
  const bool real = type_ == "f32", bytes = source.text("type") == "u8";
  const std::string op = layer.text("op");
  const int channels = number(layer, "channels");
  const auto fill = [&](const char* part, Dtype type, const std::vector<int>& shape, int low,
                        int high) {
    Tensor& tensor = data.tensors[layer.name + "." + part] = {real ? Dtype::f32 : type, shape, {}};
    int count = 1;
    for (const int side : shape) count *= side;
    while (count-- > 0)
      tensor.words.push_back(real ? as_bits(random_.real(0.4F)) : extreme(random_, low, high));
  };
  const char* activations[] = {"none", "relu", "leaky_relu", "prelu"};
  const std::string activation = layer.texts["activation"] = activations[random_.between(0, 3)];
  double gain = op == "upsample_bilinear" ? 4 * std::pow(number(layer, "factor"), 2) : 2;
  double worst = gain * 128;
  if (op == "conv" || op == "conv_transpose") {
    const int fan = number(source, "channels") / number(layer, "groups", 1);
    const int rows = number(layer, "kernel", 1, 0), columns = number(layer, "kernel", 1, 1);
    // Small weights make long 16-bit runs, and the largest make runs of one.
    const int most =
        bytes ? 64 >> random_.between(0, 4) : std::min(50000 / (fan * rows * columns), 32767);
    fill("weight", Dtype::i16, {channels, fan, rows, columns}, -most, most);
    fill("bias", Dtype::i32, {channels}, -50 * most, 50 * most);
    const bool wide_skip =
        layer.inputs.size() > 1 && (*data.layer(layer.inputs[1]))->text("type") == "i16";
    if (layer.inputs.size() > 1 && !real)
      fill("residual_weight", Dtype::i16, {channels}, bytes && wide_skip ? -1 : -most / 4,
           bytes && wide_skip ? 1 : most / 4);
    gain = most * std::sqrt(fan * rows * columns);
    worst = most * (fan * rows * columns + 2.0) + (wide_skip && bytes ? 130 : 0);
  }
  if (real) {
    if (activation == "prelu" || activation == "leaky_relu")
      fill("slope", Dtype::f32, {activation == "prelu" ? channels : 1}, 0, 0);
    return;
  }
  // Scale typical sums to the output's range, as a quantiser would.
  const double range = bytes ? 255 : 32768, out_range = layer.text("type") == "u8" ? 255 : 32768;
  const int pre_shift = std::max(static_cast<int>(std::log2(worst * range)) - 21, 0);
  layer.numbers["pre_shift"] = {pre_shift};
  layer.numbers["shift"] = {
      std::clamp(static_cast<int>(std::log2(gain * range * 100 / out_range)) - pre_shift, 0, 21)};
  fill("multiplier", Dtype::i32, {channels}, 50, 200);
  if (activation == "prelu" || activation == "leaky_relu")
    fill("negative_multiplier", Dtype::i32, {channels}, -100, 100);
}

Volume Graph::random_input(int height, int width) {
  const std::string type = data.layers[0].text("type");
  Volume input(number(data.layers[0], "channels"), height, width);
  for (double& value : input.values) {
    value = type == "f32"  ? double{random_.real(1)}
            : type == "u8" ? extreme(random_, 0, 255)
                           : extreme(random_, -32768, 32767);
  }
  return input;
}

Volume Graph::reference(const Volume& input) const {
  std::map<std::string, Volume> values{{"input", input}};
  shift_by(values["input"], -number(data.layers[0], "zero_point"));
  for (const Layer& layer : data.layers) {
    if (layer.inputs.empty()) continue;
    Reference step{data, layer, {}};
    for (const std::string& name : layer.inputs) step.in.push_back(&values.at(name));
    Volume out(step.channels, step.size(0), step.size(1));
    for (int i = 0; i < out.channels * out.height * out.width; ++i) {
      const int c = i / (out.height * out.width);
      out.values[i] = step.finish(c, step.sum(c, i / out.width % out.height, i % out.width));
    }
    values[layer.name] = out;
  }
  Volume output = values.at(data.layers.back().name);
  shift_by(output, number(data.layers.back(), "zero_point"));
  return output;
}

}  // namespace test
