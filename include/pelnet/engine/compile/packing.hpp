// Lays out a linear layer's weights as the convolution kernel reads them, and checks them.
#pragma once

#include "pelnet/core/plane.hpp"
#include "pelnet/engine/compile/overflow.hpp"
#include "pelnet/engine/run/packed_conv.hpp"

namespace pelnet::detail {

/// The caller adds the weights of one group of outputs, closes the group, and goes on to the next.
/// A tap whose weights are all zero is left out.
class ConvPacker {
 public:
  PELNET_COLD ConvPacker(const Layer& layer, Format input, const EpilogueParameters& epilogue)
      : layer_(layer), input_(input), epilogue_(epilogue) {
    ConvRow& row = packed_.settings;
    row.input = input.type;
    row.output = epilogue.output.type;
    row.residual_type = epilogue.residual.type;
    row.pre_shift = epilogue.pre_shift;
    row.shift = epilogue.shift;
    row.offset = static_cast<Word>(epilogue.offset());
    row.sloped = epilogue.sloped();
  }

  /// Adds the weight that the open group's `output` gives to `channel` of `node` at (dy, dx).
  void add(int output, int node, int channel, int dy, int dx, Word weight) {
    if (weight == 0) return;
    // This is the logarithm of 1, 2 or 4. Shifting by it spares a division for each weight.
    const int log2_per_word = samples_in_word(input_.type) / 2;
    const int plane = channel >> log2_per_word;
    const int part = channel - (plane << log2_per_word);
    TapWeights& weights = weights_of({node, plane, dy, dx});
    Word& total = weights[static_cast<std::size_t>(output)][static_cast<std::size_t>(part)];
    // The same channel may come twice, as in x + x. Then its weights add up.
    if (input_.type == Sample::f32 && total != 0) {
      total = as_bits(as_float(total) + as_float(weight));
    } else {
      total += weight;
    }
  }

  /// Closes a group of `width` outputs. The first `used` of them are the layer's channels from
  /// `first_channel` on, and the others are padding.
  PELNET_COLD Status close_group(int width, int first_channel, int used) {
    ConvGroup group;
    group.channels = width;
    group.weight_stride = width;
    group.first_channel = packed_channels_;
    group.taps = static_cast<int>(open_taps_.size());
    group.first_weight = static_cast<int>(packed_.weights.size());
    group.first_run = static_cast<int>(packed_.runs.size());
    packed_channels_ += width;

    PELNET_TRY(check_weights());
    for (int c = 0; c < used; ++c)
      PELNET_TRY(set_epilogue(group, c, static_cast<std::size_t>(first_channel + c)));
    TapOrder order;
    order.reserve(open_taps_.size());
    for (const OpenTap& tap : open_taps_) order.push_back(&tap);
    if (input_.type == Sample::u8) PELNET_TRY(sort_into_runs(order));
    append_weights(group, order);
    group.first_tap = append_taps(order);
    packed_.groups.push_back(group);
    while (!open_taps_.empty()) spare_nodes_.push_back(open_taps_.extract(open_taps_.begin()));
    recent_ = open_taps_.end();
    return {};
  }

  /// Returns the outputs of all closed groups, padding included.
  int packed_channels() const { return packed_channels_; }

  /// Makes room for this many weights, so that the packed ones need not move as they grow.
  void reserve(std::size_t weights) {
    const auto per_word = static_cast<std::size_t>(samples_in_word(input_.type));
    packed_.weights.reserve(weights / per_word + max_group_channels);
  }

  /// Returns the memory taken so far. A tap counts twice, since its step makes a second form of it.
  std::size_t words() const {
    const std::size_t bytes =
        2 * sizeof(Tap) * packed_.taps.size() + sizeof(ConvGroup) * packed_.groups.size();
    return packed_.weights.size() + bytes / sizeof(Word);
  }

  PELNET_COLD PackedConv take() {
    // Kernels point at a group's weights even where all are zero, and so none is stored.
    packed_.weights.resize(packed_.weights.size() + max_group_channels);
    spare_nodes_.clear();
    trim(packed_.weights);
    trim(packed_.groups);
    trim(packed_.taps);
    trim(packed_.runs);
    return std::move(packed_);
  }

 private:
  using OpenTaps = std::map<Tap, TapWeights>;
  using OpenTap = OpenTaps::value_type;
  using TapOrder = std::vector<const OpenTap*>;

  /// Gives back spare capacity. shrink_to_fit() does nothing in a build without exceptions.
  template <class T>
  static void trim(std::vector<T>& items) {
    if (items.capacity() > items.size()) items = std::vector<T>(items);
  }

  /// Weights mostly come in the taps' own order, so the last tap and the next are tried first.
  TapWeights& weights_of(const Tap& tap) {
    if (recent_ != open_taps_.end() && !(recent_->first == tap)) ++recent_;
    if (recent_ == open_taps_.end() || !(recent_->first == tap)) recent_ = find_or_open(tap);
    return recent_->second;
  }

