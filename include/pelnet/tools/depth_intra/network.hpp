// What the forms of the depth predictor have in common.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/engine/packing.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/depth_intra/references.hpp"

namespace pelnet::detail::depth {

struct Shape {
  int block = 0;
  int rows = 0;
  int candidates = 1;
  bool wide = false;
  bool exact = true;
};

/// One sample a word: candidate c, row y starts at words[(c * block + y) * pitch].
struct Prediction {
  const Word* words;
  int pitch;
};

class Network {
 public:
  explicit Network(const Shape& shape) : shape_(shape) {}
  virtual ~Network() = default;

  const Shape& shape() const { return shape_; }
  virtual Status load(const ModelData& model) = 0;
  virtual std::size_t scratch_size() const = 0;
  /// For references that are not all alike.
  virtual Prediction predict(References& references, int first, int count, Scratch scratch,
                             Isa level) const = 0;

 private:
  Shape shape_;
};

inline Word* take_words(Arena& arena, int count) {
  return arena.take<Word>(static_cast<std::size_t>(count) + max_lanes);
}

/// Packs a 16-bit layer that works along one row, for taps (plane, dx) of its only input.
inline Result<PackedConv> pack_row_layer(const ModelData& model, const std::string& name,
                                         int outputs, int inputs, int size = 1,
                                         bool residual = false) {
  const Format format{Sample::i16};
  PELNET_TRY_VALUE(layer, model.layer(name));
  PELNET_TRY_VALUE(weights, model.tensor(*layer, "weight", Dtype::i16, {outputs, inputs, 1, size}));
  PELNET_TRY_VALUE(
      finish, read_finish(model, *layer, outputs, Bias::required, residual ? &format : nullptr));
  if (!(finish.output == format)) return layer->error("its type must be i16");
  ConvPacker packer(*layer, format, finish);
  for (int first = 0; first < outputs; first += max_group_channels) {
    const int used = std::min(outputs - first, max_group_channels);
    for (int i = 0; i < inputs * size; ++i) {
      const int input = i / size, dx = i % size - size / 2;
      for (int c = 0; c < used; ++c)
        packer.add(c, 0, input, 0, dx, weights[(first + c) * inputs * size + i]);
    }
    PELNET_TRY(packer.close(round_up(used, 4), first, used));
  }
  return packer.take();
}

/// A table of [planes * 2][width] as planes of paired words.
inline std::vector<Word> paired_planes(const Word* table, int planes, int width, int stride) {
  std::vector<Word> words(static_cast<std::size_t>(planes * stride + max_lanes));
  for (int i = 0; i < planes * width; ++i) {
    const Word* const from = table + i / width * 2 * width + i % width;
    words[static_cast<std::size_t>(i / width * stride + i % width)] = word_of(from[0], from[width]);
  }
  return words;
}

}  // namespace pelnet::detail::depth
