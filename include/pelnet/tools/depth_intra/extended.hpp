// The extended depth predictor: a perceptron gives each candidate's fields
// (docs/reference/depth_intra.md).
#pragma once

#include "pelnet/tools/depth_intra/kernels/fields.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

class Extended final : public Network {
 public:
  using Network::Network;

  PELNET_COLD Status load(const ModelData& model) override {
    const int m = shape().block, rows = shape().rows;
    int planes = 0;
    PELNET_TRY(model.attribute("planes", 2, 2 * (max_words - border_words), planes));
    if (planes % 2 != 0) return Status(Error::bad_model, "attribute 'planes' must be even");
    words_ = planes / 2 + border_words;
    int inputs = widest_ =
        rows * (rows + 3 * m) + facts;  // the corner, two blocks above, one to the left
    for (const Layer& layer : model.layers) {
      if (layer.text("op") != "conv") continue;
      int outputs = 0;
      PELNET_TRY(layer.read("channels", 1, max_channels, &outputs));
      PELNET_TRY_VALUE(dense, Dense::pack(model, layer, outputs, inputs));
      layers_.push_back(std::move(dense));
      inputs = outputs;
      widest_ = std::max(widest_, round_up(outputs, dense_tile));
    }
    PELNET_TRY_VALUE(fields, model.layer("fields"));
    const int coefficients = shape().candidates * fields_a_candidate * 2 * words_;
    if (layers_.empty() || inputs != coefficients) {
      return fields->error("it needs ", coefficients, " coefficients");
    }
    PELNET_TRY_VALUE(basis, model.tensor(*fields, "weight", Dtype::i16, {planes, m * m}));
    PELNET_TRY_VALUE(fade, model.tensor(*fields, "fade", Dtype::i16, {2, m * m}));
    if (*std::min_element(fade, fade + 2 * m * m) < 0) return fields->error("a fade is negative");
    basis_ = paired_planes(basis, planes / 2, m * m, m * m);
    fade_ = paired_planes(fade, 1, m * m, m * m);
    return {};
  }

  std::size_t scratch_size() const override {
    Arena arena;
    lay_out(arena);
    return arena.size();
  }

  Prediction predict(References& references, int first, int count, Scratch scratch,
                     Isa level) const override {
    Arena arena(scratch);
    Work work = lay_out(arena);
    const int m = shape().block, centre = (references.low + references.high) / 2;
    describe(references, centre, table_at<RowKernels>(level), work);

    const int each = fields_a_candidate * words_;
    for (const Dense& layer : layers_) {
      // A decoder wants one candidate, and pays only for its coefficients.
      const bool last = &layer == &layers_.back();
      const int from = last ? 2 * each * first / dense_tile : 0;
      const int to = last ? ceil_div(2 * each * (first + count), dense_tile) : layer.tiles;
      table_at<DenseKernels>(level).dense(layer.view(), work.in, from, to - from, work.next);
      std::swap(work.in, work.next);
    }
    const Word* planes[max_words] = {work.border};
    for (int k = 1; k < words_; ++k)
      planes[k] = k + 1 < words_ ? basis_.data() + (k - 1) * m * m : fade_.data();
    for (int c = 0; c < count; ++c) {
      table_at<FieldKernels>(level).render({planes, words_, work.in + (first + c) * each, m * m,
                                            centre, references.range(), references.peak},
                                           work.out + c * m * m);
    }
    return {work.out, m};
  }

 private:
  static constexpr int max_words = 32;
  static constexpr int fields_a_candidate = 3;  ///< level, step and gate
  /// Beside the learned basis: the samples above and to the left, plain and fading with distance.
  static constexpr int border_words = 2;
  static constexpr int facts = 4;  ///< inputs after the references; see describe()

  struct Work {
    Word *in, *next, *border, *out;
  };

  Work lay_out(Arena& arena) const {
    const int area = shape().block * shape().block;
    return {take_words(arena, widest_ / 2), take_words(arena, widest_ / 2), take_words(arena, area),
            take_words(arena, shape().candidates * area)};
  }

  /// The perceptron's input, and the plane that carries the border samples into the block.
  static void describe(References& r, int centre, const RowKernels& rows, const Work& work) {
    const int m = r.block, words = r.count() / 2, range = r.range();
    rows.from_samples(r.samples, words, r.scaling(centre), r.peak, work.in);
    const auto share = [](int part, int whole) {
      return std::min((part * unit + whole / 2) / whole, unit);
    };
    // Normalising hides the range's size, which tells noise and quantisation from edges. So the
    // network gets a fine and a coarse step against the range, the range against the depth, and
    // whether there is a hole.
    constexpr int fine_step = 2, coarse_step = 64;
    work.in[words] = word_of(share(fine_step, range), share(coarse_step, range));
    work.in[words + 1] = word_of(share(range, r.high), r.low == 0 ? unit : 0);
    Word top[max_block];
    for (int x = 0; x < m; ++x)
      top[x] = half(work.in, (r.rows - 1) * r.length + r.corner + x) & 0xffff;
    for (int y = 0; y < m; ++y) {
      const Word side = word_of(0, half(work.in, r.count() - m + y));
      for (int x = 0; x < m; x += 4) {
        for (int i = 0; i < 4; ++i) work.border[y * m + x + i] = top[x + i] | side;
      }
    }
  }

  int words_ = 0;  ///< pairs of basis functions
  int widest_ = 0;
  std::vector<Dense> layers_;
  std::vector<Word> basis_, fade_;
};

}  // namespace pelnet::detail::depth