  OpenTaps::iterator find_or_open(const Tap& tap) {
    const auto place = open_taps_.lower_bound(tap);
    if (place != open_taps_.end() && place->first == tap) return place;
    if (spare_nodes_.empty()) return open_taps_.try_emplace(place, tap);
    OpenTaps::node_type node = std::move(spare_nodes_.back());
    spare_nodes_.pop_back();
    node.key() = tap;
    node.mapped() = {};
    return open_taps_.insert(place, std::move(node));
  }

  /// A weight must be as narrow as the sample that it multiplies.
  Status check_weights() const {
    const int bits = sample_bits(input_.type);
    const std::int64_t limit = std::int64_t{1} << (bits - 1);
    for (const OpenTap& tap : open_taps_) {
      for (const auto& of_output : tap.second) {
        for (const std::int64_t weight : of_output) {
          if (weight < -limit || weight >= limit)
            return layer_.error("weight ", weight, " does not fit ", bits, " bits");
        }
      }
    }
    return {};
  }

  /// Sets the parameters of the group's output `c` from the layer's `channel`, and proves that its
  /// accumulator cannot overflow.
  PELNET_COLD Status set_epilogue(ConvGroup& group, int c, std::size_t channel) const {
    group.bias[c] = epilogue_.bias[channel];
    group.positive[c] = epilogue_.positive[channel];
    group.negative[c] = epilogue_.negative[channel];
    if (input_.type == Sample::f32) return {};

    const Word residual_weight = epilogue_.residual_weight[channel];
    const bool in_low_half = residual_half(epilogue_.residual.type, c) == 0;
    group.residual_weight[c] =
        in_low_half ? word_of(residual_weight, 0) : word_of(0, residual_weight);

    std::int64_t weight_sum = 0;
    std::int64_t positive_sum = 0;
    for (const OpenTap& tap : open_taps_) {
      for (const std::int64_t weight : tap.second[static_cast<std::size_t>(c)]) {
        weight_sum += weight;
        positive_sum += std::max<std::int64_t>(weight, 0);
      }
    }
    AccumulatorRange range(group.bias[c]);
    range.add(positive_sum, input_);
    range.add(weight_sum - positive_sum, input_);
    range.add(residual_weight, epilogue_.residual);
    const Word negative = packed_.settings.sloped ? group.negative[c] : group.positive[c];
    if (!range.fits(epilogue_, group.positive[c], negative))
      return layer_.error("channel ", channel, " could overflow 32 bits");

    // Kernels multiply the stored samples, so the bias takes the zero points off. The bias may wrap
    // around; the whole sum does not.
    const std::int64_t bias = group.bias[c] - weight_sum * input_.zero -
                              std::int64_t{residual_weight} * epilogue_.residual.zero;
    group.bias[c] = static_cast<Word>(bias);
    group.biased_bias[c] = static_cast<Word>(bias + byte_bias * weight_sum);
    return {};
  }

  PELNET_COLD Status sort_into_runs(TapOrder& order) {
    ByteRuns runs;
    for (const OpenTap* tap : order) {
      if (!runs.add(tap->second))
        return layer_.error("weights on 8-bit input must lie within -64..64");
    }
    TapOrder sorted;
    sorted.reserve(order.size());
    for (const std::vector<std::size_t>& run : runs.runs()) {
      packed_.runs.push_back(static_cast<int>(run.size()));
      for (const std::size_t tap : run) sorted.push_back(order[tap]);
    }
    order = std::move(sorted);
    return {};
  }

  /// Appends a word for each tap and output. It holds a weight for each sample of the input's word.
  void append_weights(const ConvGroup& group, const TapOrder& order) {
    const int bits = sample_bits(input_.type);
    const std::int64_t mask = (std::int64_t{1} << bits) - 1;
    for (const OpenTap* tap : order) {
      for (std::size_t c = 0; c < static_cast<std::size_t>(group.channels); ++c) {
        std::int64_t word = 0;
        for (int part = 0; part * bits < word_bits; ++part)
          word |= (tap->second[c][static_cast<std::size_t>(part)] & mask) << (part * bits);
        packed_.weights.push_back(static_cast<Word>(word));
      }
    }
  }

  /// Returns the index of the group's first tap. If the list already ends with the same taps in the
  /// same order, the group shares them.
  PELNET_COLD int append_taps(const TapOrder& order) {
    std::vector<Tap> taps;
    taps.reserve(order.size());
    for (const OpenTap* tap : order) taps.push_back(tap->first);
    std::vector<Tap>& all = packed_.taps;
    const bool shares =
        all.size() >= taps.size() && std::equal(taps.rbegin(), taps.rend(), all.rbegin());
    if (!shares) all.insert(all.end(), taps.begin(), taps.end());
    return static_cast<int>(all.size() - taps.size());
  }

  const Layer& layer_;
  Format input_;
  const EpilogueParameters& epilogue_;
  int packed_channels_ = 0;
  OpenTaps open_taps_;  ///< The taps of the group that is being added.
  OpenTaps::iterator recent_ = open_taps_.end();
  /// The map's nodes of closed groups. Using them again spares an allocation for each tap.
  std::vector<OpenTaps::node_type> spare_nodes_;
  PackedConv packed_;
};

}  // namespace pelnet::detail
