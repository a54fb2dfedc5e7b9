// The extended depth predictor (docs/reference/depth_intra.md).
//
// A perceptron turns the references into coefficients for each candidate. kernels/fields.hpp
// renders a candidate from those and from basis functions, which lie two to a plane:
//
//   First plane     The sample above the block's column, and the one left of its row.
//   Middle planes   Learned functions of the position.
//   Last plane      Learned factors, which fade the first plane's samples with distance.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "pelnet/tools/depth_intra/kernels/fields.hpp"
#include "pelnet/tools/depth_intra/network.hpp"

namespace pelnet::detail::depth {

class Extended final : public Network {
 public:
  using Network::Network;

  PELNET_COLD Status load(const ModelData& model) override {
    int learned_functions = 0;
    PELNET_TRY(model.attribute("planes", 2, 2 * (max_planes - border_planes), learned_functions));
    if (learned_functions % 2 != 0)
      return Status(Error::bad_model, "attribute 'planes' must be even");
    planes_ = learned_functions / 2 + border_planes;
    PELNET_TRY_VALUE(outputs, load_perceptron(model));

    PELNET_TRY_VALUE(fields, model.layer("fields"));
    const int coefficients = shape().candidates * coefficients_per_candidate();
    if (layers_.empty() || outputs != coefficients)
      return fields->error("it needs ", coefficients, " coefficients");
    PELNET_TRY_VALUE(basis,
                     model.tensor(*fields, "weight", Dtype::i16, {learned_functions, area()}));
    PELNET_TRY_VALUE(fade, model.tensor(*fields, "fade", Dtype::i16, {2, area()}));
    for (int i = 0; i < 2 * area(); ++i) {
      if (fade[i] < 0) return fields->error("a fade is negative");
    }
    learned_basis_ = pack_row_pairs(basis, learned_functions / 2, area());
    fade_ = pack_row_pairs(fade, /*pairs=*/1, area());
    return {};
  }

  std::size_t scratch_size() const override {
    Arena arena;
    lay_out(arena);
    return arena.size();
  }

  Prediction predict(const References& references, int first, int count, Scratch scratch,
                     Isa isa) const override {
    PELNET_ASSERT(first >= 0 && first + count <= shape().candidates);
    Arena arena(scratch);
    const Buffers buffers = lay_out(arena);
    const int centre = (references.low + references.high) / 2;
    fill_input(references, centre, table_at<RowKernels>(isa), buffers.input);
    fill_border_plane(references, buffers.input, buffers.border_plane);
    const Word* const coefficients = run_perceptron(buffers, first, count, isa);

    const Word* basis[max_planes] = {buffers.border_plane};
    for (int k = 1; k < planes_ - 1; ++k) basis[k] = learned_basis_.data() + (k - 1) * area();
    basis[planes_ - 1] = fade_.data();
    for (int c = 0; c < count; ++c) {
      const Word* const own = coefficients + (first + c) * coefficients_per_candidate() / 2;
      const FieldBlock block{basis,          planes_, own, area(), centre, references.range(),
                             references.peak};
      table_at<FieldKernels>(isa).render(block, buffers.out + c * area());
    }
    return {buffers.out, shape().block};
  }

 private:
  static constexpr int max_planes = 32;
  /// The first and the last plane of the basis come from the block's border.
  static constexpr int border_planes = 2;
  /// These are the surface, the jump and the gate.
  static constexpr int fields_per_candidate = 3;
  /// This many inputs follow the references. fill_input() defines them.
  static constexpr int side_inputs = 4;

  struct Buffers {
    Word* input;  ///< The layers' outputs alternate between `hidden` and this.
    Word* hidden;
    Word* border_plane;
    Word* out;
  };

  int area() const { return shape().block * shape().block; }
  int coefficients_per_candidate() const { return fields_per_candidate * 2 * planes_; }

