// The operators of the weights format, each checked and described to the Builder.
#pragma once

#include "pelnet/kernels/gdn.hpp"
#include "pelnet/model/builder.hpp"

namespace pelnet::detail {

inline constexpr int max_kernel = 64;
inline constexpr int max_factor = 16;

/// Lowers one layer.
class Lowering {
 public:
  Lowering(const ModelData& model, const Layer& layer, std::vector<Value> inputs, Builder& builder)
      : model_(model), layer_(layer), inputs_(std::move(inputs)), builder_(builder) {}

  Result<Value> run() {
    PELNET_TRY(layer_.read("channels", 1, max_channels, &channels_));
    PELNET_TRY_VALUE(format, read_format(layer_));
    real_ = format.type == Sample::f32;
    for (const Value& input : inputs_) {
      if ((input.format.type == Sample::f32) != real_)
        return layer_.error("float and integers are mixed");
    }
    const std::string op = layer_.text("op");
    if (op == "input") return builder_.input(format, channels_);
    if (inputs_.empty()) return layer_.error("it has no inputs");
    const bool joins = op == "concat" || op == "add" || op == "average";
    if (!joins && inputs_.size() > (op == "conv" ? 2U : 1U))
      return layer_.error("it has too many inputs");
    PELNET_TRY_VALUE(value, lower(op));
    if (value.channels() != channels_) {
      return layer_.error("it declares ", channels_, " channels but makes ", value.channels());
    }
    if (!(value.format == format))
      return layer_.error("its type or zero point differs from its input's");
    return value;
  }

  /// Multiply-adds for each output position.
  double macs() const { return macs_; }

 private:
  Result<Value> lower(const std::string& op) {
    if (op == "conv" || op == "conv_transpose") return convolution(op != "conv");
    if (op == "add" || op == "average" || op == "identity") return sum(op == "average");
    if (op == "average_pool") return average_pool();
    if (op == "upsample_bilinear") return bilinear();
    if (layer_.text("activation", "none") != "none") return layer_.error("it takes no activation");
    if (op == "concat") return concatenated();
    if (op == "gdn" || op == "inverse_gdn") return normalisation(op != "gdn");
    if (op == "pixel_shuffle" || op == "pixel_unshuffle" || op == "upsample_nearest")
      return shuffle(op);
    return Status(Error::unsupported, "layer '", layer_.name, "': unknown operator '", op, "'");
  }

  struct Geometry {
    int kernel[2] = {0, 0}, stride[2] = {1, 1}, dilation[2] = {1, 1};
    int pads[4] = {0, 0, 0, 0};
  };

  Status read_geometry(bool transposed, Geometry& g, Linear& op) const {
    PELNET_TRY(layer_.read("kernel", 1, max_kernel, g.kernel, 2));
    PELNET_TRY(layer_.read("stride", 1, max_factor, g.stride, 2));
    PELNET_TRY(layer_.read("dilation", 1, transposed ? 1 : max_kernel, g.dilation, 2));
    PELNET_TRY(layer_.read("pads", transposed ? -max_factor : 0, 4 * max_kernel, g.pads, 4));
    const std::string mode = layer_.text("pad_mode", "zero");
    op.edge_padding = mode == "edge";
    if (mode != "zero" && !op.edge_padding)
      return layer_.error("pad mode '", mode, "' is not supported");
    for (int a = 0; a < 2; ++a) {
      const int before = g.pads[a], after = g.pads[a + 2], s = g.stride[a];
      const int extent = (g.kernel[a] - 1) * g.dilation[a] + 1;
      if (before < 0) return layer_.error("the top and left pads must not be negative");
      if (op.edge_padding && (std::max(before, after) >= extent || extent < s || after < 0)) {
        return layer_.error(
            "with edge padding, the kernel must exceed the pads and span the stride");
      }
      op.axes[a] = transposed
                       ? Axis{s, before, 1, -((extent - 1) / s), 0, extent - s - before - after}
                       : Axis{1, 0, s, -before, extent - 1 - before, before + after - extent + s};
      if (transposed && s == 1)
        op.axes[a] = {1, 0, 1, before + 1 - extent, before, op.axes[a].growth};
    }
    return {};
  }

