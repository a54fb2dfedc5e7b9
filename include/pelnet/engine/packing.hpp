// Lays out a linear layer's weights as the convolution kernel reads them.
#pragma once

#include <tuple>

#include "pelnet/core/plane.hpp"
#include "pelnet/engine/overflow.hpp"

namespace pelnet::detail {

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

struct PackedConv {
  ConvRow settings;
  std::vector<Tap> taps;
  std::vector<ConvGroup> groups;
  std::vector<Word> weights;
  std::vector<int> runs;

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
    row.offset = static_cast<Word>(finish.offset());
    row.sloped = finish.sloped();
  }

  /// The weight of the group's output `column` for input `slot` of `node`.
  void add(int column, int node, int slot, int dy, int dx, Word weight) {
    if (weight == 0) return;
    const int bits = samples_in_word(input_.type) / 2;  // log2 of 1, 2 or 4, to spare a division
    const int part = slot & ((1 << bits) - 1);
    const Tap tap{node, slot >> bits, dy, dx};
    // Weights mostly come in the taps' own order, which spares the search.
    if (recent_ != open_.end() && !(recent_->first == tap)) ++recent_;
    if (recent_ == open_.end() || !(recent_->first == tap)) recent_ = open_.try_emplace(tap).first;
    TapWeights& columns = recent_->second;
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
    group.first_run = static_cast<int>(packed_.runs.size());
    slots_ += width;
    Order order;
    for (const Entry& entry : open_) order.push_back(&entry);
    PELNET_TRY(check_weights());
    for (int c = 0; c < used; ++c)
      PELNET_TRY(set_channel(group, c, static_cast<std::size_t>(channel + c)));
    if (input_.type == Sample::u8) PELNET_TRY(sort_into_runs(order));
    pack_weights(group, order);
    packed_.groups.push_back(group);
    open_.clear();
    recent_ = open_.end();
    return {};
  }

  int slots() const { return slots_; }
  /// The memory taken so far. A tap counts twice, since its step keeps a second form of it.
  std::size_t words() const {
    const std::size_t bytes =
        2 * sizeof(Tap) * packed_.taps.size() + sizeof(ConvGroup) * packed_.groups.size();
    return packed_.weights.size() + bytes / sizeof(Word);
  }
  PackedConv take() {
    // Kernels point at a group's weights even where all are zero, and so none is stored.
    packed_.weights.resize(packed_.weights.size() + max_group_channels);
    return std::move(packed_);
  }

 private:
  using Entry = std::map<Tap, TapWeights>::value_type;
  using Order = std::vector<const Entry*>;

  int weight_bits() const { return 32 / samples_in_word(input_.type); }

  Status check_weights() const {
    const std::int64_t limit = std::int64_t{1} << (weight_bits() - 1);
    for (const Entry& entry : open_) {
      for (const auto& column : entry.second) {
        for (const std::int64_t weight : column) {
          if (weight < -limit || weight >= limit)
            return layer_.error("weight ", weight, " does not fit ", weight_bits(), " bits");
        }
      }
    }
    return {};
  }

  void pack_weights(ConvGroup& group, const Order& order) {
    const int bits = weight_bits();
    const std::int64_t mask = (std::int64_t{1} << bits) - 1;
    std::vector<Tap> taps;
    for (const Entry* entry : order) {
      taps.push_back(entry->first);
      for (std::size_t c = 0; c < static_cast<std::size_t>(group.channels); ++c) {
        std::int64_t word = 0;
        for (int part = 0; part * bits < 32; ++part)
          word |= (entry->second[c][static_cast<std::size_t>(part)] & mask) << (part * bits);
        packed_.weights.push_back(static_cast<Word>(word));
      }
    }
    // Groups that read the same taps in the same order share one list.
    std::vector<Tap>& all = packed_.taps;
    if (all.size() < taps.size() || !std::equal(taps.rbegin(), taps.rend(), all.rbegin())) {
      all.insert(all.end(), taps.begin(), taps.end());
    }
    group.first_tap = static_cast<int>(all.size() - taps.size());
  }

  Status set_channel(ConvGroup& group, int c, std::size_t channel) const {
    group.bias[c] = finish_.bias[channel];
    group.positive[c] = finish_.positive[channel];
    group.negative[c] = finish_.negative[channel];
    if (input_.type == Sample::f32) return {};

    std::int64_t total = 0, above_zero = 0;
    for (const auto& entry : open_) {
      for (const std::int64_t weight : entry.second[static_cast<std::size_t>(c)]) {
        total += weight;
        above_zero += std::max<std::int64_t>(weight, 0);
      }
    }
    const Word residual = finish_.residual_weight[channel];
    group.residual_weight[c] =
        residual_half(finish_.residual.type, c) == 0 ? word_of(residual, 0) : word_of(0, residual);
    SumRange range(group.bias[c]);
    range.add(above_zero, input_);
    range.add(total - above_zero, input_);
    range.add(residual, finish_.residual);
    const Word negative = packed_.settings.sloped ? group.negative[c] : group.positive[c];
    if (!range.fits(finish_, group.positive[c], negative))
      return layer_.error("channel ", channel, " could overflow 32 bits");

    // Kernels multiply the stored samples, so the bias takes the zero points off. It may wrap; the
    // whole sum does not.
    const std::int64_t bias =
        group.bias[c] - total * input_.zero - std::int64_t{residual} * finish_.residual.zero;
    group.bias[c] = static_cast<Word>(bias);
    group.biased_bias[c] = static_cast<Word>(bias + byte_bias * total);
    return {};
  }

  Status sort_into_runs(Order& order) {
    ByteRuns runs;
    for (const Entry* entry : order) {
      if (!runs.add(entry->second))
        return layer_.error("weights on 8-bit input must lie within -64..64");
    }
    Order sorted;
    for (const std::vector<std::size_t>& run : runs.runs()) {
      packed_.runs.push_back(static_cast<int>(run.size()));
      for (const std::size_t tap : run) sorted.push_back(order[tap]);
    }
    order = std::move(sorted);
    return {};
  }

  const Layer& layer_;
  Format input_;
  const Finish& finish_;
  int slots_ = 0;
  std::map<Tap, TapWeights> open_;
  std::map<Tap, TapWeights>::iterator recent_ = open_.end();
  PackedConv packed_;
};

}  // namespace pelnet::detail
