// The published attention network in integers, with its linear steps folded
// (docs/reference/depth_intra.md).
//
// Each of the 2 * side reference columns and rows gives a key. A sample's score for a key is its
// column's part plus its row's, so only 2 * side positions are multiplied with the keys.
#pragma once

#include "pelnet/tools/depth_intra/kernels/sigmoid.hpp"
#include "pelnet/tools/depth_intra/kernels/softmax.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

inline constexpr int max_features = 64;

class Published final : public Network {
 public:
  Published(const Shape& shape, int features)
      : Network(shape), side_(shape.block), lines_(shape.rows), features_(features) {}

  PELNET_COLD Status load(const ModelData& model) override {
    PELNET_TRY(model.attribute("score_shift", 0, max_shift, score_shift_));
    const int f = features_;
    const struct {
      LayerId id;
      const char* name;
      int outputs, inputs, size;
    } layers[] = {{features1, "features1", lines_ * f, lines_, 3},
                  {features2, "features2", f, lines_ * f, 3},
                  {column_query, "column_query", f, f, 1},
                  {row_query, "row_query", f, f, 1},
                  {values, "values", f, f, 1},
                  {narrow1, "narrow1", f, f, 1},
                  {narrow2, "narrow2", f / 2, f, 1},
                  {narrow3, "narrow3", f / 4, f / 2, 1},
                  {narrow4, "narrow4", 1, f / 4, 1}};
    for (const auto& layer : layers) {
      const bool adds_code = layer.id == column_query || layer.id == row_query;
      PELNET_TRY_VALUE(packed, pack_row_layer(model, layer.name, layer.outputs, layer.inputs,
                                              layer.size, adds_code));
      most_taps_ = std::max(most_taps_, packed.taps.size());
      layers_[layer.id] = std::move(packed);
    }
    for (const int border : {above, left}) {
      PELNET_TRY_VALUE(layer, model.layer(border == above ? "column_code" : "row_code"));
      PELNET_TRY_VALUE(table, model.tensor(*layer, "weight", Dtype::i16, {f, side_}));
      codes_[border] = paired_planes(table, f / 2, side_, side_);
    }
    PELNET_TRY_VALUE(mixed, model.layer("mixed"));
    PELNET_TRY_VALUE(slopes, model.tensor(*mixed, "slope", Dtype::i16, {f}));
    // These two take their weights from the block's own keys and values. Their biases only round.
    score_groups_ =
        live_groups(key_count(), f / 2, line_stride(), 1 << score_shift_ >> 1, 1, nullptr);
    mix_groups_ = live_groups(f, key_count() / 2, f, 1 << (softmax_bits - 1), unit, slopes);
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
    Work work = lay_out(arena);
    const auto& kernels = table_at<ConvKernels<Sample::i16>>(level);
    work.convolve = kernels.convolve;
    find_keys(work, references, table_at<RowKernels>(level));
    find_scores(work);
    find_values(work);
    const auto softmax = table_at<SoftmaxKernels>(level).softmax;
    const auto sigmoid = table_at<SigmoidKernels>(level).sigmoid;
    const int pitch = round_up(side_, kernels.lanes), rows = chunk / pitch, line = line_stride();
    for (int y = 0; y < side_; y += rows) {
      const int count = std::min(rows, side_ - y), width = count * pitch;
      for (int i = 0; i < count; ++i) {
        softmax({work.scores, work.scores + side_ + y + i, line, key_count() / 2, side_,
                 work.even + i * pitch, chunk_stride});
      }
      mix_values(work, width);
      Word *from = work.odd, *to = work.even;
      for (const LayerId layer : {narrow1, narrow2, narrow3, narrow4}) {
        run(work, layer, from, width, to, chunk_stride);
        std::swap(from, to);
      }
      sigmoid(from, width, references.low, references.range(), work.out + y * pitch);
    }
    return {work.out, pitch};
  }

 private:
  enum LayerId {
    features1,
    features2,
    column_query,
    row_query,
    values,
    narrow1,
    narrow2,
    narrow3,
    narrow4,
    layer_count
  };
  static constexpr int above = 0, left = 1;
  static constexpr int softmax_bits = 15;  ///< of fraction, in what the softmax gives
  // Positions taken through the last layers together, few enough to stay in the first-level cache.
  static constexpr int chunk = 96;
  static constexpr int chunk_stride = chunk + max_lanes;

  struct Work {
    const Word** taps;
    Word *input, *hidden, *keys, *queries, *scores, *values;  // planes of line_stride()
    Word *even, *odd;                                         // planes of chunk_stride
    Word* out;
    void (*convolve)(const ConvRow&);
  };

  /// Those from above come first.
  int key_count() const { return 2 * side_; }

  /// Words from plane to plane. A plane holds both borders, and kernels write the second in whole
  /// vectors. One vector more on either side is the 3-wide layers' padding. An odd count of cache
  /// lines keeps the planes in different sets.
  int line_stride() const {
    const int vectors = ceil_div(side_ + round_up(side_, max_lanes), max_lanes);
    return ((vectors | 1) + 2) * max_lanes;
  }

  Work lay_out(Arena& arena) const {
    const auto lines = [&](int channels) {
      return take_words(arena, round_up(channels, 4) / 2 * line_stride());
    };
    const auto chunks = [&](int channels) {
      return take_words(arena, channels / 2 * chunk_stride);
    };
    Work work{};
    work.taps = arena.take<const Word*>(std::max<std::size_t>(most_taps_, max_block));
    work.input = lines(lines_);
    work.hidden = lines(lines_ * features_);
    work.keys = lines(features_);
    work.queries = lines(features_);
    work.scores = lines(key_count());
    work.values = take_words(arena, key_count() / 2 * features_);
    work.even = chunks(std::max(key_count(), features_));
    work.odd = chunks(features_);
    work.out = take_words(arena, side_ * round_up(side_, max_lanes));
    return work;
  }

