// Packs a linear layer for the convolution kernel, and proves that its sums cannot overflow.
#pragma once

#include <algorithm>
#include <array>
#include <tuple>

#include "pelnet/core/plane.hpp"
#include "pelnet/kernels/convolve.hpp"
#include "pelnet/model/model.hpp"

namespace pelnet::detail {

inline constexpr int max_channels = 4096;

/// How a layer stores its samples. The zero point is the integer that stands for 0.
struct Format {
  Sample type = Sample::f32;
  int zero = 0;

  bool operator==(const Format& other) const { return type == other.type && zero == other.zero; }
  int least() const { return type == Sample::u8 ? 0 : -32768; }
  int most() const { return type == Sample::u8 ? 255 : 32767; }
  Word zero_word() const {
    return static_cast<Word>(static_cast<std::uint32_t>(zero) * 0x01010101U);
  }
};

PELNET_COLD inline Result<Format> read_format(const Layer& layer) {
  const std::string type = layer.text("type", "f32");
  Format format{type == "u8" ? Sample::u8 : type == "i16" ? Sample::i16 : Sample::f32};
  if (format.type == Sample::f32 && type != "f32") return layer.error("unknown type '", type, "'");
  PELNET_TRY(layer.read("zero_point", 0, format.type == Sample::u8 ? 255 : 0, &format.zero));
  return format;
}

/// A plane of a node, at an offset from the output position.
struct Tap {
  int node = 0;
  int plane = 0;
  int dy = 0;
  int dx = 0;

  auto key() const { return std::tie(node, plane, dy, dx); }
  bool operator<(const Tap& other) const { return key() < other.key(); }
  bool operator==(const Tap& other) const { return key() == other.key(); }
};

/// What happens to each channel's sum, whatever operator made it.
struct Finish {
  Format output;
  Format residual;
  bool has_residual = false;
  int pre_shift = 0;
  int shift = 0;
  std::vector<Word> bias, residual_weight, positive, negative;
};

PELNET_COLD inline Result<Finish> read_finish(const ModelData& model, const Layer& layer,
                                              int channels, const Format* residual) {
  Finish finish;
  PELNET_TRY_VALUE(output, read_format(layer));
  finish.output = output;
  finish.has_residual = residual != nullptr;
  if (residual != nullptr) finish.residual = *residual;
  const auto count = static_cast<std::size_t>(channels);
  const auto read = [&](const char* part, Dtype type, std::vector<Word>& to, bool shared = false) {
    const auto words = model.tensor(layer, part, type, {shared ? 1 : channels});
    for (std::size_t c = 0; words && c < count; ++c) to[c] = (*words)[shared ? 0 : c];
    return words.status();
  };
  for (auto* part : {&finish.bias, &finish.residual_weight, &finish.positive, &finish.negative}) {
    part->assign(count, 0);
  }
  const bool real = output.type == Sample::f32;
  const std::string op = layer.text("op");
  const bool needs_bias = op == "conv" || op == "conv_transpose" || op == "dense";
  if (model.has(layer, "bias") || needs_bias) {
    PELNET_TRY(read("bias", real ? Dtype::f32 : Dtype::i32, finish.bias));
  }
  if (real) {
    finish.positive.assign(count, as_bits(1));
  } else {
    PELNET_TRY(layer.read("pre_shift", 0, 30, &finish.pre_shift));
    PELNET_TRY(layer.read("shift", 0, 30, &finish.shift));
    PELNET_TRY(read("multiplier", Dtype::i32, finish.positive));
    if (residual != nullptr)
      PELNET_TRY(read("residual_weight", Dtype::i16, finish.residual_weight));
  }
  const std::string activation = layer.text("activation", "none");
  if (activation == "none") {
    finish.negative = finish.positive;
  } else if (activation == "prelu" || activation == "leaky_relu") {
    PELNET_TRY(real ? read("slope", Dtype::f32, finish.negative, activation == "leaky_relu")
                    : read("negative_multiplier", Dtype::i32, finish.negative));
  } else if (activation != "relu") {
    return layer.error("unknown activation '", activation, "'");
  }
  return finish;
}

struct PackedConv {
  ConvRow settings;
  std::vector<Tap> taps;
  std::vector<ConvGroup> groups;
  std::vector<Word> weights;
  std::vector<std::uint8_t> runs;

