#include "check/support/graphs.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace check {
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

/// Computes one layer, sample by sample. Its inputs and outputs are without their zero points.
struct Reference {
  const ModelData& model;
  const Layer& layer;
  std::vector<const Volume*> in;
  std::string op = layer.text("op");
  bool is_float = layer.text("type") == "f32";
  int channels = number(layer, "channels");
  int factor = number(layer, "factor", 1);
  int groups = op == "average_pool" ? channels : number(layer, "groups", 1);
  bool has_window = layer.numbers.count("kernel") != 0;
  bool transposed = op == "conv_transpose";
  bool repeats_edges = layer.text("pad_mode") == "edge";
  bool phase_first = layer.text("order") == "dcr";
  std::array<int, 2> kernel = both("kernel", 1);
  std::array<int, 2> stride = both("stride", 1);
  std::array<int, 2> dilation = both("dilation", 1);
  std::array<int, 2> pads = both("pads", 0);
  bool is_linear = layer.text("activation", "none") == "none";
  bool makes_bytes = layer.text("type") == "u8";
  int pre_shift = number(layer, "pre_shift");
  int shift = number(layer, "shift");
  double zero = number(layer, "zero_point");
  const Tensor* weights = tensor("weight");
  const Tensor* biases = tensor("bias");
  const Tensor* residual_weights = tensor("residual_weight");
  const Tensor* slopes = tensor("slope");
  const Tensor* multipliers = tensor("multiplier");
  const Tensor* negative_multipliers = tensor("negative_multiplier");

  /// Returns a key's numbers for rows and for columns.
  std::array<int, 2> both(const char* key, int otherwise) const {
    return {number(layer, key, otherwise, 0), number(layer, key, otherwise, 1)};
  }
  const Tensor* tensor(const char* part) const {
    return model.has(layer, part) ? &model.tensors.at(layer.name + "." + part) : nullptr;
  }
  /// A tensor with one element has it at every index.
  double element(const Tensor* from, int index, double otherwise = 0) const {
    if (from == nullptr) return otherwise;
    const std::int32_t word = from->values()[from->size() == 1 ? 0 : index];
    return is_float ? double{as_float(word)} : word;
  }

  /// Returns the first input's sample at this position, or the nearest one.
  double nearest_sample(int c, int y, int x) const {
    return in[0]->at(c, std::clamp(y, 0, in[0]->height - 1), std::clamp(x, 0, in[0]->width - 1));
  }

  double padded_sample(int c, int y, int x) const {
    const bool inside = y >= 0 && y < in[0]->height && x >= 0 && x < in[0]->width;
    return inside || repeats_edges ? nearest_sample(c, y, x) : 0;
  }

  /// Axis 0 is the height.
  int output_size(int axis) const {
    const int size = axis == 0 ? in[0]->height : in[0]->width;
    if (!has_window) return op == "pixel_unshuffle" ? size / factor : size * factor;
    const auto a = static_cast<std::size_t>(axis);
    const int extent = (kernel[a] - 1) * dilation[a] + 1;
    const int both_pads = pads[a] + number(layer, "pads", 0, axis + 2);
    if (transposed) return (size - 1) * stride[a] + extent - both_pads;
    return (size + both_pads - extent) / stride[a] + 1;
  }

  /// Returns the input position that entry `k` of the kernel reads for an output, if it reads any.
  std::optional<int> input_position(std::size_t axis, int output, int k) const {
    const int offset = k * dilation[axis] - pads[axis];
    if (!transposed) return output * stride[axis] + offset;
    if ((output - offset) % stride[axis] != 0) return std::nullopt;
    return (output - offset) / stride[axis];
  }

  /// This is a convolution of either kind, or average pooling.
  double window_sum(int c, int y, int x) const {
    const int group_inputs = in[0]->channels / groups;
    const int first_input = c / (channels / groups) * group_inputs;
    const int area = kernel[0] * kernel[1];
    const double pooling_weight = is_float ? 1.0 / area : 1;
    double sum = element(biases, c);
    for (int tap = 0; tap < area; ++tap) {
      const std::optional<int> row = input_position(0, y, tap / kernel[1]);
      const std::optional<int> column = input_position(1, x, tap % kernel[1]);
      if (!row || !column) continue;
      for (int i = 0; i < group_inputs; ++i) {
        const double weight = element(weights, (c * group_inputs + i) * area + tap, pooling_weight);
        sum += weight * padded_sample(first_input + i, *row, *column);
      }
    }
    if (in.size() > 1) sum += in[1]->at(c, y, x) * element(residual_weights, c, 1);
    return sum;
  }

