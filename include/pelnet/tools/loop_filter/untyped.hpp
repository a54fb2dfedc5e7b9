// Views of the host's pictures and maps whose type is known only at run time. One call of an
// imported filter may mix types, and goes through a virtual function.
#pragma once

#include <string_view>

#include "pelnet/core/plane.hpp"

namespace pelnet::detail::filter {

enum class NumberType { u8, i8, u16, i16, i32 };

struct UntypedPicture {
  /// Its strides and widths count numbers of `type`, and not bytes.
  Picture<std::uint8_t> view;
  NumberType type = NumberType::u8;

  template <class T>
  Picture<T> as() const {
    Picture<T> typed{{}, view.bit_depth};
    for (int p = 0; p < 3; ++p) {
      const Plane<std::uint8_t>& plane = view.planes[p];
      typed.planes[p] = {reinterpret_cast<T*>(plane.data), plane.stride, plane.width, plane.height};
    }
    return typed;
  }
};

/// Inputs and outputs share one type of view. Nothing writes to an input.
template <class T>
Plane<std::uint8_t> untyped_plane(const Plane<T>& plane) {
  auto* const data = const_cast<std::remove_const_t<T>*>(plane.data);
  return {reinterpret_cast<std::uint8_t*>(data), plane.stride, plane.width, plane.height};
}

/// No sample is negative, so std::int16_t is read as std::uint16_t.
template <class T>
UntypedPicture untyped_samples(const Picture<T>& picture) {
  static_assert(std::is_integral_v<T> && sizeof(T) <= 2, "samples have 8 or 16 bits");
  UntypedPicture untyped{{{}, picture.bit_depth},
                         sizeof(T) == 1 ? NumberType::u8 : NumberType::u16};
  for (int p = 0; p < 3; ++p) untyped.view.planes[p] = untyped_plane(picture.planes[p]);
  return untyped;
}

template <class T>
UntypedPicture untyped_numbers(const Plane<T>& map) {
  constexpr bool is_signed = std::is_signed_v<T>;
  static_assert(std::is_integral_v<T> && (sizeof(T) <= 2 || (sizeof(T) == 4 && is_signed)),
                "a map holds integers of 8 or 16 bits, or std::int32_t");
  UntypedPicture untyped{{{untyped_plane(map), {}, {}}}, NumberType::i32};
  if constexpr (sizeof(T) == 1) untyped.type = is_signed ? NumberType::i8 : NumberType::u8;
  if constexpr (sizeof(T) == 2) untyped.type = is_signed ? NumberType::i16 : NumberType::u16;
  return untyped;
}

/// Calls `job` with a zero of the type, and returns its result.
template <class Job>
auto with_number_type(NumberType type, const Job& job) {
  if (type == NumberType::u8) return job(std::uint8_t{0});
  if (type == NumberType::i8) return job(std::int8_t{0});
  if (type == NumberType::u16) return job(std::uint16_t{0});
  if (type == NumberType::i16) return job(std::int16_t{0});
  return job(std::int32_t{0});
}

/// Does the same for the two types that a picture can have.
template <class Job>
auto with_sample_type(NumberType type, const Job& job) {
  if (type == NumberType::u8) return job(std::uint8_t{0});
  return job(std::uint16_t{0});
}

enum class InputKind { number, map, picture };

/// The contents of a FilterInput.
struct InputData {
  std::string_view name;
  InputKind kind = InputKind::number;
  UntypedPicture planes;  ///< A map is the first plane.
  int block = 1;          ///< The luma samples a side that one number of a map covers.
  int number = 0;
};

}  // namespace pelnet::detail::filter