  Result<Value> convolution(bool transposed) {
    Geometry g;
    Linear op;
    PELNET_TRY(read_geometry(transposed, g, op));
    int groups = 1;
    PELNET_TRY(layer_.read("groups", 1, max_channels, &groups));
    if (channels_ % groups != 0 || inputs_[0].channels() % groups != 0) {
      return layer_.error(groups, " groups do not divide its channels");
    }
    const int fan = inputs_[0].channels() / groups, area = g.kernel[0] * g.kernel[1];
    PELNET_TRY_VALUE(weights, model_.tensor(layer_, "weight", real_ ? Dtype::f32 : Dtype::i16,
                                            {channels_, fan, g.kernel[0], g.kernel[1]}));
    macs_ = 1.0 * channels_ * fan * area / (transposed ? g.stride[0] * g.stride[1] : 1);
    op.channelwise = channels_ / groups < 4 && groups > 1;
    op.weights = [&](int c, int py, int px, const Linear::Emit& emit) {
      const int first = c / (channels_ / groups) * fan;
      const int down = transposed ? g.stride[0] : 1, across = transposed ? g.stride[1] : 1;
      // Offsets rise either way, which is the packer's quick order.
      const int rows = ceil_div(g.kernel[0] - py, down),
                columns = ceil_div(g.kernel[1] - px, across);
      for (int i = 0; i < fan; ++i) {
        const Word* const own = weights + (c * fan + i) * area;
        for (int v = 0; v < rows; ++v) {
          for (int u = 0; u < columns; ++u) {
            if (transposed) {
              const int y = rows - 1 - v, x = columns - 1 - u;
              emit({first + i, op.axes[0].high - y, op.axes[1].high - x},
                   own[(y * down + py) * g.kernel[1] + x * across + px]);
            } else {
              emit({first + i, v * g.dilation[0] - g.pads[0], u * g.dilation[1] - g.pads[1]},
                   own[v * g.kernel[1] + u]);
            }
          }
        }
      }
    };
    const Value* residual = inputs_.size() > 1 ? &inputs_[1] : nullptr;
    if (residual != nullptr && residual->channels() != channels_) {
      return layer_.error("its residual has ", residual->channels(), " channels, not ", channels_);
    }
    return finish(inputs_[0], op, channels_, residual);
  }

  Result<Value> normalisation(bool inverse) {
    const Value& in = inputs_[0];
    const int n = in.channels();
    if (in.format.type == Sample::u8 || n > max_gdn_channels)
      return layer_.error("it takes up to ", max_gdn_channels, " channels of i16 or f32");
    PELNET_TRY_VALUE(beta, model_.tensor(layer_, "beta", real_ ? Dtype::f32 : Dtype::i32, {n}));
    PELNET_TRY_VALUE(gamma,
                     model_.tensor(layer_, "gamma", real_ ? Dtype::f32 : Dtype::i16, {n, n}));
    PELNET_TRY_VALUE(exponent, real_ ? Result<const Word*>(nullptr)
                                     : model_.tensor(layer_, "exponent", Dtype::i32, {n}));
    std::vector<Word> weights(gdn_weight_words(n, real_));
    const Status packed = pack_gdn(
        n, real_, [&](int i) { return beta[i]; }, [&](int i) { return real_ ? 0 : exponent[i]; },
        [&](int i, int j) { return gamma[i * n + j]; }, weights.data());
    if (!packed) return layer_.error(packed.message());
    macs_ = 1.0 * n * n;
    return builder_.normalise(in, inverse, std::move(weights));
  }

  Result<Value> sum(bool average) {
    const int count = static_cast<int>(inputs_.size()), width = inputs_[0].channels();
    std::vector<Word> weights(inputs_.size(), fraction(1, average ? count : 1));
    if (model_.has(layer_, "weight")) {
      PELNET_TRY_VALUE(given,
                       model_.tensor(layer_, "weight", real_ ? Dtype::f32 : Dtype::i16, {count}));
      weights.assign(given, given + count);
    }
    for (const Value& input : inputs_) {
      if (input.channels() != width) return layer_.error("its inputs differ in channels");
    }
    PELNET_TRY_VALUE(all, concatenated());
    Linear op;
    op.channelwise = true;
    op.weights = [&](int c, int, int, const Linear::Emit& emit) {
      for (int i = 0; i < count; ++i) emit({i * width + c}, weights[static_cast<std::size_t>(i)]);
    };
    return finish(all, op, width);
  }

