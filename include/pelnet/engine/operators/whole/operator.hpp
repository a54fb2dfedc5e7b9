// What the operators on whole tensors share. Each is a Stage whose inputs and output are dense
// buffers. It adds the name `op` and `Status read(const WholeLayer&)`.
#pragma once

#include "pelnet/engine/compile/whole_layer.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet::detail::whole {

class Operator : public Stage {
 public:
  static constexpr std::size_t least_inputs = 1;
  static constexpr std::size_t most_inputs = 1;

 protected:
  static TensorShape evaluate(const std::vector<Formula>& sides, const SizeVariables& variables) {
    TensorShape shape;
    for (const Formula& side : sides) shape.sides[shape.rank++] = side(variables);
    return shape;
  }

  /// Checks and sets the output's shape. If the operator needs no scratch, `measure` returns this.
  ScratchNeed set_shape(const StageCall& call, const TensorShape& shape) const {
    if (!sane(shape)) return refuse("it would give ", ShapeText(shape));
    out(call).view.shape = shape;
    return std::uint64_t{0};
  }

  Status check_axis(const TensorShape& shape, int axis) const {
    return axis < shape.rank ? Status() : refuse(ShapeText(shape), " has no axis ", axis);
  }
};

/// Calls `job` with a value of the type that holds the buffer's elements. Floats are held as words.
template <class Job>
void with_element_type(const Buffer& buffer, const Job& job) {
  if (buffer.floats) {
    job(Word{});
  } else {
    job(std::int16_t{});
  }
}

/// Copies the elements of a view to dense memory. They have the type of those in `like`.
inline void copy_view(const RawView& view, const Buffer& like, std::byte* to) {
  const RawView from = with_merged_axes(view);
  const int length = from.shape.sides[from.shape.rank - 1];
  const std::ptrdiff_t stride = from.strides[from.shape.rank - 1];
  with_element_type(like, [&](auto element) {
    using T = decltype(element);
    T* next = reinterpret_cast<T*>(to);
    for_each_line(from, [&](std::ptrdiff_t offset) {
      const T* const line = reinterpret_cast<const T*>(from.data) + offset;
      if (stride == 1) {
        std::copy_n(line, length, next);
      } else if (stride == 0) {
        std::fill_n(next, length, *line);
      } else {
        for (int i = 0; i < length; ++i) next[i] = line[i * stride];
      }
      next += length;
    });
  });
}

/// Returns the shape that both broadcast to, by NumPy's rules, if there is one.
inline std::optional<TensorShape> broadcast_shape(const TensorShape& a, const TensorShape& b) {
  const TensorShape& shorter = a.rank < b.rank ? a : b;
  TensorShape shape = a.rank < b.rank ? b : a;
  for (int axis = 0; axis < shorter.rank; ++axis) {
    const int other = shorter.sides[axis];
    int& side = shape.sides[shape.rank - shorter.rank + axis];
    if (side != other && std::min(side, other) != 1) return std::nullopt;
    side = std::max(side, other);
  }
  return shape;
}

/// Returns `view` broadcast to `shape`. Each axis that repeats has a stride of 0.
inline RawView broadcast_view(const RawView& view, const TensorShape& shape) {
  RawView out(view.data, shape);
  const int added_axes = shape.rank - view.shape.rank;
  for (int axis = 0; axis < shape.rank; ++axis) {
    const int own = axis - added_axes;
    const bool repeats = own < 0 || view.shape.sides[own] == 1;
    out.strides[axis] = repeats ? 0 : view.strides[own];
  }
  return out;
}

}  // namespace pelnet::detail::whole