  /// For weights that are made while the block is predicted, `stride` words from tap to tap.
  static std::vector<ConvGroup> live_groups(int outputs, int taps, int stride, Word bias,
                                            Word factor, const Word* slopes) {
    std::vector<ConvGroup> groups;
    for (int first = 0; first < outputs; first += max_group_channels) {
      ConvGroup& group = groups.emplace_back();
      group.channels = std::min(outputs - first, max_group_channels);
      group.first_channel = group.first_weight = first;
      group.taps = taps;
      group.weight_stride = stride;
      for (int c = 0; c < group.channels; ++c) {
        group.bias[c] = bias;
        group.positive[c] = factor;
        group.negative[c] = slopes != nullptr ? slopes[first + c] : factor;
      }
    }
    return groups;
  }

  static ConvRow live_row(const std::vector<ConvGroup>& groups, const Word* weights,
                          int pre_shift) {
    ConvRow row{Sample::i16, Sample::i16};
    row.pre_shift = pre_shift;
    row.groups = groups.data();
    row.group_count = static_cast<int>(groups.size());
    row.weights = weights;
    return row;
  }

  static void finish_row(const Work& work, ConvRow& row, int width, Word* out, int stride) {
    row.taps = work.taps;
    row.width = width;
    row.out = out;
    row.out_stride = stride;
    work.convolve(row);
  }

  static void run_live(const Work& work, ConvRow row, const Word* in, int planes, int width,
                       Word* out, int stride) {
    for (int p = 0; p < planes; ++p) work.taps[p] = in + p * stride;
    finish_row(work, row, width, out, stride);
  }

  void run(const Work& work, LayerId layer, const Word* in, int width, Word* out, int stride,
           const Word* code = nullptr) const {
    const Word** next = work.taps;
    for (const Tap& tap : layers_[layer].taps) *next++ = in + tap.plane * stride + tap.dx;
    ConvRow row = layers_[layer].row();
    row.residual = code;
    row.residual_stride = side_;
    finish_row(work, row, width, out, stride);
  }

  void find_keys(const Work& work, References& references, const RowKernels& rows) const {
    const int line = line_stride(), side = side_;
    Word *const input = work.input + max_lanes, *const hidden = work.hidden + max_lanes;
    const auto pad = [&](Word* planes, int channels) {
      for (int p = 0; 2 * p < channels; ++p) planes[p * line - 1] = planes[p * line + side] = 0;
    };
    const Scaling scaling = references.scaling(references.low);
    std::uint16_t pairs[2 * max_block] = {};
    for (const int border : {above, left}) {
      const std::uint16_t* const from = border == above ? references.above(0) : references.left(0);
      for (int r = 0; r < lines_; r += 2) {
        const std::uint16_t* const first = from + r * side;
        const std::uint16_t* const second = from + std::min(r + 1, lines_ - 1) * side;
        for (int i = 0; i < side; ++i) {
          pairs[2 * i] = first[i];
          pairs[2 * i + 1] = second[i];
        }
        rows.from_samples(pairs, side, scaling, references.peak, input + r / 2 * line);
      }
      pad(input, lines_);
      run(work, features1, input, side, hidden, line);
      pad(hidden, lines_ * features_);
      run(work, features2, hidden, side, work.keys + border * side, line);
    }
  }

  /// The first `side_` positions hold the columns' part of each key's score, the rest the rows'.
  void find_scores(const Work& work) const {
    const int line = line_stride();
    for (const int border : {above, left}) {
      run(work, border == above ? column_query : row_query, work.keys + border * side_, side_,
          work.queries + border * side_, line, codes_[border].data());
    }
    run_live(work, live_row(score_groups_, work.keys, score_shift_), work.queries, features_ / 2,
             2 * side_, work.scores, line);
  }

  /// As weights, values pair their keys rather than their channels.
  void find_values(const Work& work) const {
    const int line = line_stride(), key_pairs = key_count() / 2, features = features_;
    run(work, values, work.keys, key_count(), work.queries, line);
    for (int c = 0; c < features; c += 2) {
      const Word* const from = work.queries + c / 2 * line;
      for (int k = 0; k < key_pairs; ++k) {
        const Word a = from[2 * k], b = from[2 * k + 1];
        work.values[k * features + c] = word_of(a, b);
        work.values[k * features + c + 1] = word_of(a >> 16, b >> 16);
      }
    }
  }

  /// From the shares in `work.even` to `work.odd`, with the PReLU that follows, whose 1 is `unit`.
  void mix_values(const Work& work, int width) const {
    ConvRow mix = live_row(mix_groups_, work.values, softmax_bits);
    mix.sloped = true;
    mix.shift = unit_bits;
    mix.offset = unit / 2;
    run_live(work, mix, work.even, key_count() / 2, width, work.odd, chunk_stride);
  }

  int side_, lines_, features_;  ///< the paper's m, t and f
  int score_shift_ = -1;
  std::size_t most_taps_ = 0;
  PackedConv layers_[layer_count];
  std::vector<Word> codes_[2];  ///< of the positions, for each border
  std::vector<ConvGroup> score_groups_, mix_groups_;
};

}  // namespace pelnet::detail::depth