  Result<Value> average_pool() {
    Geometry g;
    Linear op;
    PELNET_TRY(read_geometry(false, g, op));
    const int area = g.kernel[0] * g.kernel[1];
    if (area > 256 || g.dilation[0] * g.dilation[1] > 1)
      return layer_.error("it may pool at most 256 adjacent samples");
    op.channelwise = true;
    op.weights = [&](int c, int, int, const Linear::Emit& emit) {
      for (int i = 0; i < area; ++i) {
        emit({c, i / g.kernel[1] - g.pads[0], i % g.kernel[1] - g.pads[1]}, fraction(1, area));
      }
    };
    return finish(inputs_[0], op, inputs_[0].channels());
  }

  /// Sample centres align, as with PyTorch's align_corners=False.
  Result<Value> bilinear() {
    int s = 0;
    PELNET_TRY(layer_.read("factor", 2, 4, &s));
    const auto share = [s](int phase, int d) {
      return std::max(2 * s - std::abs(2 * phase + 1 - s - 2 * s * d), 0);
    };
    Linear op;
    op.axes[0] = op.axes[1] = {s, 0, 1, -1, 1, 0};
    op.channelwise = op.edge_padding = true;
    op.weights = [&](int c, int py, int px, const Linear::Emit& emit) {
      for (int i = 0; i < 9; ++i) {
        const int dy = i / 3 - 1, dx = i % 3 - 1;
        emit({c, dy, dx}, fraction(share(py, dy) * share(px, dx), 4 * s * s));
      }
    };
    return finish(inputs_[0], op, inputs_[0].channels());
  }

  Result<Value> concatenated() const {
    Value all{inputs_[0].format, {}};
    for (const Value& input : inputs_) {
      if (!(input.format == all.format))
        return layer_.error("its inputs differ in type or zero point");
      all.slots.insert(all.slots.end(), input.slots.begin(), input.slots.end());
      if (all.channels() > 4 * max_channels)
        return layer_.error("its inputs have too many channels");
    }
    return all;
  }

  Result<Value> shuffle(const std::string& op) {
    int s = 0;
    PELNET_TRY(layer_.read("factor", 1, max_factor, &s));
    const std::string order = layer_.text("order", "crd");
    if (order != "crd" && order != "dcr") return layer_.error("unknown order '", order, "'");
    const bool phase_first = order == "dcr";
    const Value& in = inputs_[0];
    const int area = s * s, width = in.channels();
    const Axis up{s}, down{1, 0, s, 0, s - 1, 0};
    if (op == "upsample_nearest") {
      return builder_.gather(in, width, up, up, false, [](int c, int, int) { return Source{c}; });
    }
    if ((op == "pixel_shuffle" ? channels_ * area : channels_) !=
        (op == "pixel_shuffle" ? width : width * area)) {
      return layer_.error("factor ", s, " does not turn ", width, " channels into ", channels_);
    }
    if (op == "pixel_shuffle") {
      return builder_.gather(in, channels_, up, up, false, [&](int c, int py, int px) {
        return Source{phase_first ? (py * s + px) * channels_ + c : c * area + py * s + px};
      });
    }
    return builder_.gather(in, channels_, down, down, false, [&](int c, int, int) {
      const int phase = phase_first ? c / width : c % area;
      return Source{phase_first ? c % width : c / area, phase / s, phase % s};
    });
  }

  /// In integers the layer's multiplier holds the denominator.
  Word fraction(int numerator, int denominator) const {
    return real_ ? as_bits(static_cast<float>(numerator) / static_cast<float>(denominator))
                 : numerator;
  }

  Result<Value> finish(const Value& in, Linear& op, int channels, const Value* residual = nullptr) {
    op.channels = channels;
    PELNET_TRY_VALUE(how, read_finish(model_, layer_, channels,
                                      residual != nullptr ? &residual->format : nullptr));
    return builder_.linear(layer_, in, op, how, residual);
  }

  const ModelData& model_;
  const Layer& layer_;
  std::vector<Value> inputs_;
  Builder& builder_;
  int channels_ = 0;
  bool real_ = true;
  double macs_ = 0;
};

}  // namespace pelnet::detail
