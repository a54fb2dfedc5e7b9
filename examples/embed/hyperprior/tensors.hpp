// Tensors of a network's own integers, and their conversion from and to pictures.
#pragma once

#include <algorithm>
#include <vector>

#include "pelnet/model/network.hpp"

namespace hyperprior {

using pelnet::Error;
using pelnet::Network;
using pelnet::Result;
using pelnet::Status;
using Bytes = std::vector<std::uint8_t>;

inline constexpr int block_side = 64;  ///< One hyper-latent stands for a block of this side.
inline constexpr int white = 255;

struct Image {
  int width = 0;
  int height = 0;
  Bytes rgb;
};

/// Returns a / b, rounded to the nearest. `b` is positive.
inline std::int64_t divide(std::int64_t a, std::int64_t b) {
  return (a < 0 ? a - b / 2 : a + b / 2) / b;
}

/// The axes are [1][channel][row][column], and a real value is its integer over `unit`.
struct Tensor {
  pelnet::TensorShape shape;
  int unit;
  std::vector<std::int16_t> values = std::vector<std::int16_t>(shape.count());

  std::size_t plane_size() const { return shape.count(2); }
  /// Returns a value as an integer of another unit.
  std::int64_t get(std::size_t i, std::int64_t other_unit) const {
    return divide(values[i] * other_unit, unit);
  }
  void set(std::size_t i, std::int64_t value) {
    values[i] = static_cast<std::int16_t>(std::clamp<std::int64_t>(value, INT16_MIN, INT16_MAX));
  }
};

/// Returns an input for a network, with one position for each `side` x `side` samples of the image.
/// The image is taken to be padded to whole blocks.
inline Tensor input_for(const Network& network, const Image& image, int side) {
  const auto positions = [&](int samples) {
    return (samples + block_side - 1) / block_side * (block_side / side);
  };
  return {{1, network.input_channels(), positions(image.height), positions(image.width)},
          network.inputs()[0].unit};
}

inline Result<std::vector<Tensor>> run(const Network& network, const Tensor& input) {
  PELNET_TRY_VALUE(sizes, network.measure({input.shape}));
  std::vector<Tensor> outputs;
  for (const pelnet::NetworkPort& port : network.outputs())
    outputs.push_back({sizes.outputs[outputs.size()], port.unit});
  std::vector<pelnet::TensorView<std::int16_t>> views;
  views.reserve(outputs.size());
  for (Tensor& output : outputs) views.emplace_back(output.values.data(), output.shape);
  std::vector<std::byte> scratch(sizes.scratch_size);
  PELNET_TRY(network.run<std::int16_t>({{input.values.data(), input.shape}}, views, scratch));
  return outputs;
}

/// Pads the image to whole blocks, by repeating its last row and column.
inline Tensor to_tensor(const Network& analysis, const Image& image) {
  Tensor tensor = input_for(analysis, image, 1);
  std::size_t i = 0;
  for (int channel = 0; channel < 3; ++channel) {
    for (int y = 0; y < tensor.shape.sides[2]; ++y) {
      const std::uint8_t* row = image.rgb.data() + 3 * image.width * std::min(y, image.height - 1);
      for (int x = 0; x < tensor.shape.sides[3]; ++x) {
        const std::int64_t sample = row[3 * std::min(x, image.width - 1) + channel];
        tensor.set(i, divide(sample * tensor.unit, white));
        ++i;
      }
    }
  }
  return tensor;
}

inline Image to_image(const Tensor& tensor, int width, int height) {
  Image image{width, height, {}};
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      const int position = y * tensor.shape.sides[3] + x;
      for (std::size_t channel = 0; channel < 3; ++channel) {
        const std::size_t i = channel * tensor.plane_size() + static_cast<std::size_t>(position);
        const auto sample = std::clamp<std::int64_t>(tensor.get(i, white), 0, white);
        image.rgb.push_back(static_cast<std::uint8_t>(sample));
      }
    }
  }
  return image;
}

}  // namespace hyperprior