  /// All that the kernel needs but the rows.
  ConvRow row() const {
    ConvRow result = settings;
    result.groups = groups.data();
    result.group_count = static_cast<int>(groups.size());
    result.weights = weights.data();
    result.runs = runs.data();
    return result;
  }
};

/// Takes the weights of one group of outputs after another.
class ConvPacker {
 public:
  PELNET_COLD ConvPacker(const Layer& layer, Format input, const Finish& finish)
      : layer_(layer), input_(input), finish_(finish) {
    ConvRow& row = packed_.settings;
    row.input = input.type;
    row.output = finish.output.type;
    row.residual_type = finish.residual.type;
    row.pre_shift = finish.pre_shift;
    row.shift = finish.shift;
    offset_ = (std::int64_t{finish.output.zero} << finish.shift) + (1 << finish.shift >> 1);
    row.offset = static_cast<Word>(offset_);
    // Saturating to unsigned bytes is a ReLU already.
    const bool saturates = finish.output == Format{Sample::u8, 0};
    for (std::size_t c = 0; c < finish.positive.size(); ++c) {
      const bool free = saturates && finish.negative[c] == 0 && finish.positive[c] >= 0;
      row.sloped |= finish.negative[c] != finish.positive[c] && !free;
    }
  }

  /// The weight of the group's output `column` for input `slot` of `node`.
  void add(int column, int node, int slot, int dy, int dx, Word weight) {
    if (weight == 0) return;
    const int bits = samples_in_word(input_.type) / 2, part = slot & ((1 << bits) - 1);
    const Tap tap{node, slot >> bits, dy, dx};
    // Weights mostly come in the taps' own order, which spares the search.
    if (recent_ != open_.end() && !(recent_->first == tap)) ++recent_;
    if (recent_ == open_.end() || !(recent_->first == tap)) recent_ = open_.try_emplace(tap).first;
    Columns& columns = recent_->second;
    // The same channel may come twice, as in x + x.
    std::int64_t& sum = columns[static_cast<std::size_t>(column)][static_cast<std::size_t>(part)];
    sum = input_.type == Sample::f32 && sum != 0
              ? as_bits(as_float(static_cast<Word>(sum)) + as_float(weight))
              : sum + weight;
  }

  /// Closes a group of `width` outputs. The first `used` are the layer's channels from `channel`
  /// on.
  Status close(int width, int channel, int used) {
    ConvGroup group;
    group.channels = group.weight_stride = width;
    group.first_channel = slots_;
    group.taps = static_cast<int>(open_.size());
    group.first_weight = static_cast<int>(packed_.weights.size());
    slots_ += width;
    PELNET_TRY(pack_weights(group));
    for (int c = 0; c < used; ++c)
      PELNET_TRY(set_channel(group, c, static_cast<std::size_t>(channel + c)));
    if (input_.type == Sample::u8) PELNET_TRY(find_runs(group));
    packed_.groups.push_back(group);
    open_.clear();
    recent_ = open_.end();
    return {};
  }

  int slots() const { return slots_; }
  std::size_t words() const {
    return packed_.weights.size() + 8 * packed_.taps.size() + 48 * packed_.groups.size();
  }
  PackedConv take() { return std::move(packed_); }

 private:
  using Columns = std::array<std::array<std::int64_t, 4>, 8>;

