// What all the functions of pelnet.h share. It converts C's structs to C++ views, checks required
// pointers, and converts a Status to an error code and a message.
//
// Only pelnet.h includes this folder, after its own declarations.
#pragma once

#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <new>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/model/model.hpp"

// Every handle is a struct whose one member, `object`, is the C++ object behind it.
struct pelnet_model {
  pelnet::Model object;
};

namespace pelnet::detail::c {

// The two enumerations list the same errors in the same order, so a cast converts between them.
static_assert(PELNET_OUT_OF_MEMORY == static_cast<int>(Error::out_of_memory));
// A Status holds its message inside itself, so any message fits into a context.
static_assert(sizeof(Status) <= sizeof(pelnet_context::message));

/// A null context stands for the default one.
inline Context context_of(const pelnet_context* context) {
  if (context == nullptr) return {};
  return {context->threads, Isa{context->isa}, context->parallel_for, context->pool};
}

/// A null context has no scratch memory.
inline Scratch scratch_of(const pelnet_context* context) {
  if (context == nullptr) return {};
  return {context->scratch, context->scratch_size};
}

inline Rect rect_of(const pelnet_rect& rect) { return {rect.x, rect.y, rect.width, rect.height}; }

/// Returns the code of `status`. If that is an error, the context receives the message.
inline pelnet_error report(const Status& status, pelnet_context* context) {
  if (!status.ok() && context != nullptr)
    std::memcpy(context->message, status.message(), std::strlen(status.message()) + 1);
  return static_cast<pelnet_error>(status.code());
}

/// The arguments of a C function that must not be null.
using Required = std::initializer_list<const void*>;

inline Status check_required(Required pointers) {
  for (const void* pointer : pointers) {
    if (pointer == nullptr) return Status(Error::invalid_argument, "a required pointer is NULL");
  }
  return {};
}

/// Checks an enumerator or an index that C passes as a plain int.
inline Status check_choice(int value, int last, const char* name) {
  if (value >= 0 && value <= last) return {};
  return Status(Error::invalid_argument, name, " ", value, " is unknown");
}

/// Runs `body`, which returns a Status, and reports that. The body runs only if no required pointer
/// is null. A failed allocation becomes an error, so that no exception reaches C.
template <class Body>
pelnet_error checked_call(pelnet_context* context, Required required, const Body& body) {
  const Status pointers = check_required(required);
  if (!pointers.ok()) return report(pointers, context);
  return report(allocating(body), context);
}

/// Allocates a handle for the object that `make` returns in a Result. On an error `*out` is null.
template <class Handle, class Make>
pelnet_error create_handle(Handle** out, pelnet_context* context, Required required,
                           const Make& make) {
  if (out == nullptr) return report(check_required({out}), context);
  *out = nullptr;
  return checked_call(context, required, [&]() -> Status {
    PELNET_TRY_VALUE(object, make());
    *out = new (std::nothrow) Handle{std::move(object)};
    if (*out == nullptr) return out_of_memory();
    return {};
  });
}

/// Allocates a handle for a tool whose `create` takes only a model.
template <class Handle>
pelnet_error create_tool(const pelnet_model* model, Handle** out, pelnet_context* context) {
  using Tool = decltype(Handle::object);
  return create_handle(out, context, {model}, [&] { return Tool::create(model->object); });
}

/// Converts a plane, whose stride counts bytes, to a view of samples of type T. An empty plane,
/// such as the chroma of a monochrome picture, gives an empty view. The tool checks the rest.
template <class T>
Result<Plane<T>> view_of(const pelnet_plane& plane) {
  constexpr int bytes = sizeof(T);
  if (plane.width <= 0 || plane.height <= 0) return Plane<T>{};
  if (plane.sample_bytes != bytes) {
    return Status(Error::invalid_argument, "a plane has ", plane.sample_bytes,
                  " bytes a sample, where this call needs ", bytes);
  }
  const auto address = reinterpret_cast<std::uintptr_t>(plane.data);
  if (plane.stride % bytes != 0 || address % bytes != 0)
    return Status(Error::invalid_argument, "a 16-bit plane has an odd address or stride");
  return Plane<T>{static_cast<T*>(plane.data), plane.stride / bytes, plane.width, plane.height};
}

template <class T>
Result<Picture<T>> view_of(const pelnet_picture& picture) {
  Picture<T> view;
  view.bit_depth = picture.bit_depth;
  for (int p = 0; p < 3; ++p) {
    PELNET_TRY_VALUE(plane, view_of<T>(picture.planes[p]));
    view.planes[p] = plane;
  }
  return view;
}

inline int sample_bytes(const pelnet_plane& plane) { return plane.sample_bytes; }
inline int sample_bytes(const pelnet_picture& picture) { return picture.planes[0].sample_bytes; }

/// Calls `body` with the values of some Results, or returns the first error among them.
template <class Body, class... Results>
Status call_with_values(const Body& body, const Results&... results) {
  for (const Status* status : {&results.status()...}) PELNET_TRY(*status);
  return body(*results...);
}

/// Calls `body` with a C++ view of each plane or picture. The first one decides the sample type of
/// all, so `body` must be generic over 8-bit and 16-bit samples.
template <class Body, class First, class... Rest>
Status with_views(const Body& body, const First* first, const Rest*... rest) {
  using std::uint16_t, std::uint8_t;
  if (sample_bytes(*first) == 2)
    return call_with_values(body, view_of<uint16_t>(*first), view_of<uint16_t>(*rest)...);
  return call_with_values(body, view_of<uint8_t>(*first), view_of<uint8_t>(*rest)...);
}

}  // namespace pelnet::detail::c
