// The published attention network in integers, with its linear steps folded (docs/depth_intra.md).
#pragma once

#include "pelnet/tools/depth/network.hpp"

namespace pelnet::detail::depth {

inline constexpr int max_features = 64;

class Published final : public Network {
 public:
  Published(const Shape& shape, int features)
      : Network(shape), m_(shape.block), t_(shape.rows), f_(features) {}

  PELNET_COLD Status load(const ModelData& model) override {
    PELNET_TRY(model.attribute("score_shift", 0, 30, score_shift_));
    const struct {
      const char* name;
      int outputs, inputs, size;
    } sizes[] = {
        {"features1", t_ * f_, t_, 3}, {"features2", f_, t_ * f_, 3},  {"column_query", f_, f_, 1},
        {"row_query", f_, f_, 1},      {"values", f_, f_, 1},          {"narrow1", f_, f_, 1},
        {"narrow2", f_ / 2, f_, 1},    {"narrow3", f_ / 4, f_ / 2, 1}, {"narrow4", 1, f_ / 4, 1}};
    for (int i = 0; i < layer_count; ++i) {
      const auto& s = sizes[i];
      PELNET_TRY_VALUE(packed, pack_row_layer(model, s.name, s.outputs, s.inputs, s.size,
                                              i == query || i == query + 1));
      layers_[i] = std::move(packed);
      most_taps_ = std::max(most_taps_, layers_[i].taps.size());
    }
    for (const int side : {0, 1}) {
      PELNET_TRY_VALUE(layer, model.layer(side == 0 ? "column_code" : "row_code"));
      PELNET_TRY_VALUE(table, model.tensor(*layer, "weight", Dtype::i16, {f_, m_}));
      codes_[side] = paired_planes(table, f_ / 2, m_, m_);
    }
    PELNET_TRY_VALUE(mixed, model.layer("mixed"));
    PELNET_TRY_VALUE(slopes, model.tensor(*mixed, "slope", Dtype::i16, {f_}));
    // These two take their weights from the block's own keys and values.
    score_groups_ = live_groups(2 * m_, f_ / 2, line_stride(), 1 << score_shift_ >> 1, 1, nullptr);
    mix_groups_ = live_groups(f_, m_, f_, 1 << 14, unit, slopes);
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
    const FixedKernels& fixed = table_at<FixedKernels>(level);
    const int pitch = round_up(m_, kernels.lanes), rows = chunk / pitch, line = line_stride();
    for (int y = 0; y < m_; y += rows) {
      const int count = std::min(rows, m_ - y), width = count * pitch;
      for (int i = 0; i < count; ++i) {
        fixed.softmax({work.scores, work.scores + m_ + y + i, line, m_, m_, work.even + i * pitch,
                       chunk_stride});
      }
      ConvRow mix = live_row(mix_groups_, work.values, 15);
      mix.sloped = true;
      mix.shift = 12;
      mix.offset = unit / 2;
      run_live(work, mix, work.even, m_, width, work.odd, chunk_stride);
      for (int i = 0; i < 4; ++i) {
        run(work, narrow + i, i % 2 == 0 ? work.odd : work.even, width,
            i % 2 == 0 ? work.even : work.odd, chunk_stride);
      }
      fixed.sigmoid(work.odd, width, references.low, references.range(), work.out + y * pitch);
    }
    return {work.out, pitch};
  }

 private:
  enum { features, query = 2, values = 4, narrow, layer_count = 9 };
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

  int line_stride() const {
    return (ceil_div(m_ + round_up(m_, max_lanes), max_lanes) | 1) * max_lanes + 2 * max_lanes;
  }

  Work lay_out(Arena& arena) const {
    const auto lines = [&](int channels) {
      return take_words(arena, round_up(channels, 4) / 2 * line_stride());
    };
    const auto chunks = [&](int channels) {
      return take_words(arena, channels / 2 * chunk_stride);
    };
    return {arena.take<const Word*>(std::max<std::size_t>(most_taps_, max_block)),
            lines(t_),
            lines(t_ * f_),
            lines(f_),
            lines(f_),
            lines(2 * m_),
            take_words(arena, m_ * f_),
            chunks(std::max(2 * m_, f_)),
            chunks(f_),
            take_words(arena, m_ * round_up(m_, max_lanes)),
            nullptr};
  }

