// The published attention network in float, step by step as in the paper. Not bit-exact.
#pragma once

#include "pelnet/kernels/operators.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

class PublishedFloat final : public Network {
 public:
  PublishedFloat(const Shape& shape, int features)
      : Network(shape), side_(shape.block), lines_(shape.rows), features_(features) {}

  PELNET_COLD Status load(const ModelData& model) override {
    const int f = features_;
    const struct {
      const char* name;
      int outputs, inputs, rows;
      bool bias, slope;
    } sizes[] = {{"features1", f, 1, 3, true, true},
                 {"features2", f, f, lines_, true, true},
                 {"merge", f, 2 * f, 0, true, false},
                 {"rows", side_, f / 2, 0, false, false},
                 {"columns", side_, f / 2, 0, false, false},
                 {"query", f, f, 0, false, false},
                 {"key", f, f, 0, false, false},
                 {"value", f, f, 0, false, false},
                 {"dense1", f, f, 0, true, true},
                 {"dense2", f, f, 0, true, false},
                 {"narrow1", f, f, 0, true, true},
                 {"narrow2", f / 2, f, 0, true, true},
                 {"narrow3", f / 4, f / 2, 0, true, true},
                 {"narrow4", 1, f / 4, 0, true, false}};
    for (int i = 0; i < layer_count; ++i) {
      const auto& s = sizes[i];
      PELNET_TRY_VALUE(layer, model.layer(s.name));
      // PyTorch's [output][input][tap] becomes [output][tap][input].
      const auto read = [&](const char* part, const std::vector<int>& shape, int inputs, int taps,
                            std::vector<float>& to) {
        const auto words = model.tensor(*layer, part, Dtype::f32, shape);
        for (int n = 0, each = inputs * taps; words && n < s.outputs * each; ++n) {
          to.push_back(as_float((*words)[n / each * each + n % inputs * taps + n % each / inputs]));
        }
        return words.status();
      };
      std::vector<int> shape{s.outputs, s.inputs};
      if (s.rows > 0) shape.insert(shape.end(), {s.rows, 3});
      const int taps = std::max(3 * s.rows, 1);
      Weights& w = layers_[i];
      w.outputs = s.outputs;
      w.inputs = s.inputs * taps;
      PELNET_TRY(read("weight", shape, s.inputs, taps, w.matrix));
      if (s.bias) PELNET_TRY(read("bias", {s.outputs}, 1, 1, w.bias));
      if (s.slope) PELNET_TRY(read("slope", {s.outputs}, 1, 1, w.slopes));
    }
    return {};
  }

  std::size_t scratch_size() const override {
    Arena arena;
    lay_out(arena);
    return arena.size();
  }

  Prediction predict(References& references, int /*first*/, int /*count*/, Scratch scratch,
                     Isa level) const override {
    Arena arena(scratch);
    const Work work = lay_out(arena);
    const FloatOperators op{table_at<FloatKernels>(level)};
    const auto apply = [&](int layer, ConstMatrix x, const Window& window, int positions,
                           float* out) {
      const Weights& w = layers_[layer];
      const Matrix y{out, w.outputs, w.outputs, positions};
      op.convolution(x, window, w.view(), w.bias.empty() ? nullptr : w.bias.data(), y);
      if (!w.slopes.empty()) op.prelu(y, w.slopes.data(), y);
      return y;
    };
    const auto dense = [&](int layer, ConstMatrix x, float* out) {
      return apply(layer, x, Window{x.height}, x.height, out);
    };
    const int m = side_, f = features_;
    const auto range = static_cast<float>(references.range());
    for (const int side : {0, 1}) {
      const std::uint16_t* const from = side == 0 ? references.above(0) : references.left(0);
      for (int i = 0; i < lines_ * m; ++i)
        work.a[i] =
            static_cast<float>(std::min<int>(from[i], references.peak) - references.low) / range;
      const Matrix hidden = apply(features1, {work.a, 1, 1, lines_ * m},
                                  {m, lines_, 3, 3, {1, 1, 1, 1}}, lines_ * m, work.b);
      apply(features2, hidden, {m, lines_, 3, lines_, {0, 1, 0, 1}}, m, work.sides + side * m * f);
    }
    for (int i = 0; i < m * m; ++i) {
      std::copy_n(work.sides + i % m * f, f, work.a + 2 * i * f);
      std::copy_n(work.sides + (m + i / m) * f, f, work.a + (2 * i + 1) * f);
    }
    Matrix x = dense(merge, {work.a, 2 * f, 2 * f, m * m}, work.b);
    for (int i = 0; i < m * m; ++i) {
      op.k.add_scaled(layers_[rows].view().row(i / m), 1, f / 2, x.row(i));
      op.k.add_scaled(layers_[columns].view().row(i % m), 1, f / 2, x.row(i) + f / 2);
    }
    const ConstMatrix sides{work.sides, f, f, 2 * m};
    const Matrix queries = dense(query, x, work.a);
    op.attention(queries, dense(key, sides, work.keys), dense(value, sides, work.values), x,
                 work.scores);
    for (int layer = dense1; layer < layer_count; ++layer)
      x = dense(layer, x, x.data == work.a ? work.b : work.a);
    op.k.sigmoid(x.data, m * m, x.data);
    for (int i = 0; i < m * m; ++i) {
      const float share = x.data[i] > 0 ? std::min(x.data[i], 1.0F) : 0;  // NaN becomes 0
      work.out[i] = references.low + static_cast<Word>(std::lround(share * range));
    }
    return {work.out, m};
  }

 private:
  enum {
    features1,
    features2,
    merge,
    rows,
    columns,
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

  struct Weights {
    int outputs = 0;
    int inputs = 0;
    std::vector<float> matrix, bias, slopes;

    ConstMatrix view() const { return {matrix.data(), inputs, inputs, outputs}; }
  };

  struct Work {
    float *a, *b, *sides, *keys, *values, *scores;
    Word* out;
  };

  Work lay_out(Arena& arena) const {
    const auto take = [&](int positions) {
      return arena.take<float>(static_cast<std::size_t>(positions * features_));
    };
    const int most = side_ * std::max(side_, lines_);
    return {take(2 * most),
            take(most),
            take(2 * side_),
            take(2 * side_),
            take(2 * side_),
            take(side_),
            take_words(arena, side_ * side_)};
  }

  int side_, lines_, features_;  ///< the paper's m, t and f
  Weights layers_[layer_count];
};

}  // namespace pelnet::detail::depth
