// A model runs as stages: streams of picture layers, and single layers that take whole tensors.
#pragma once

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/core/tensor.hpp"
#include "pelnet/engine/format.hpp"
#include "pelnet/engine/formula.hpp"

namespace pelnet::detail {

/// A tensor between stages, or one of the host's. Those between stages have no gaps, are aligned
/// for words, and have room for a vector more.
struct Buffer {
  TensorView<std::byte> view;  ///< whose strides count elements
  bool floats = false;         ///< or else 16-bit integers, which bytes are kept in too
  float unit = 0;              ///< for the host's floats of an integer model: its steps in 1.0

  const TensorShape& shape() const { return view.shape; }
  std::ptrdiff_t element_bytes() const { return floats ? 4 : 2; }
  template <class T>
  T* as() const {
    return reinterpret_cast<T*>(view.data);
  }
  int words() const {
    return static_cast<int>(floats ? shape().count() : (shape().count() + 1) / 2);
  }
};

/// Axis `a` of the result is axis `axes[a]` of the view. Without axes it stays as it is.
inline TensorView<std::byte> permuted(const TensorView<std::byte>& view,
                                      const std::vector<int>& axes) {
  TensorView<std::byte> out = view;
  for (std::size_t a = 0; a < axes.size(); ++a) {
    out.shape.sides[a] = view.shape.sides[axes[a]];
    out.strides[a] = view.strides[axes[a]];
  }
  return out;
}

/// Planes of pictures are compared row by row, so that they may interleave. Other tensors overlap
/// if the ranges of their addresses do.
inline bool buffers_overlap(const Buffer& a, const Buffer& b) {
  const auto range = [](const Buffer& buffer) {
    std::ptrdiff_t ends[2] = {0, 1};
    for (int axis = 0; axis < buffer.shape().rank; ++axis) {
      const std::ptrdiff_t reach = buffer.view.strides[axis] * (buffer.shape().sides[axis] - 1);
      ends[reach > 0 ? 1 : 0] += reach;
    }
    const std::ptrdiff_t size = buffer.element_bytes();
    const auto bytes = static_cast<std::uintptr_t>((ends[1] - ends[0]) * size);
    const auto first = reinterpret_cast<std::uintptr_t>(buffer.view.data + ends[0] * size);
    return std::pair{first, first + bytes};
  };
  if (range(a).second <= range(b).first || range(b).second <= range(a).first) return false;
  const auto planar = [](const Buffer& buffer) {
    return buffer.shape().rank == 4 && buffer.shape().sides[0] == 1 && buffer.view.strides[3] == 1;
  };
  if (!planar(a) || !planar(b)) return true;
  const auto plane = [](const Buffer& buffer, int channel) {
    const std::ptrdiff_t size = buffer.element_bytes(), *const strides = buffer.view.strides;
    return Plane<std::byte>{buffer.view.data + channel * strides[1] * size, strides[2] * size,
                            buffer.shape().sides[3] * static_cast<int>(size),
                            buffer.shape().sides[2]};
  };
  for (int i = 0; i < a.shape().sides[1]; ++i) {
    for (int j = 0; j < b.shape().sides[1]; ++j) {
      if (overlaps(plane(a, i), plane(b, j))) return true;
    }
  }
  return false;
}

/// One call of a network.
struct Run {
  Buffer* buffers = nullptr;
  FreeSides free;
  Scratch scratch;  ///< for the stage at work
  Context context;
  Isa level = Isa::automatic;
  std::atomic<std::size_t>* saturations = nullptr;
};

class Stage {
 public:
  virtual ~Stage() = default;
  /// The scratch that `measure` needs, and that is enough if no size matters.
  virtual std::size_t least_scratch(const Context& /*context*/) const { return 0; }
  /// Sets its outputs' shapes, and gives the scratch that it needs.
  virtual Result<std::uint64_t> measure(const Run& run) const = 0;
  virtual void compute(const Run& run) const = 0;
  /// Memory that it took beyond the model's own tensors.
  virtual std::size_t unpacked_words() const { return 0; }
  /// The elements of an output that never changes, and so takes no scratch.
  virtual const void* constant() const { return nullptr; }

  std::string name;
  std::vector<int> inputs, outputs;  ///< buffers
  bool saturates = false;  ///< whether its one output is to be searched for limited samples

 protected:
  const Buffer& in(const Run& run, std::size_t index = 0) const {
    return run.buffers[inputs[index]];
  }
  Buffer& out(const Run& run, std::size_t index = 0) const { return run.buffers[outputs[index]]; }

  template <class... Parts>
  Status refuse(const Parts&... parts) const {
    return Status(Error::invalid_argument, "the inputs' sizes do not suit layer '", name,
                  "': ", parts...);
  }
};

/// What a buffer between stages takes.
inline std::uint64_t dense_bytes(std::uint64_t elements, bool floats) {
  constexpr std::uint64_t line = Arena::alignment;
  return (elements * (floats ? 4 : 2) + line - 1) / line * line + line;
}

}  // namespace pelnet::detail
