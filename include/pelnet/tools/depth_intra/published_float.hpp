// The attention network of Yoon, Lee, Yun and Kwon (2024) in float, step by step as in the paper.
// It serves to check the integer form, and is not bit-exact.
//
// Every matrix here has a row for each position and a column for each channel.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "pelnet/kernels/operators.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

class PublishedFloat final : public Network {
 public:
  explicit PublishedFloat(const Shape& shape)
      : Network(shape), side_(shape.block), lines_(shape.lines), features_(shape.features) {}

  PELNET_COLD Status load(const ModelData& model) override {
    const int f = features_;
    // The entries are in the order of LayerId.
    const LayerShape shapes[layer_count] = {{"features1", f, 1, Parts::bias_and_slope, 3},
                                            {"features2", f, f, Parts::bias_and_slope, lines_},
                                            {"merge", f, 2 * f, Parts::bias},
                                            {"rows", side_, f / 2, Parts::weights_only},
                                            {"columns", side_, f / 2, Parts::weights_only},
                                            {"query", f, f, Parts::weights_only},
                                            {"key", f, f, Parts::weights_only},
                                            {"value", f, f, Parts::weights_only},
                                            {"dense1", f, f, Parts::bias_and_slope},
                                            {"dense2", f, f, Parts::bias},
                                            {"narrow1", f, f, Parts::bias_and_slope},
                                            {"narrow2", f / 2, f, Parts::bias_and_slope},
                                            {"narrow3", f / 4, f / 2, Parts::bias_and_slope},
                                            {"narrow4", 1, f / 4, Parts::bias}};
    for (int id = 0; id < layer_count; ++id) PELNET_TRY(load_layer(model, shapes[id], layers_[id]));
    return {};
  }

  std::size_t scratch_size() const override {
    Arena arena;
    lay_out(arena);
    return arena.size();
  }

  Prediction predict(const References& references, int /*first*/, int /*count*/, Scratch scratch,
                     Isa isa) const override {
    Arena arena(scratch);
    const Work work = lay_out(arena);
    const FloatOperators op{table_at<FloatKernels>(isa)};
    const int m = side_;
    const int f = features_;

    extract_features(op, work, references, references.above(0), work.borders);
    extract_features(op, work, references, references.left(0), work.borders + m * f);
    const ConstMatrix borders{work.borders, f, f, 2 * m};

    Matrix x = embed_samples(op, work);
    const Matrix queries = dense(op, query, x, work.first);
    const Matrix keys = dense(op, key, borders, work.keys);
    const Matrix values = dense(op, value, borders, work.values);
    op.attention(queries, keys, values, x, work.scores);
    for (int id = dense1; id < layer_count; ++id) {
      float* const other_buffer = x.data == work.first ? work.second : work.first;
      x = dense(op, id, x, other_buffer);
    }

    op.kernels.sigmoid(x.data, m * m, x.data);
    const auto range = static_cast<float>(references.range());
    for (int i = 0; i < m * m; ++i) {
      const float share = x.data[i] > 0 ? std::min(x.data[i], 1.0F) : 0;  // NaN becomes 0.
      work.out[i] = references.low + static_cast<Word>(std::lround(share * range));
    }
    return {work.out, m};
  }

 private:
  enum LayerId {
    features1,
    features2,
    merge,
    row_codes,
    column_codes,
    query,
    key,
    value,
    dense1,
    dense2,
    narrow1,
    narrow2,
    narrow3,
    narrow4,
    layer_count
  };

  /// This says which tensors a layer has. One with a slope ends in a PReLU.
  enum class Parts { weights_only, bias, bias_and_slope };
  static constexpr int kernel_width = 3;

  struct LayerShape {
    const char* name;
    int outputs;
    int inputs;
    Parts parts;
    int kernel_height = 0;  ///< This is 0 for a layer that is no convolution.
  };

  struct Weights {
    int outputs = 0;
    int inputs = 0;             ///< This counts each tap of each input channel.
    std::vector<float> matrix;  ///< [output][tap][input channel]
    std::vector<float> bias;
    std::vector<float> slopes;

    ConstMatrix view() const { return {matrix.data(), inputs, inputs, outputs}; }
  };

  struct Work {
    // Layers alternate between these two.
    float* first;
    float* second;
    float* borders;  ///< These are the features of the columns above, then of the rows to the left.
    float* keys;
    float* values;
    float* scores;
    Word* out;
  };

