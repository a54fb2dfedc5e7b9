// Random graphs, and a plain reference that computes what the weights format says they mean.
#pragma once

#include "check/support/data.hpp"
#include "pelnet/model/model.hpp"

namespace check {

/// The features of one picture, as [channel][row][column].
struct Volume {
  int channels = 0;
  int height = 0;
  int width = 0;
  Array<double> values;

  Volume() = default;
  Volume(int c, int h, int w) : channels(c), height(h), width(w), values(c * h * w) {}
  double& at(int c, int y, int x) { return values[(c * height + y) * width + x]; }
  double at(int c, int y, int x) const { return values[(c * height + y) * width + x]; }
};

using Numbers = std::map<std::string, std::vector<int>>;
using Texts = std::map<std::string, std::string>;

/// Appends layers with random weights. `type` is f32, i16, u8, or mixed for both integer types.
class Graph {
 public:
  Graph(std::string type, int channels, Random& random);

  /// Returns the layer's name. If `numbers` has no `channels`, the layer has its first input's.
  std::string add(const std::string& op, const std::vector<std::string>& inputs,
                  Numbers numbers = {}, Texts texts = {});
  /// Adds a square convolution that keeps the picture's size. A second input is a residual.
  std::string conv(const std::vector<std::string>& inputs, int channels, int size);

  const std::string& type() const { return type_; }
  Volume random_input(int height, int width);
  Volume reference(const Volume& input) const;

  pelnet::detail::ModelData data;

 private:
  void set_format(pelnet::detail::Layer& layer);
  void add_tensors(pelnet::detail::Layer& layer);

  /// These are multiples of the input's range.
  struct SumSizes {
    double typical;
    double worst;
  };
  SumSizes add_conv_weights(const pelnet::detail::Layer& layer);
  /// Integers lie in low..high. A float graph ignores the type and the range.
  void add_random_tensor(const pelnet::detail::Layer& layer, const char* part,
                         pelnet::detail::Dtype type, const std::vector<int>& shape, int low,
                         int high);

  std::string type_;
  Random& random_;
};

}  // namespace check
