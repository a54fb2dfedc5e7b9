// The interface that the three forms of the depth predictor share.
#pragma once

#include <vector>

#include "pelnet/core/scratch.hpp"
#include "pelnet/engine/dense.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/depth_intra/references.hpp"

namespace pelnet::detail::depth {

enum class Form {
  published,        ///< The paper's attention network, in integers (published.hpp).
  published_float,  ///< The same network in float, step by step (published_float.hpp).
  extended,         ///< A perceptron with several candidates, in integers (extended.hpp).
};

struct Shape {
  Form form = Form::published;
  int block = 0;       ///< The block has this many samples a side. The paper calls it m.
  int lines = 0;       ///< Each side has this many reference lines. The paper calls it t.
  int features = 0;    ///< The published forms have this many channels. The paper calls it f.
  int candidates = 1;  ///< The network offers this many predictions.

  AboveSpan above_span() const {
    return form == Form::extended ? AboveSpan::extended : AboveSpan::block;
  }
};

/// This is a view of scratch, with one sample in each word. Row y of the c-th candidate that was
/// asked for starts at words[(c * block + y) * pitch].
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
  /// Predicts `count` candidates from `first` on. The references must not all be equal.
  virtual Prediction predict(const References& references, int first, int count, Scratch scratch,
                             Isa isa) const = 0;

 private:
  Shape shape_;
};

/// Takes an array with room for a kernel to round `count` up to whole vectors.
inline Word* take_words(Arena& arena, int count) {
  return arena.take<Word>(static_cast<std::size_t>(count) + max_lanes);
}

/// Packs a matrix of 2 * `pairs` rows, so that each word holds a column of two consecutive rows.
inline std::vector<Word> pack_row_pairs(TensorValues matrix, int pairs, int columns) {
  std::vector<Word> words(static_cast<std::size_t>(pairs * columns + max_lanes));
  for (int pair = 0; pair < pairs; ++pair) {
    const TensorValues first = matrix + 2 * pair * columns;
    const TensorValues second = first + columns;
    Word* const to = words.data() + pair * columns;
    for (int x = 0; x < columns; ++x) to[x] = word_of(first[x], second[x]);
  }
  return words;
}

}  // namespace pelnet::detail::depth
