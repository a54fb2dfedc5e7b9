// Random graphs, and a plain reference that computes what the weights format says they mean.
#pragma once

#include "pelnet/model/model.hpp"
#include "support/levels.hpp"

namespace test {

struct Volume {
  int channels = 0, height = 0, width = 0;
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

  /// Returns the layer's name. With no `channels`, they are the first input's.
  std::string add(const std::string& op, const std::vector<std::string>& inputs,
                  Numbers numbers = {}, Texts texts = {});
  std::string conv(const std::vector<std::string>& inputs, int channels, int size);

  Volume random_input(int height, int width);
  Volume reference(const Volume& input) const;

  pelnet::detail::ModelData data;

 private:
  void set_format(pelnet::detail::Layer& layer);
  void add_tensors(pelnet::detail::Layer& layer);

  std::string type_;
  Random& random_;
};

}  // namespace test