  double shuffled(int c, int y, int x) const {
    const int phase = y % factor * factor + x % factor;
    const int source = phase_first ? phase * channels + c : c * factor * factor + phase;
    return in[0]->at(source, y / factor, x / factor);
  }

  double unshuffled(int c, int y, int x) const {
    const int phase = phase_first ? c / in[0]->channels : c % (factor * factor);
    const int source = phase_first ? c % in[0]->channels : c / (factor * factor);
    return in[0]->at(source, y * factor + phase / factor, x * factor + phase % factor);
  }

  double bilinear(int c, int y, int x) const {
    const double v = (y + 0.5) / factor - 0.5;
    const double u = (x + 0.5) / factor - 0.5;
    double sum = 0;
    for (const double row : {std::floor(v), std::floor(v) + 1}) {
      for (const double column : {std::floor(u), std::floor(u) + 1}) {
        const double weight = (1 - std::abs(v - row)) * (1 - std::abs(u - column));
        sum += weight * nearest_sample(c, static_cast<int>(row), static_cast<int>(column));
      }
    }
    // The integer weights sum to (2 * factor)^2.
    return is_float ? sum : std::round(sum * 4 * factor * factor);
  }

  double concatenated(int c, int y, int x) const {
    std::size_t input = 0;
    for (; c >= in[input]->channels; ++input) c -= in[input]->channels;
    return in[input]->at(c, y, x);
  }

  double weighted_sum(int c, int y, int x) const {
    const bool divides = is_float && op == "average";
    const double usual_weight = divides ? 1.0 / static_cast<double>(in.size()) : 1;
    double sum = 0;
    for (std::size_t i = 0; i < in.size(); ++i)
      sum += in[i]->at(c, y, x) * element(weights, static_cast<int>(i), usual_weight);
    return sum;
  }

  /// Applies the activation, and requantises an integer.
  double epilogue(int c, double sum) const {
    if (is_float) return sum >= 0 || is_linear ? sum : sum * element(slopes, c);
    const double t = std::floor(std::ldexp(sum, -pre_shift));
    const double product = t * element(t >= 0 || is_linear ? multipliers : negative_multipliers, c);
    const double y = std::floor(std::ldexp(product, -shift) + 0.5);
    return makes_bytes ? std::clamp(y, -zero, 255 - zero) : std::clamp(y, -32768.0, 32767.0);
  }