  /// Packs every `conv` layer, in order, and returns the last one's number of outputs.
  PELNET_COLD Result<int> load_perceptron(const ModelData& model) {
    // Each reference line has the corner, two blocks above, and one block to the left.
    int width = shape().lines * (shape().lines + 3 * shape().block) + side_inputs;
    widest_layer_ = width;
    for (const Layer& layer : model.layers) {
      if (layer.text("op") != "conv") continue;
      int outputs = 0;
      PELNET_TRY(layer.read("channels", 1, max_channels, &outputs));
      PELNET_TRY_VALUE(dense, Dense::pack(model, layer, outputs, width));
      layers_.push_back(std::move(dense));
      width = outputs;
      widest_layer_ = std::max(widest_layer_, round_up(outputs, dense_panel));
    }
    return width;
  }

  Buffers lay_out(Arena& arena) const {
    Buffers buffers{};
    buffers.input = take_words(arena, widest_layer_ / 2);
    buffers.hidden = take_words(arena, widest_layer_ / 2);
    buffers.border_plane = take_words(arena, area());
    buffers.out = take_words(arena, shape().candidates * area());
    return buffers;
  }

  /// The input is the normalised references, and then the side inputs.
  ///
  /// Normalising hides the size of the range, which is what tells noise and quantisation from
  /// edges. So the side inputs are a small and a large sample difference as shares of the range,
  /// the range as a share of the greatest depth, and whether any reference is a hole.
  static void fill_input(const References& references, int centre, const RowKernels& kernels,
                         Word* input) {
    constexpr int small_difference = 2;
    constexpr int large_difference = 64;
    const int words = references.count() / 2;
    kernels.from_samples(references.samples, words, references.scaling(centre), references.peak,
                         input);
    const auto share = [](int part, int whole) {
      return std::min((part * unit + whole / 2) / whole, unit);
    };
    const int range = references.range();
    const bool has_hole = references.low == 0;
    input[words] = word_of(share(small_difference, range), share(large_difference, range));
    input[words + 1] = word_of(share(range, references.high), has_hole ? unit : 0);
  }

  /// Each sample of the plane gets the normalised reference above its column in the low half, and
  /// the one left of its row in the high half.
  static void fill_border_plane(const References& references, const Word* input, Word* plane) {
    const auto normalised = [input](int index) {
      return static_cast<std::int16_t>(input[index / 2] >> (16 * (index % 2)));
    };
    const int side = references.block;
    const int nearest_line = references.lines - 1;
    const int first_above = references.above_index(nearest_line) + references.corner;
    const int first_left = references.left_index(nearest_line);
    Word above[max_block];
    for (int x = 0; x < side; ++x) above[x] = word_of(normalised(first_above + x), 0);
    for (int y = 0; y < side; ++y) {
      const Word left = word_of(0, normalised(first_left + y));
      // The side is a multiple of 4, and groups of 4 vectorise without a remainder.
      for (int x = 0; x < side; x += 4) {
        for (int i = 0; i < 4; ++i) plane[y * side + x + i] = above[x + i] | left;
      }
    }
  }

  /// Returns the last layer's output. A decoder wants one candidate, so that layer computes only
  /// the panels that hold the coefficients of `count` candidates from `first` on.
  const Word* run_perceptron(const Buffers& buffers, int first, int count, Isa isa) const {
    const auto multiply = table_at<DenseKernels>(isa).dense;
    Word* in = buffers.input;
    Word* out = buffers.hidden;
    for (std::size_t i = 0; i + 1 < layers_.size(); ++i) {
      multiply(layers_[i].view(), in, /*first_panel=*/0, layers_[i].panels(), out);
      std::swap(in, out);
    }
    const int first_panel = first * coefficients_per_candidate() / dense_panel;
    const int end_panel = ceil_div((first + count) * coefficients_per_candidate(), dense_panel);
    multiply(layers_.back().view(), in, first_panel, end_panel - first_panel, out);
    return out;
  }

  int planes_ = 0;
  int widest_layer_ = 0;
  std::vector<Dense> layers_;
  std::vector<Word> learned_basis_;
  std::vector<Word> fade_;
};

}  // namespace pelnet::detail::depth
