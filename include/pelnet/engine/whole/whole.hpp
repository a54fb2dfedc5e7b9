// What the operators on whole tensors share. Each is a Stage with a `name`, the range of its
// inputs, and `Status read(const WholeLayer&)`.
#pragma once

#include "pelnet/engine/layer_reader.hpp"
#include "pelnet/engine/transfer.hpp"

namespace pelnet::detail::whole {

struct WholeLayer : LayerReader {
  /// The stage that makes each input, or null if the host gives it.
  std::vector<const Stage*> makers;

  Result<std::vector<Formula>> formulas(const char* key, std::size_t least,
                                        std::size_t most) const {
    PELNET_TRY_VALUE(list, Formula::read(layer, key));
    if (list.size() >= least && list.size() <= most) return list;
    return layer.error("'", key, "' must be ", least, " to ", most, " numbers or formulas");
  }
  Result<std::vector<Formula>> shape() const { return formulas("shape", 0, TensorShape::max_rank); }

  Status axis(int& out) const {
    out = -1;
    return layer.read("axis", 0, TensorShape::max_rank - 1, &out);
  }
};

using Needs = Result<std::uint64_t>;

class Operator : public Stage {
 public:
  static constexpr std::size_t least_inputs = 1, most_inputs = 1;

 protected:
  static TensorShape evaluate(const std::vector<Formula>& sides, const FreeSides& free) {
    TensorShape shape;
    for (const Formula& side : sides) shape.sides[shape.rank++] = side(free);
    return shape;
  }

  /// For `measure`, of an operator that needs no scratch.
  Needs gives(const Run& run, const TensorShape& shape) const {
    if (!sane(shape)) return refuse("it would give ", ShapeText(shape));
    out(run).view.shape = shape;
    return std::uint64_t{0};
  }

  Status check_axis(const TensorShape& shape, int axis) const {
    return axis < shape.rank ? Status() : refuse(ShapeText(shape), " has no axis ", axis);
  }
};

/// Calls `job` with a value of the elements' size.
template <class Job>
void with_element(const Buffer& buffer, const Job& job) {
  buffer.floats ? job(Word{}) : job(std::int16_t{});
}

/// Copies a view of `like`'s elements to memory without gaps.
inline void copy_view(const TensorView<std::byte>& view, const Buffer& like, std::byte* to) {
  const TensorView<std::byte> from = merged(view);
  const int length = from.shape.sides[from.shape.rank - 1];
  const std::ptrdiff_t step = from.strides[from.shape.rank - 1];
  with_element(like, [&](auto element) {
    using T = decltype(element);
    T* next = reinterpret_cast<T*>(to);
    for_each_line(from, [&](std::ptrdiff_t offset) {
      const T* const line = reinterpret_cast<const T*>(from.data) + offset;
      if (step == 1) {
        std::copy_n(line, length, next);
      } else if (step == 0) {
        std::fill_n(next, length, *line);
      } else {
        for (int i = 0; i < length; ++i) next[i] = line[i * step];
      }
      next += length;
    });
  });
}

/// Makes `shape` the least that both it and `other` repeat to, as NumPy does.
inline bool broadcast(TensorShape& shape, const TensorShape& other) {
  const TensorShape shorter = shape.rank < other.rank ? shape : other;
  if (shape.rank < other.rank) shape = other;
  for (int a = 0; a < shorter.rank; ++a) {
    int& side = shape.sides[shape.rank - shorter.rank + a];
    if (side != shorter.sides[a] && std::min(side, shorter.sides[a]) != 1) return false;
    side = std::max(side, shorter.sides[a]);
  }
  return true;
}

/// `view` repeated to a shape that it broadcasts to.
inline TensorView<std::byte> repeated(const TensorView<std::byte>& view, const TensorShape& shape) {
  TensorView<std::byte> out(view.data, shape);
  for (int a = 0, own = view.shape.rank - shape.rank; a < shape.rank; ++a, ++own)
    out.strides[a] = own < 0 || view.shape.sides[own] == 1 ? 0 : view.strides[own];
  return out;
}

}  // namespace pelnet::detail::whole
