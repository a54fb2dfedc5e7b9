// Views of the host's samples. pelnet reads and writes nothing outside them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <type_traits>

#include "pelnet/core/result.hpp"

namespace pelnet {

/// The longest side of any picture, in samples.
inline constexpr int max_picture_side = 1 << 16;
/// The most samples in one plane of a file or a stream. It is 16384 x 16384.
inline constexpr std::int64_t max_picture_samples = 1 << 28;

struct Size {
  int width = 0;
  int height = 0;
};

struct Rect {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
};

/// One plane of samples. The stride counts samples, not bytes, and may be negative.
/// Tools take `std::uint8_t` or `std::uint16_t` samples, const for inputs. They take
/// `std::int16_t` too, as HM and VTM hold samples, if none is negative.
template <class T>
struct Plane {
  T* data = nullptr;
  std::ptrdiff_t stride = 0;
  int width = 0;
  int height = 0;

  T* row(int y) const { return data + y * stride; }
  T& at(int x, int y) const { return row(y)[x]; }
  bool empty() const { return width <= 0 || height <= 0; }
  bool contains(const Rect& r) const {
    return r.x >= 0 && r.y >= 0 && r.width >= 0 && r.height >= 0 && r.width <= width - r.x &&
           r.height <= height - r.y;
  }
  /// Returns a view of `r`, which the plane must contain.
  Plane crop(const Rect& r) const { return {row(r.y) + r.x, stride, r.width, r.height}; }

  template <class U, std::enable_if_t<std::is_same_v<U, const T> && !std::is_const_v<T>, int> = 0>
  operator Plane<U>() const {
    return {data, stride, width, height};
  }
};

/// The planes are luma, Cb and Cr. The size of the last two gives the chroma subsampling, and a
/// monochrome picture leaves them empty. The video filter, the in-loop filter and the interpolator
/// also take interleaved chroma, as in NV12: Cb and Cr alternate in `planes[1]`, which is twice as
/// wide as the chroma, and `planes[2]` is empty.
template <class T>
struct Picture {
  Plane<T> planes[3];
  int bit_depth = 8;

  int plane_count() const { return planes[1].empty() ? 1 : 3; }
  int width() const { return planes[0].width; }
  int height() const { return planes[0].height; }

  template <class U, std::enable_if_t<std::is_same_v<U, const T> && !std::is_const_v<T>, int> = 0>
  operator Picture<U>() const {
    return {{planes[0], planes[1], planes[2]}, bit_depth};
  }
};

namespace detail {

template <class T>
struct Identity {
  using type = T;
};

/// Keeps an argument out of deduction, so that a mutable view converts to a const one.
template <class T>
using Same = typename Identity<T>::type;

/// In these three, `b` is positive. Only floor_div() takes any negative `a`.
constexpr int ceil_div(int a, int b) { return (a + b - 1) / b; }
constexpr int floor_div(int a, int b) { return (a >= 0 ? a : a - b + 1) / b; }
constexpr int round_up(int a, int b) { return ceil_div(a, b) * b; }

/// Copies a row to another sample type, in fixed groups that compilers vectorise at -O2.
template <class From, class To>
void convert_row(const From* from, int count, To* to) {
  constexpr int group_size = 16;
  int i = 0;
  for (; i + group_size <= count; i += group_size) {
    To group[group_size];
    for (int k = 0; k < group_size; ++k) group[k] = static_cast<To>(from[i + k]);
    std::memcpy(to + i, group, sizeof group);
  }
  for (; i < count; ++i) to[i] = static_cast<To>(from[i]);
}

/// Calls `job` with a block's side as a constant, so that its rows vectorise without remainders.
/// The side is 4, 8, 16, 32 or 64.
template <class Job>
auto with_side(int side, const Job& job) {
  if (side == 4) return job(std::integral_constant<int, 4>());
  if (side == 8) return job(std::integral_constant<int, 8>());
  if (side == 16) return job(std::integral_constant<int, 16>());
  if (side == 32) return job(std::integral_constant<int, 32>());
  return job(std::integral_constant<int, 64>());
}

/// Returns log2 of the subsampling that takes `luma` samples to `chroma`, or -1 if none does. Where
/// several do, as for a single sample, halving is preferred.
constexpr int subsampling(int luma, int chroma) {
  for (const int shift : {1, 0, 2}) {
    if (chroma == ceil_div(luma, 1 << shift)) return shift;
  }
  return -1;
}

/// In these checks, `name` is what an error message calls the view.
template <class T>
Status check_plane(const Plane<T>& plane, const char* name) {
  if (plane.data == nullptr || plane.empty()) {
    return Status(Error::invalid_argument, name, " is empty");
  }
  if (plane.width > max_picture_side || plane.height > max_picture_side) {
    return Status(Error::unsupported, name, " is ", plane.width, "x", plane.height,
                  "; the limit is ", max_picture_side, " a side");
  }
  if (plane.height > 1 && std::abs(plane.stride) < plane.width) {
    return Status(Error::invalid_argument, name, " has stride ", plane.stride,
                  ", less than its width ", plane.width);
  }
  return {};
}

template <class T>
Status check_plane(const Plane<T>& plane, const char* name, int width, int height) {
  PELNET_TRY(check_plane(plane, name));
  if (plane.width == width && plane.height == height) return {};
  return Status(Error::invalid_argument, name, " is ", plane.width, "x", plane.height, ", not ",
                width, "x", height);
}

template <class T>
Status check_bit_depth(int bit_depth) {
  constexpr int most = 8 * static_cast<int>(sizeof(T));
  if (bit_depth >= 8 && bit_depth <= most) return {};
  return Status(Error::invalid_argument, "bit depth ", bit_depth, " is outside 8..", most);
}

template <class T>
Status check_picture(const Picture<T>& picture, const char* name) {
  PELNET_TRY(check_bit_depth<T>(picture.bit_depth));
  for (int p = 0; p < picture.plane_count(); ++p) PELNET_TRY(check_plane(picture.planes[p], name));
  if (picture.plane_count() == 1) return {};
  const Plane<T>& cb = picture.planes[1];
  const Plane<T>& cr = picture.planes[2];
  const bool same_size = cb.width == cr.width && cb.height == cr.height;
  const bool fits_luma =
      subsampling(picture.width(), cb.width) >= 0 && subsampling(picture.height(), cb.height) >= 0;
  if (same_size && fits_luma) return {};
  return Status(Error::invalid_argument, name, " has chroma planes that do not fit its luma");
}

/// Checks `picture`, and that it has the sizes and bit depth of `like`.
template <class T, class U>
Status check_alike(const Picture<T>& picture, const char* name, const Picture<U>& like) {
  PELNET_TRY(check_picture(picture, name));
  bool same = picture.bit_depth == like.bit_depth && picture.plane_count() == like.plane_count();
  for (int p = 0; same && p < like.plane_count(); ++p) {
    same = picture.planes[p].width == like.planes[p].width &&
           picture.planes[p].height == like.planes[p].height;
  }
  if (same) return {};
  return Status(Error::invalid_argument, name, " differs from the input in size or format");
}

}  // namespace detail
}  // namespace pelnet