  double output(int c, int y, int x) const {
    if (has_window) return epilogue(c, window_sum(c, y, x));
    if (op == "upsample_nearest") return in[0]->at(c, y / factor, x / factor);
    if (op == "pixel_shuffle") return shuffled(c, y, x);
    if (op == "pixel_unshuffle") return unshuffled(c, y, x);
    if (op == "concat") return concatenated(c, y, x);
    if (op == "upsample_bilinear") return epilogue(c, bilinear(c, y, x));
    return epilogue(c, weighted_sum(c, y, x));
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
  std::string chosen = type_;
  if (type_ == "mixed") chosen = random_.between(0, 1) == 0 ? "i16" : "u8";
  layer.texts.emplace("type", chosen);
  const std::string type = layer.text("type");
  // Only mixed graphs vary the zero point, since layers that are joined must share one.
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

void Graph::add_random_tensor(const Layer& layer, const char* part, Dtype type,
                              const std::vector<int>& shape, int low, int high) {
  const bool is_float = type_ == "f32";
  std::vector<std::int32_t> words;
  int count = 1;
  for (const int side : shape) count *= side;
  words.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i)
    words.push_back(is_float ? as_bits(random_.real(0.4F)) : extreme(random_, low, high));
  data.tensors[layer.name + "." + part] = Tensor(is_float ? Dtype::f32 : type, shape, words);
}

Graph::SumSizes Graph::add_conv_weights(const Layer& layer) {
  const Layer& source = **data.layer(layer.inputs[0]);
  const bool reads_bytes = source.text("type") == "u8";
  const int channels = number(layer, "channels");
  const int group_inputs = number(source, "channels") / number(layer, "groups", 1);
  const int rows = number(layer, "kernel", 1, 0);
  const int columns = number(layer, "kernel", 1, 1);
  const int terms = group_inputs * rows * columns;
  // With bytes, small weights make long 16-bit runs, and the largest make runs of one tap.
  const int most = reads_bytes ? 64 >> random_.between(0, 4) : std::min(50000 / terms, 32767);
  add_random_tensor(layer, "weight", Dtype::i16, {channels, group_inputs, rows, columns}, -most,
                    most);
  add_random_tensor(layer, "bias", Dtype::i32, {channels}, -50 * most, 50 * most);

  SumSizes sizes{most * std::sqrt(terms), most * (terms + 2.0)};
  if (layer.inputs.size() == 1 || type_ == "f32") return sizes;
  // A 16-bit residual has about 130 times the range of bytes, so it gets the smallest weights.
  const bool residual_is_wider =
      reads_bytes && (*data.layer(layer.inputs[1]))->text("type") == "i16";
  const int most_residual = residual_is_wider ? 1 : most / 4;
  add_random_tensor(layer, "residual_weight", Dtype::i16, {channels}, -most_residual,
                    most_residual);
  if (residual_is_wider) sizes.worst += 130;
  return sizes;
}

void Graph::add_tensors(Layer& layer) {
  const std::string op = layer.text("op");
  const int channels = number(layer, "channels");
  const char* const activations[] = {"none", "relu", "leaky_relu", "prelu"};
  const std::string activation = activations[random_.between(0, 3)];
  layer.texts["activation"] = activation;
  const bool has_slope = activation == "prelu" || activation == "leaky_relu";

  const double fixed_gain =
      op == "upsample_bilinear" ? 4 * std::pow(number(layer, "factor"), 2) : 2;
  SumSizes sums{fixed_gain, fixed_gain * 128};
  if (op == "conv" || op == "conv_transpose") sums = add_conv_weights(layer);
  if (type_ == "f32") {
    const int slopes = activation == "prelu" ? channels : 1;
    if (has_slope) add_random_tensor(layer, "slope", Dtype::f32, {slopes}, 0, 0);
    return;
  }

  // These shifts scale typical sums to the output's range, as a quantiser would.
  const double in_range = (*data.layer(layer.inputs[0]))->text("type") == "u8" ? 255 : 32768;
  const double out_range = layer.text("type") == "u8" ? 255 : 32768;
  const int pre_shift = std::max(static_cast<int>(std::log2(sums.worst * in_range)) - 21, 0);
  const auto both_shifts = static_cast<int>(std::log2(sums.typical * in_range * 100 / out_range));
  layer.numbers["pre_shift"] = {pre_shift};
  layer.numbers["shift"] = {std::clamp(both_shifts - pre_shift, 0, 21)};
  add_random_tensor(layer, "multiplier", Dtype::i32, {channels}, 50, 200);
  if (has_slope) add_random_tensor(layer, "negative_multiplier", Dtype::i32, {channels}, -100, 100);
}

Volume Graph::random_input(int height, int width) {
  const std::string type = data.layers[0].text("type");
  Volume input(number(data.layers[0], "channels"), height, width);
  for (double& value : input.values) {
    if (type == "f32") {
      value = random_.real(1);
    } else if (type == "u8") {
      value = extreme(random_, 0, 255);
    } else {
      value = extreme(random_, -32768, 32767);
    }
  }
  return input;
}

Volume Graph::reference(const Volume& input) const {
  std::map<std::string, Volume> values{{"input", input}};
  shift_by(values["input"], -number(data.layers[0], "zero_point"));
  for (const Layer& layer : data.layers) {
    if (layer.inputs.empty()) continue;
    Reference plain{data, layer, {}};
    for (const std::string& name : layer.inputs) plain.in.push_back(&values.at(name));
    Volume out(plain.channels, plain.output_size(0), plain.output_size(1));
    for (int c = 0; c < out.channels; ++c) {
      for (int y = 0; y < out.height; ++y) {
        for (int x = 0; x < out.width; ++x) out.at(c, y, x) = plain.output(c, y, x);
      }
    }
    values[layer.name] = out;
  }
  Volume output = values.at(data.layers.back().name);
  shift_by(output, number(data.layers.back(), "zero_point"));
  return output;
}

}  // namespace check