  PELNET_COLD static Status load_layer(const ModelData& model, const LayerShape& shape,
                                       Weights& weights) {
    PELNET_TRY_VALUE(layer, model.layer(shape.name));
    std::vector<int> dimensions{shape.outputs, shape.inputs};
    int taps = 1;
    if (shape.kernel_height > 0) {
      dimensions.push_back(shape.kernel_height);
      dimensions.push_back(kernel_width);
      taps = shape.kernel_height * kernel_width;
    }
    weights.outputs = shape.outputs;
    weights.inputs = shape.inputs * taps;
    // The file has PyTorch's order, which is [output][input channel][tap].
    PELNET_TRY_VALUE(words, model.tensor(*layer, "weight", Dtype::f32, dimensions));
    weights.matrix.reserve(static_cast<std::size_t>(weights.outputs * weights.inputs));
    for (int output = 0; output < shape.outputs; ++output) {
      for (int tap = 0; tap < taps; ++tap) {
        for (int input = 0; input < shape.inputs; ++input)
          weights.matrix.push_back(as_float(words[(output * shape.inputs + input) * taps + tap]));
      }
    }
    const auto load_vector = [&](const char* part, std::vector<float>& to) -> Status {
      PELNET_TRY_VALUE(values, model.tensor(*layer, part, Dtype::f32, {shape.outputs}));
      for (int i = 0; i < shape.outputs; ++i) to.push_back(as_float(values[i]));
      return {};
    };
    if (shape.parts != Parts::weights_only) PELNET_TRY(load_vector("bias", weights.bias));
    if (shape.parts == Parts::bias_and_slope) PELNET_TRY(load_vector("slope", weights.slopes));
    return {};
  }

  Work lay_out(Arena& arena) const {
    const auto take_features = [&](int positions) {
      return arena.take<float>(static_cast<std::size_t>(positions * features_));
    };
    const int most_positions = side_ * std::max(side_, lines_);
    Work work{};
    work.first = take_features(2 * most_positions);  // The merge layer's input is twice as wide.
    work.second = take_features(most_positions);
    work.borders = take_features(2 * side_);
    work.keys = take_features(2 * side_);
    work.values = take_features(2 * side_);
    work.scores = take_features(side_);
    work.out = take_words(arena, side_ * side_);
    return work;
  }

  /// Runs a layer and its PReLU, if it has one, and returns its output of `positions` rows.
  Matrix convolve(const FloatOperators& op, int id, ConstMatrix in, const Window& window,
                  int positions, float* memory) const {
    const Weights& weights = layers_[id];
    const Matrix out{memory, weights.outputs, weights.outputs, positions};
    const float* const bias = weights.bias.empty() ? nullptr : weights.bias.data();
    op.convolution(in, window, weights.view(), bias, out);
    if (!weights.slopes.empty()) op.prelu(out, weights.slopes.data(), out);
    return out;
  }

  Matrix dense(const FloatOperators& op, int id, ConstMatrix in, float* memory) const {
    return convolve(op, id, in, Window{in.height}, in.height, memory);
  }

  /// Turns the reference lines of one border into features for each of its `side_` positions.
  void extract_features(const FloatOperators& op, const Work& work, const References& references,
                        const std::uint16_t* samples, float* out) const {
    const int count = lines_ * side_;
    const auto range = static_cast<float>(references.range());
    for (int i = 0; i < count; ++i) {
      const int sample = std::min<int>(samples[i], references.peak);
      work.first[i] = static_cast<float>(sample - references.low) / range;
    }
    // The first kernel is 3x3 and padded all round. The second spans all lines, and so leaves one.
    const Window keeps_lines{side_, lines_, kernel_width, 3, {1, 1, 1, 1}};
    const Window joins_lines{side_, lines_, kernel_width, lines_, {0, 1, 0, 1}};
    const Matrix hidden =
        convolve(op, features1, {work.first, 1, 1, count}, keeps_lines, count, work.second);
    convolve(op, features2, hidden, joins_lines, side_, out);
  }

  /// Gives each sample of the block the merged features of its column and its row, plus the codes
  /// of its position. The result lies in `work.second`.
  Matrix embed_samples(const FloatOperators& op, const Work& work) const {
    const int m = side_;
    const int f = features_;
    const Matrix joined{work.first, 2 * f, 2 * f, m * m};
    for (int y = 0; y < m; ++y) {
      for (int x = 0; x < m; ++x) {
        std::copy_n(work.borders + x * f, f, joined.row(y * m + x));
        std::copy_n(work.borders + (m + y) * f, f, joined.row(y * m + x) + f);
      }
    }
    const Matrix merged = dense(op, merge, joined, work.second);
    for (int y = 0; y < m; ++y) {
      for (int x = 0; x < m; ++x) {
        float* const sample = merged.row(y * m + x);
        op.kernels.add_scaled(layers_[row_codes].view().row(y), 1, f / 2, sample);
        op.kernels.add_scaled(layers_[column_codes].view().row(x), 1, f / 2, sample + f / 2);
      }
    }
    return merged;
  }

  int side_;
  int lines_;
  int features_;
  Weights layers_[layer_count];
};

}  // namespace pelnet::detail::depth