  static std::vector<ConvGroup> live_groups(int outputs, int taps, int stride, Word bias,
                                            Word factor, const Word* slopes) {
    std::vector<ConvGroup> groups;
    for (int first = 0; first < outputs; first += 8) {
      ConvGroup group{std::min(outputs - first, 8), first, 0, taps, first, stride};
      for (int c = 0; c < group.channels; ++c) {
        group.bias[c] = bias;
        group.positive[c] = factor;
        group.negative[c] = slopes != nullptr ? slopes[first + c] : factor;
      }
      groups.push_back(group);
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

  void run(const Work& work, int layer, const Word* in, int width, Word* out, int stride,
           const Word* code = nullptr) const {
    const Word** next = work.taps;
    for (const Tap& tap : layers_[layer].taps) *next++ = in + tap.plane * stride + tap.dx;
    ConvRow row = layers_[layer].row();
    row.residual = code;
    row.residual_stride = m_;
    finish_row(work, row, width, out, stride);
  }

  /// Keys 0..m come from above and the rest from the left.
  void find_keys(const Work& work, References& references, const RowKernels& rows) const {
    const int line = line_stride();
    Word *const input = work.input + max_lanes, *const hidden = work.hidden + max_lanes;
    const auto pad = [&](Word* planes, int channels) {
      for (int p = 0; 2 * p < channels; ++p) planes[p * line - 1] = planes[p * line + m_] = 0;
    };
    const Scaling scaling = references.scaling(references.low);
    std::uint16_t pairs[2 * max_block] = {};
    for (const int side : {0, 1}) {
      const std::uint16_t* const from = side == 0 ? references.above(0) : references.left(0);
      for (int r = 0; r < t_; r += 2) {
        const std::uint16_t *const first = from + r * m_, *const second =
                                                              from + std::min(r + 1, t_ - 1) * m_;
        for (int i = 0, m = m_; i < m; ++i) {
          pairs[2 * i] = first[i];
          pairs[2 * i + 1] = second[i];
        }
        rows.from_samples(pairs, m_, scaling, references.peak, input + r / 2 * line);
      }
      pad(input, t_);
      run(work, features, input, m_, hidden, line);
      pad(hidden, t_ * f_);
      run(work, features + 1, hidden, m_, work.keys + side * m_, line);
    }
  }

  /// Positions 0..m hold the columns' part of each key's score, and the rest the rows' part.
  void find_scores(const Work& work) const {
    const int line = line_stride();
    for (const int side : {0, 1}) {
      run(work, query + side, work.keys + side * m_, m_, work.queries + side * m_, line,
          codes_[side].data());
    }
    run_live(work, live_row(score_groups_, work.keys, score_shift_), work.queries, f_ / 2, 2 * m_,
             work.scores, line);
  }

  /// As weights, values pair their keys rather than their channels.
  void find_values(const Work& work) const {
    const int line = line_stride(), m = m_, f = f_;
    run(work, values, work.keys, 2 * m, work.queries, line);
    for (int c = 0; c < f; c += 2) {
      const Word* const from = work.queries + c / 2 * line;
      for (int k = 0; k < m; ++k) {
        const Word a = from[2 * k], b = from[2 * k + 1];
        work.values[k * f + c] = pair(a, b);
        work.values[k * f + c + 1] = pair(a >> 16, b >> 16);
      }
    }
  }

  int m_, t_, f_;
  int score_shift_ = -1;
  std::size_t most_taps_ = 0;
  PackedConv layers_[layer_count];
  std::vector<Word> codes_[2];
  std::vector<ConvGroup> score_groups_, mix_groups_;
};

}  // namespace pelnet::detail::depth
