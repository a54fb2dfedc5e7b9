// Luma, Cb and Cr of a picture, whether its chroma lies in two planes or is interleaved in one.
#pragma once

#include "pelnet/core/plane.hpp"

namespace pelnet::detail {

/// One component of the host's picture. `plane.width` counts its own samples, which lie `step`
/// apart. The step is 2 where Cb and Cr alternate in one plane.
template <class T>
struct Component {
  Plane<T> plane;
  int step = 1;

  T& at(int x, int y) const { return plane.row(y)[std::ptrdiff_t{x} * step]; }
};

template <class T>
bool is_interleaved(const Picture<T>& picture) {
  return !picture.planes[1].empty() && picture.planes[2].empty();
}

/// Returns luma, Cb or Cr.
template <class T>
Component<T> component_of(const Picture<T>& picture, int index) {
  if (index == 0 || !is_interleaved(picture)) return {picture.planes[index], 1};
  const Plane<T>& pairs = picture.planes[1];
  return {{pairs.data + (index - 1), pairs.stride, pairs.width / 2, pairs.height}, 2};
}

/// A picture as its components. The last two are empty if it is monochrome.
template <class T>
struct Components {
  Component<T> parts[3];
  int bit_depth = 8;

  const Component<T>& operator[](int index) const { return parts[index]; }
  int count() const { return parts[1].plane.empty() ? 1 : 3; }
  int width() const { return parts[0].plane.width; }
  int height() const { return parts[0].plane.height; }

  /// These two return log2 of a component's subsampling.
  int shift_x(int index) const {
    return index == 0 ? 0 : subsampling(width(), parts[index].plane.width);
  }
  int shift_y(int index) const {
    return index == 0 ? 0 : subsampling(height(), parts[index].plane.height);
  }
};

/// `picture` must have been checked.
template <class T>
Components<T> components_of(const Picture<T>& picture) {
  if (picture.plane_count() == 1) return {{component_of(picture, 0), {}, {}}, picture.bit_depth};
  return {{component_of(picture, 0), component_of(picture, 1), component_of(picture, 2)},
          picture.bit_depth};
}

/// Copies `count` samples from column `x` of row `y` on.
template <class T>
void copy_samples(const Component<const T>& from, const Component<T>& to, int x, int y, int count) {
  if (from.step == 1 && to.step == 1) {
    std::memcpy(&to.at(x, y), &from.at(x, y), sizeof(T) * static_cast<std::size_t>(count));
    return;
  }
  for (int i = x; i < x + count; ++i) to.at(i, y) = from.at(i, y);
}

/// This is check_picture() for a tool that also takes interleaved chroma.
template <class T>
Status check_components(const Picture<T>& picture, const char* name) {
  if (!is_interleaved(picture)) return check_picture(picture, name);
  PELNET_TRY(check_bit_depth<T>(picture.bit_depth));
  PELNET_TRY(check_plane(picture.planes[0], name));
  const Plane<T>& pairs = picture.planes[1];
  // No format interleaves chroma of a quarter of the width. A plane of that size is more likely a
  // lone Cb, or NV12 whose width was given in pairs.
  const int shift_x = subsampling(picture.width(), pairs.width / 2);
  const bool fits_luma = pairs.width % 2 == 0 && (shift_x == 0 || shift_x == 1) &&
                         subsampling(picture.height(), pairs.height) >= 0;
  if (!fits_luma) {
    return Status(Error::invalid_argument, name, " has one chroma plane of ", pairs.width, "x",
                  pairs.height, "; interleaved 4:2:0, whose width counts both Cb and Cr, has ",
                  round_up(picture.width(), 2), "x", ceil_div(picture.height(), 2));
  }
  return check_plane(pairs, name);
}

/// This is check_alike() for such a tool. One picture may be interleaved and the other not.
template <class T, class U>
Status check_alike_components(const Picture<T>& picture, const char* name, const Picture<U>& like) {
  PELNET_TRY(check_components(picture, name));
  const Components<T> own = components_of(picture);
  const Components<U> other = components_of(like);
  bool same = own.bit_depth == other.bit_depth;
  for (int c = 0; same && c < 3; ++c) {
    same =
        own[c].plane.width == other[c].plane.width && own[c].plane.height == other[c].plane.height;
  }
  if (same) return {};
  return Status(Error::invalid_argument, name, " differs from the input in size or format");
}

}  // namespace pelnet::detail
