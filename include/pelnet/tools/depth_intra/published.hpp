// The attention network of Yoon, Lee, Yun and Kwon (2024) in integers, with its linear steps
// multiplied out (docs/reference/depth_intra.md). published_float.hpp follows the paper step by
// step.
//
// For a block of side m, each of the m reference columns above and m rows to the left gives a key
// and a value. Each sample of the block is a query:
//
//     keys          = features2(features1(references))
//     score(x, y)   = keys . column_query(x) + keys . row_query(y)
//     mixed(x, y)   = prelu(softmax(score(x, y)) . values(keys))
//     sample(x, y)  = low + range * sigmoid(narrow4(... narrow1(mixed(x, y))))
//
// A score is a column's part plus a row's part, so only 2m queries are multiplied with the keys,
// and not m * m. Every product is a 16-bit convolution along one row of positions.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pelnet/tools/depth_intra/kernels/sigmoid.hpp"
#include "pelnet/tools/depth_intra/kernels/softmax.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

class Published final : public Network {
 public:
  explicit Published(const Shape& shape)
      : Network(shape), side_(shape.block), lines_(shape.lines), features_(shape.features) {}

  PELNET_COLD Status load(const ModelData& model) override {
    PELNET_TRY(model.attribute("score_shift", 0, max_shift, score_shift_));
    PELNET_TRY(load_layers(model));
    PELNET_TRY(load_position_code(model, "column_code", above));
    PELNET_TRY(load_position_code(model, "row_code", left));
    PELNET_TRY_VALUE(mixed, model.layer("mixed"));
    PELNET_TRY_VALUE(slopes, model.tensor(*mixed, "slope", Dtype::i16, {features_}));
    // Each bias is half of the shift that follows, and so only rounds.
    score_groups_ =
        dynamic_groups(key_count(), features_ / 2, border_stride(),
                       /*bias=*/(1 << score_shift_) >> 1, /*factor=*/1, /*slopes=*/nullptr);
    mix_groups_ = dynamic_groups(features_, key_count() / 2, features_,
                                 /*bias=*/1 << (softmax_bits - 1), /*factor=*/unit,
                                 slopes.words(features_).data());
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
    Work work = lay_out(arena);
    const auto& kernels = table_at<ConvKernels<Sample::i16>>(isa);
    work.convolve = kernels.convolve;
    compute_keys(work, references, table_at<RowKernels>(isa));
    compute_scores(work);
    compute_values(work);

    // The rest runs on chunks of several rows of the block, laid end to end as one row of
    // positions.
    const auto softmax = table_at<SoftmaxKernels>(isa).softmax;
    const auto sigmoid = table_at<SigmoidKernels>(isa).sigmoid;
    const int pitch = round_up(side_, kernels.lanes);
    const int chunk_rows = max_chunk / pitch;
    const int stride = border_stride();
    PELNET_ASSERT(chunk_rows >= 1);
    for (int y = 0; y < side_; y += chunk_rows) {
      const int rows = std::min(chunk_rows, side_ - y);
      const int width = rows * pitch;
      for (int i = 0; i < rows; ++i) {
        const Word* const row_scores = work.scores + side_ + y + i;
        softmax({work.scores, row_scores, stride, key_count() / 2, side_,
                 work.chunks[0] + i * pitch, chunk_stride});
      }
      mix_values(work, width);
      const Word* const logits = run_narrowing_layers(work, width);
      sigmoid(logits, width, references.low, references.range(), work.out + y * pitch);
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
  /// In a row of positions, those of the border above come first, and then those of the left one.
  static constexpr int above = 0;
  static constexpr int left = 1;
  /// The softmax's results have this many fractional bits.
  static constexpr int softmax_bits = 15;
  /// A chunk has at most this many positions, so that it stays in the L1 cache.
  static constexpr int max_chunk = 96;
  static constexpr int chunk_stride = max_chunk + max_lanes;

  /// Each buffer of features has a plane for each pair of channels.
  struct Work {
    const Word** taps;  ///< This is the indirection buffer of the convolution that is running.
    // In these five, planes are border_stride() words apart.
    Word* input;
    Word* hidden;
    Word* keys;
    Word* queries;  ///< Once the scores are known, this holds the values before they are repacked.
    Word* scores;
    Word* values;  ///< These are weights, as [pair of keys][channel].
    Word*
        chunks[2];  ///< Layers alternate between these two. Planes are `chunk_stride` words apart.
    Word* out;
    void (*convolve)(const ConvRow&);
  };

  int key_count() const { return 2 * side_; }

  /// A plane holds both borders, and kernels write the second in whole vectors. One more vector on
  /// either side is the padding of the 3-wide layers. An odd number of cache lines keeps the planes
  /// in different cache sets.
  int border_stride() const {
    const int vectors = ceil_div(side_ + round_up(side_, max_lanes), max_lanes);
    const int odd_vectors = vectors | 1;
    return (odd_vectors + 2) * max_lanes;
  }

  PELNET_COLD Status load_layers(const ModelData& model) {
    struct LayerShape {
      LayerId id;
      const char* name;
      int outputs;
      int inputs;
      int kernel_width;
    };
    const int f = features_;
    const LayerShape shapes[] = {{features1, "features1", lines_ * f, lines_, 3},
                                 {features2, "features2", f, lines_ * f, 3},
                                 {column_query, "column_query", f, f, 1},
                                 {row_query, "row_query", f, f, 1},
                                 {values, "values", f, f, 1},
                                 {narrow1, "narrow1", f, f, 1},
                                 {narrow2, "narrow2", f / 2, f, 1},
                                 {narrow3, "narrow3", f / 4, f / 2, 1},
                                 {narrow4, "narrow4", 1, f / 4, 1}};
    for (const LayerShape& layer : shapes) {
      // A query layer adds the code of its position as a residual.
      const bool has_residual = layer.id == column_query || layer.id == row_query;
      PELNET_TRY_VALUE(packed, pack_row_layer(model, layer.name, layer.outputs, layer.inputs,
                                              layer.kernel_width, has_residual));
      most_taps_ = std::max(most_taps_, packed.taps.size());
      layers_[layer.id] = std::move(packed);
    }
    return {};
  }

  PELNET_COLD Status load_position_code(const ModelData& model, const char* name, int border) {
    PELNET_TRY_VALUE(layer, model.layer(name));
    PELNET_TRY_VALUE(code, model.tensor(*layer, "weight", Dtype::i16, {features_, side_}));
    position_codes_[border] = pack_row_pairs(code, features_ / 2, side_);
    return {};
  }

  Work lay_out(Arena& arena) const {
    const auto take_border_planes = [&](int channels) {
      return take_words(arena, round_up(channels, 4) / 2 * border_stride());
    };
    const auto take_chunk_planes = [&](int channels) {
      return take_words(arena, channels / 2 * chunk_stride);
    };
    Work work{};
    work.taps = arena.take<const Word*>(std::max<std::size_t>(most_taps_, max_block));
    work.input = take_border_planes(lines_);
    work.hidden = take_border_planes(lines_ * features_);
    work.keys = take_border_planes(features_);
    work.queries = take_border_planes(features_);
    work.scores = take_border_planes(key_count());
    work.values = take_words(arena, key_count() / 2 * features_);
    work.chunks[0] = take_chunk_planes(std::max(key_count(), features_));
    work.chunks[1] = take_chunk_planes(features_);
    work.out = take_words(arena, side_ * round_up(side_, max_lanes));
    return work;
  }

  /// Describes a dynamic layer: a 1x1 convolution whose weights are computed for each block, as the
  /// keys and values are. `weight_stride` is the words from one tap's weights to the next's.
  /// Without `slopes`, negative sums get `factor` too.
  static std::vector<ConvGroup> dynamic_groups(int outputs, int taps, int weight_stride, Word bias,
                                               Word factor, const Word* slopes) {
    std::vector<ConvGroup> groups;
    for (int first = 0; first < outputs; first += max_group_channels) {
      ConvGroup& group = groups.emplace_back();
      group.channels = std::min(outputs - first, max_group_channels);
      group.first_channel = first;
      group.first_weight = first;
      group.taps = taps;
      group.weight_stride = weight_stride;
      for (int c = 0; c < group.channels; ++c) {
        group.bias[c] = bias;
        group.positive[c] = factor;
        group.negative[c] = slopes != nullptr ? slopes[first + c] : factor;
      }
    }
    return groups;
  }

  static ConvRow dynamic_layer(const std::vector<ConvGroup>& groups, const Word* weights,
                               int pre_shift) {
    ConvRow row{Sample::i16, Sample::i16};
    row.pre_shift = pre_shift;
    row.groups = groups.data();
    row.group_count = static_cast<int>(groups.size());
    row.weights = weights;
    return row;
  }

  /// Runs a convolution whose taps are already in the indirection buffer.
  static void convolve(const Work& work, ConvRow& row, int width, Word* out, int stride) {
    row.taps = work.taps;
    row.width = width;
    row.out = out;
    row.out_stride = stride;
    work.convolve(row);
  }

  // In the next two, the planes of both `in` and `out` are `stride` words apart.

  static void run_dynamic_layer(const Work& work, ConvRow row, const Word* in, int planes,
                                int width, Word* out, int stride) {
    for (int p = 0; p < planes; ++p) work.taps[p] = in + p * stride;
    convolve(work, row, width, out, stride);
  }

  void run_layer(const Work& work, LayerId id, const Word* in, int width, Word* out, int stride,
                 const Word* position_code = nullptr) const {
    const Word** next = work.taps;
    for (const Tap& tap : layers_[id].taps) {
      *next = in + tap.plane * stride + tap.dx;
      ++next;
    }
    ConvRow row = layers_[id].row();
    row.residual = position_code;
    row.residual_stride = side_;
    convolve(work, row, width, out, stride);
  }

  /// Each border goes through the two feature layers alone. Its reference lines are the channels.
  void compute_keys(const Work& work, const References& references,
                    const RowKernels& kernels) const {
    const int stride = border_stride();
    const int side = side_;
    Word* const input = work.input + max_lanes;
    Word* const hidden = work.hidden + max_lanes;
    const auto pad_with_zeros = [&](Word* planes, int channels) {
      for (int p = 0; 2 * p < channels; ++p) {
        planes[p * stride - 1] = 0;
        planes[p * stride + side] = 0;
      }
    };
    const Scaling scaling = references.scaling(references.low);
    std::uint16_t pairs[2 * max_block] = {};
    for (const int border : {above, left}) {
      const std::uint16_t* const lines = border == above ? references.above(0) : references.left(0);
      for (int line = 0; line < lines_; line += 2) {
        const std::uint16_t* const first = lines + line * side;
        const std::uint16_t* const second = lines + std::min(line + 1, lines_ - 1) * side;
        for (int i = 0; i < side; ++i) {
          pairs[2 * i] = first[i];
          pairs[2 * i + 1] = second[i];
        }
        kernels.from_samples(pairs, side, scaling, references.peak, input + line / 2 * stride);
      }
      pad_with_zeros(input, lines_);
      run_layer(work, features1, input, side, hidden, stride);
      pad_with_zeros(hidden, lines_ * features_);
      run_layer(work, features2, hidden, side, work.keys + border * side, stride);
    }
  }

  /// The scores have a channel for each key. Their first `side_` positions hold each column's part,
  /// and the rest each row's part.
  void compute_scores(const Work& work) const {
    const int stride = border_stride();
    for (const int border : {above, left}) {
      const LayerId id = border == above ? column_query : row_query;
      run_layer(work, id, work.keys + border * side_, side_, work.queries + border * side_, stride,
                position_codes_[border].data());
    }
    const ConvRow by_keys = dynamic_layer(score_groups_, work.keys, score_shift_);
    run_dynamic_layer(work, by_keys, work.queries, features_ / 2, 2 * side_, work.scores, stride);
  }

  /// The layer gives words of two channels of one key. As weights the values need words of two keys
  /// of one channel, so each 2x2 of keys and channels is transposed.
  void compute_values(const Work& work) const {
    const int stride = border_stride();
    const int key_pairs = key_count() / 2;
    const int features = features_;
    run_layer(work, values, work.keys, key_count(), work.queries, stride);
    for (int c = 0; c < features; c += 2) {
      const Word* const plane = work.queries + c / 2 * stride;
      for (int k = 0; k < key_pairs; ++k) {
        const Word even_key = plane[2 * k];
        const Word odd_key = plane[2 * k + 1];
        work.values[k * features + c] = word_of(even_key, odd_key);
        work.values[k * features + c + 1] = word_of(even_key >> 16, odd_key >> 16);
      }
    }
  }

  /// Mixes the values by the attention weights in the first chunk buffer, applies the PReLU, and
  /// writes the second chunk buffer. The PReLU's slopes have `unit_bits` fractional bits.
  void mix_values(const Work& work, int width) const {
    ConvRow mix = dynamic_layer(mix_groups_, work.values, softmax_bits);
    mix.sloped = true;
    mix.shift = unit_bits;
    mix.offset = unit / 2;
    run_dynamic_layer(work, mix, work.chunks[0], key_count() / 2, width, work.chunks[1],
                      chunk_stride);
  }

  /// Narrows the mixed values in the second chunk buffer to one channel, and returns that.
  const Word* run_narrowing_layers(const Work& work, int width) const {
    Word* in = work.chunks[1];
    Word* out = work.chunks[0];
    for (const LayerId id : {narrow1, narrow2, narrow3, narrow4}) {
      run_layer(work, id, in, width, out, chunk_stride);
      std::swap(in, out);
    }
    return in;
  }

  int side_;
  int lines_;
  int features_;
  int score_shift_ = 0;
  std::size_t most_taps_ = 0;
  PackedConv layers_[layer_count];
  std::vector<Word> position_codes_[2];  ///< There is one for each border.
  std::vector<ConvGroup> score_groups_;
  std::vector<ConvGroup> mix_groups_;
};

}  // namespace pelnet::detail::depth