  Status pack_weights(ConvGroup& group) {
    const int bits = 32 / samples_in_word(input_.type);
    const std::int64_t limit = std::int64_t{1} << (bits - 1);
    std::vector<Tap> taps;
    for (const auto& [tap, columns] : open_) {
      taps.push_back(tap);
      for (std::size_t c = 0; c < static_cast<std::size_t>(group.channels); ++c) {
        std::int64_t word = 0;
        for (int part = 0; part * bits < 32; ++part) {
          const std::int64_t weight = columns[c][static_cast<std::size_t>(part)];
          if (weight < -limit || weight >= limit) {
            return layer_.error("weight ", weight, " does not fit ", bits, " bits");
          }
          word |= (weight & (2 * limit - 1)) << (part * bits);
        }
        packed_.weights.push_back(static_cast<Word>(word));
      }
    }
    std::vector<Tap>& all = packed_.taps;
    if (all.size() < taps.size() || !std::equal(taps.rbegin(), taps.rend(), all.rbegin())) {
      all.insert(all.end(), taps.begin(), taps.end());
    }
    group.first_tap = static_cast<int>(all.size() - taps.size());
    return {};
  }

  Status set_channel(ConvGroup& group, int c, std::size_t channel) const {
    group.bias[c] = finish_.bias[channel];
    group.positive[c] = finish_.positive[channel];
    group.negative[c] = finish_.negative[channel];
    group.residual_weight[c] = finish_.residual_weight[channel];
    if (input_.type == Sample::f32) return {};

    std::int64_t bias = group.bias[c], low = bias, high = bias, total = 0, positive = 0;
    const auto term = [&](std::int64_t weight, const Format& format) {
      const std::int64_t a = weight * (format.least() - format.zero);
      const std::int64_t b = weight * (format.most() - format.zero);
      low += std::min(a, b);
      high += std::max(a, b);
      bias -= weight * format.zero;
    };
    for (const auto& entry : open_) {
      for (const std::int64_t weight : entry.second[static_cast<std::size_t>(c)]) {
        total += weight;
        positive += std::max<std::int64_t>(weight, 0);
      }
    }
    term(positive, input_);
    term(total - positive, input_);
    if (finish_.has_residual) term(group.residual_weight[c], finish_.residual);
    group.bias[c] = static_cast<Word>(bias);  // may wrap; the whole sum does not
    group.biased_bias[c] = static_cast<Word>(bias + 128 * total);

    const auto fits = [](std::int64_t x) { return x >= INT32_MIN && x <= INT32_MAX; };
    bool safe = fits(offset_);
    for (const std::int64_t sum : {low, high}) {
      const Word factor =
          sum < 0 && packed_.settings.sloped ? group.negative[c] : group.positive[c];
      safe = safe && fits(sum) && fits((sum >> finish_.pre_shift) * factor + offset_);
    }
    return safe ? Status() : layer_.error("channel ", channel, " could overflow 32 bits");
  }

  /// Splits the taps into the longest runs whose byte products fit 16 bits: 128 * 255 does.
  Status find_runs(ConvGroup& group) {
    group.first_run = static_cast<int>(packed_.runs.size());
    std::array<std::int64_t, 32> used{};  // by column, half of the word, and sign
    int length = 0;
    for (const auto& entry : open_) {
      std::array<std::int64_t, 32> more{};
      for (std::size_t i = 0; i < 32; ++i) {
        const std::int64_t weight = entry.second[i / 4][i % 4];
        more[i / 2 * 2 + (weight < 0 ? 1 : 0)] += std::abs(weight);
      }
      bool full = length == 0 || length == 255;
      for (std::size_t i = 0; i < 32; ++i) {
        if (more[i] > 128) return layer_.error("weights on 8-bit input must lie within -64..64");
        full = full || used[i] + more[i] > 128;
      }
      if (full) packed_.runs.push_back(0);
      for (std::size_t i = 0; i < 32; ++i) used[i] = more[i] + (full ? 0 : used[i]);
      length = ++packed_.runs.back();
    }
    return {};
  }

  const Layer& layer_;
  Format input_;
  const Finish& finish_;
  std::int64_t offset_ = 0;
  int slots_ = 0;
  std::map<Tap, Columns> open_;
  std::map<Tap, Columns>::iterator recent_ = open_.end();
  PackedConv packed_;
};

}  // namespace pelnet::detail
