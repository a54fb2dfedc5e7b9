// Helpers for calling the C interface with NumPy arrays.
#pragma once

#include <algorithm>

#include "bindings.hpp"

namespace pelnet::python {

/// The planes of a picture.
using InputArrays = std::vector<Input>;
using OutputArrays = std::vector<Output>;
/// A rectangle's x, y, width and height.
using RectFields = std::array<int, 4>;

template <class Array>
pelnet_plane plane_of(const Array& array) {
  const char* const requirement = "a plane has two axes, and no gaps within a row";
  if (array.ndim() != 2) throw Failure(requirement);
  const std::size_t height = array.shape(0);
  const std::size_t width = array.shape(1);
  const bool has_gaps = width > 1 && array.stride(1) != 1;
  if (has_gaps || std::max(height, width) > INT32_MAX) throw Failure(requirement);

  pelnet_plane plane{};
  // C has one type of plane for inputs and outputs. It only reads the inputs.
  plane.data = const_cast<void*>(static_cast<const void*>(array.data()));
  plane.sample_bytes = static_cast<int>(array.itemsize());
  plane.stride = static_cast<std::ptrdiff_t>(array.stride(0) * plane.sample_bytes);
  plane.width = static_cast<int>(width);
  plane.height = static_cast<int>(height);
  return plane;
}

template <class Array>
pelnet_picture picture_of(const std::vector<Array>& planes, int bit_depth) {
  if (planes.empty() || planes.size() > 3) throw Failure("a picture has one, two or three planes");
  pelnet_picture picture{{}, bit_depth};
  std::transform(planes.begin(), planes.end(), picture.planes, plane_of<Array>);
  return picture;
}

inline pelnet_rect rect_of(const RectFields& fields) {
  const auto [x, y, width, height] = fields;
  return {x, y, width, height};
}

/// An argument that C takes by pointer. It holds the value until the call returns, and converts to
/// that value's address, or to null if there is no value.
template <class T>
struct ByPointer {
  std::optional<T> value;

  operator const T*() const { return value ? &*value : nullptr; }
};

template <class Array>
ByPointer<pelnet_plane> plane(const Array& array) {
  return {plane_of(array)};
}

template <class Array>
ByPointer<pelnet_picture> picture(const std::vector<Array>& planes, int bit_depth) {
  return {picture_of(planes, bit_depth)};
}

/// An empty list of planes stands for no picture.
inline ByPointer<pelnet_picture> picture_or_null(const InputArrays& planes, int bit_depth) {
  if (planes.empty()) return {};
  return picture(planes, bit_depth);
}

inline ByPointer<pelnet_rect> rect_or_null(const std::optional<RectFields>& fields) {
  if (!fields) return {};
  return {rect_of(*fields)};
}

inline pelnet_context context_with(int threads) {
  pelnet_context context{};
  context.threads = threads;
  context.parallel_for = parallel_for;
  return context;
}

/// One call of a C function. It supplies the context, which is every such function's last argument.
class Call {
 public:
  explicit Call(int threads = 1) : context_(context_with(threads)) {}

  /// Asks a tool's `..._scratch_size` function how much scratch the call needs.
  template <class SizeFunction, class... Arguments>
  void size_scratch(const SizeFunction& scratch_size, const Arguments&... arguments) {
    context_.scratch_size = scratch_size(arguments..., &context_);
  }

  /// Calls the function without holding the interpreter's lock. An error becomes a Failure.
  template <class Function, class... Arguments>
  void run(const Function& function, const Arguments&... arguments) {
    const nb::gil_scoped_release released;
    const ThreadScratch scratch(context_.scratch_size);
    context_.scratch = scratch.view.data;
    if (function(arguments..., &context_) != PELNET_OK) throw Failure(context_.message);
  }

 private:
  pelnet_context context_;
};

/// Owns a tool of the C interface, and converts to the pointer that its functions take.
template <class Tool, void (*destroy)(Tool*)>
struct Handle {
  std::shared_ptr<Tool> tool;

  /// `create` takes `arguments`, then the address for the new tool, and then a context.
  template <class Create, class... Arguments>
  static Handle make(const Create& create, const Arguments&... arguments) {
    Tool* created = nullptr;
    Call().run(create, arguments..., &created);
    return {std::shared_ptr<Tool>(created, destroy)};
  }

  operator const Tool*() const { return tool.get(); }
};

}  // namespace pelnet::python
