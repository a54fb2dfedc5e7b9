// What the functions of pelnet.h share: C's structs as C++ views, and Status as a code.
// Only that header includes this folder, after its declarations.
#pragma once

#include <new>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/model/model.hpp"

struct pelnet_model {
  pelnet::Model inner;
};

namespace pelnet::detail::c {

static_assert(PELNET_OUT_OF_MEMORY == static_cast<int>(Error::out_of_memory));

inline Context context_of(const pelnet_context* from) {
  if (from == nullptr) return {};
  return {from->threads, Isa{from->isa}, from->parallel_for, from->pool};
}

inline Scratch scratch_of(const pelnet_context* from) {
  return from != nullptr ? Scratch(from->scratch, from->scratch_size) : Scratch();
}

inline Rect rect_of(const pelnet_rect& from) { return {from.x, from.y, from.width, from.height}; }

/// Runs `body` unless one of the required pointers is null.
template <class Body>
pelnet_error call(pelnet_context* context, std::initializer_list<const void*> required,
                  const Body& body) {
  bool given = true;
  for (const void* pointer : required) given = given && pointer != nullptr;
  const Status status =
      given ? allocating(body) : Status(Error::invalid_argument, "a required pointer is NULL");
  if (!status && context != nullptr)
    std::memcpy(context->message, status.message(), std::strlen(status.message()) + 1);
  return static_cast<pelnet_error>(status.code());
}

/// `make()` gives a Result of what the handle holds. On an error the handle is null.
template <class Handle, class Make>
pelnet_error create(Handle** out, pelnet_context* context,
                    std::initializer_list<const void*> required, const Make& make) {
  if (out == nullptr) return call(context, {out}, [] { return Status(); });
  *out = nullptr;
  return call(context, required, [&]() -> Status {
    PELNET_TRY_VALUE(made, make());
    *out = new (std::nothrow) Handle{std::move(made)};
    return *out != nullptr ? Status() : out_of_memory();
  });
}

template <class Handle>
pelnet_error create(const pelnet_model* model, Handle** out, pelnet_context* context) {
  return create(out, context, {model},
                [&] { return decltype(Handle::inner)::create(model->inner); });
}

inline Status check_choice(int value, int last, const char* name) {
  if (value >= 0 && value <= last) return {};
  return Status(Error::invalid_argument, name, " ", value, " is unknown");
}

template <class T>
Result<Plane<T>> view(const pelnet_plane& from) {
  constexpr int bytes = sizeof(T);
  if (from.width <= 0 || from.height <= 0) return Plane<T>{};
  if (from.sample_bytes != bytes) {
    return Status(Error::invalid_argument, "a plane has ", from.sample_bytes,
                  " bytes a sample, where this call needs ", bytes);
  }
  if (from.stride % bytes != 0 || reinterpret_cast<std::uintptr_t>(from.data) % bytes != 0)
    return Status(Error::invalid_argument, "a 16-bit plane has an odd address or stride");
  return Plane<T>{static_cast<T*>(from.data), from.stride / bytes, from.width, from.height};
}

template <class T>
Result<Picture<T>> view(const pelnet_picture& from) {
  Picture<T> picture;
  picture.bit_depth = from.bit_depth;
  for (int p = 0; p < 3; ++p) {
    PELNET_TRY_VALUE(plane, view<T>(from.planes[p]));
    picture.planes[p] = plane;
  }
  return picture;
}

inline int sample_bytes(const pelnet_plane& plane) { return plane.sample_bytes; }
inline int sample_bytes(const pelnet_picture& picture) { return picture.planes[0].sample_bytes; }

template <class Body, class... Views>
Status unwrap(const Body& body, const Views&... views) {
  for (const Status* status : {&views.status()...}) PELNET_TRY(*status);
  return body(*views...);
}

/// Calls `body` with a view of each plane or picture, in the first one's sample type.
template <class Body, class First, class... Rest>
Status with_views(const Body& body, const First* first, const Rest*... rest) {
  if (sample_bytes(*first) == 2)
    return unwrap(body, view<std::uint16_t>(*first), view<std::uint16_t>(*rest)...);
  return unwrap(body, view<std::uint8_t>(*first), view<std::uint8_t>(*rest)...);
}

}  // namespace pelnet::detail::c
