// A buffer is a whole tensor that a stage reads or writes: one of the host's, a constant, or one
// that lies in scratch between two stages.
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/core/tensor.hpp"

namespace pelnet::detail {

/// The data of this view is untyped, but its strides count elements.
using RawView = TensorView<std::byte>;

/// A tensor of pictures has these axes, in ONNX's order NCHW.
namespace nchw {
inline constexpr int batch = 0;
inline constexpr int channel = 1;
inline constexpr int row = 2;
inline constexpr int column = 3;
inline constexpr int rank = 4;
}  // namespace nchw

/// Buffers that are not the host's are dense: they have no gaps, they are aligned for words, and
/// they have room for one more vector.
struct Buffer {
  RawView view;
  bool floats = false;  ///< If not, it holds 16-bit integers, even for a layer of bytes.
  /// If the host passes floats to an integer model, this integer stands for 1.0. Otherwise it is 0.
  float unit = 0;

  const TensorShape& shape() const { return view.shape; }
  std::ptrdiff_t element_bytes() const { return floats ? 4 : 2; }

  template <class T>
  T* as() const {
    return reinterpret_cast<T*>(view.data);
  }

  /// Returns how many words the elements of a dense buffer fill.
  int words() const {
    return static_cast<int>(floats ? shape().count() : (shape().count() + 1) / 2);
  }
};

/// Returns the size of a dense buffer.
inline std::uint64_t dense_bytes(std::uint64_t elements, bool floats) {
  constexpr std::uint64_t line = Arena::alignment;
  const std::uint64_t bytes = elements * (floats ? 4 : 2);
  return (bytes + line - 1) / line * line + line;
}

/// Axis `a` of the result is axis `axes[a]` of the view. Without axes, the view stays as it is.
inline RawView permuted(const RawView& view, const std::vector<int>& axes) {
  RawView out = view;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    out.shape.sides[a] = view.shape.sides[axes[a]];
    out.strides[a] = view.strides[axes[a]];
  }
  return out;
}

/// Returns a view of the same elements in the same order, with as few axes as possible. It has at
/// least one.
inline RawView with_merged_axes(const RawView& view) {
  RawView out(view.data, {1});
  for (int a = 0; a < view.shape.rank; ++a) {
    const int side = view.shape.sides[a];
    if (side == 1) continue;
    int last = out.shape.rank - 1;
    const bool merges = out.shape.sides[last] <= 1 || out.strides[last] == view.strides[a] * side;
    if (!merges) {
      ++out.shape.rank;
      ++last;
      out.shape.sides[last] = 1;
    }
    out.shape.sides[last] *= side;
    out.strides[last] = view.strides[a];
  }
  return out;
}

/// Calls `visit(offset)` with the first element of each line along the last axis, in order.
template <class Visit>
void for_each_line(const RawView& view, const Visit& visit) {
  int index[TensorShape::max_rank] = {};
  std::ptrdiff_t offset = 0;
  while (true) {
    visit(offset);
    // The indices count like digits: an axis at its end restarts, and the one before it advances.
    int a = view.shape.rank - 2;
    for (; a >= 0 && index[a] + 1 == view.shape.sides[a]; --a) {
      offset -= view.strides[a] * index[a];
      index[a] = 0;
    }
    if (a < 0) return;
    ++index[a];
    offset += view.strides[a];
  }
}

/// Returns the lowest address of a buffer, and the one after its highest.
inline std::pair<std::uintptr_t, std::uintptr_t> address_range(const Buffer& buffer) {
  std::ptrdiff_t lowest = 0;
  std::ptrdiff_t highest = 0;
  for (int a = 0; a < buffer.shape().rank; ++a) {
    const std::ptrdiff_t to_last = buffer.view.strides[a] * (buffer.shape().sides[a] - 1);
    lowest += std::min<std::ptrdiff_t>(to_last, 0);
    highest += std::max<std::ptrdiff_t>(to_last, 0);
  }
  const std::ptrdiff_t size = buffer.element_bytes();
  const auto first = reinterpret_cast<std::uintptr_t>(buffer.view.data + lowest * size);
  return {first, first + static_cast<std::uintptr_t>((highest - lowest + 1) * size)};
}

inline bool is_one_planar_picture(const Buffer& buffer) {
  return buffer.shape().rank == nchw::rank && buffer.shape().sides[nchw::batch] == 1 &&
         buffer.view.strides[nchw::column] == 1;
}

inline Plane<std::byte> channel_bytes(const Buffer& picture, int channel) {
  const std::ptrdiff_t size = picture.element_bytes();
  const std::ptrdiff_t* const strides = picture.view.strides;
  const int* const sides = picture.shape().sides;
  return {picture.view.data + channel * strides[nchw::channel] * size, strides[nchw::row] * size,
          sides[nchw::column] * static_cast<int>(size), sides[nchw::row]};
}

/// The planes of pictures are compared row by row, so that they may interleave. Other tensors
/// overlap if the ranges of their addresses do.
inline bool buffers_overlap(const Buffer& a, const Buffer& b) {
  const auto [a_first, a_end] = address_range(a);
  const auto [b_first, b_end] = address_range(b);
  if (a_end <= b_first || b_end <= a_first) return false;
  if (!is_one_planar_picture(a) || !is_one_planar_picture(b)) return true;
  for (int i = 0; i < a.shape().sides[nchw::channel]; ++i) {
    for (int j = 0; j < b.shape().sides[nchw::channel]; ++j) {
      if (overlaps(channel_bytes(a, i), channel_bytes(b, j))) return true;
    }
  }
  return false;
}

}  // namespace pelnet::detail
