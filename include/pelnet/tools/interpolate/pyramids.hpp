// Both pictures in 8 bits at several scales, and how well their blocks match along a vector.
#pragma once

#include <algorithm>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/table.hpp"
#include "pelnet/tools/interpolate/kernels/matching.hpp"

namespace pelnet::detail::interpolation {

/// In eighths of a sample: the block is at -vector in the first picture and +vector in the second.
struct Vector {
  int x = 0;
  int y = 0;

  bool operator==(const Vector& other) const { return x == other.x && y == other.y; }
  int distance(const Vector& other) const { return std::abs(x - other.x) + std::abs(y - other.y); }
};

/// A vector for each block.
using Field = Plane<Vector>;

inline constexpr int reach = 48;  ///< the longest vector, in samples

/// A plane whose outer entries stand for everything beyond them.
template <class T>
const T& nearest(const Plane<T>& plane, int x, int y) {
  return plane.at(std::clamp(x, 0, plane.width - 1), std::clamp(y, 0, plane.height - 1));
}

template <class T>
Plane<T> take_plane(Arena& arena, int width, int height) {
  return {arena.take<T>(static_cast<std::size_t>(width * height)), width, width, height};
}

/// Sets `plane` to this size, and each entry to `choose(x, y)`.
template <class T, class Choose>
void fill(Plane<T>& plane, Size size, const Context& context, const Choose& choose) {
  plane.width = size.width;
  plane.height = size.height;
  parallel_for(context, size.height, [&](int y, int /*worker*/) {
    for (int x = 0; x < size.width; ++x) plane.at(x, y) = choose(x, y);
  });
}

/// One scale of both pictures. Positions count blocks, unless they are said to count samples.
struct Scene {
  Plane<std::uint8_t> planes[2];
  int margin = 0;  ///< samples on every side
  const MatchKernels* kernels = nullptr;

  Size blocks() const {
    return {(planes[0].width - 2 * margin) / block, (planes[0].height - 2 * margin) / block};
  }
  std::ptrdiff_t stride() const { return planes[0].stride; }
  const std::uint8_t* sample(int picture, int x, int y) const {
    return &planes[picture].at(x + margin, y + margin);
  }
  /// Of the area that is compared for a block, moved by some samples.
  const std::uint8_t* corner(int picture, int x, int y, int dx, int dy) const {
    return sample(picture, x * block - block / 2 + dx, y * block - block / 2 + dy);
  }

  /// Absolute differences, summed over the area around a block.
  int mismatch(int x, int y, Vector v) const {
    const int dx = v.x >> vector_bits, dy = v.y >> vector_bits;
    const int fx = v.x & (whole_sample - 1), fy = v.y & (whole_sample - 1);
    const std::uint8_t *a = corner(0, x, y, -dx, -dy), *b = corner(1, x, y, dx, dy);
    return (fx | fy) == 0 ? kernels->whole(a, b, stride())
                          : kernels->between(a, b, stride(), fx, fy);
  }

  /// The two areas, whole samples apart, that come nearest to those of a vector.
  std::pair<const std::uint8_t*, const std::uint8_t*> rough_areas(int x, int y, Vector v) const {
    const auto apart = [](int part) { return (part + whole_sample / 4) >> (vector_bits - 1); };
    const int dx = apart(v.x), dy = apart(v.y);
    return {corner(0, x, y, -(dx >> 1), -(dy >> 1)),
            corner(1, x, y, dx - (dx >> 1), dy - (dy >> 1))};
  }
  int rough_mismatch(int x, int y, Vector v) const {
    const auto [a, b] = rough_areas(x, y, v);
    return kernels->whole(a, b, stride());
  }

  /// A picture's mismatch with itself, moved both ways by some samples.
  int detail(int picture, int x, int y, int dx, int dy) const {
    return kernels->whole(corner(picture, x, y, -dx, -dy), corner(picture, x, y, dx, dy), stride());
  }
};

class Pyramids {
 public:
  static constexpr int levels = 4;

  /// For windows up to this size, whose sides are whole blocks.
  Pyramids(Arena& arena, int width, int height) {
    for (int level = 0; level < levels; ++level) {
      Scene& scene = scenes_[level];
      scene.margin = (reach >> level) + block;
      for (auto& plane : scene.planes)
        plane = take_plane<std::uint8_t>(arena, side(width, level), side(height, level));
    }
  }

  /// `sample(picture, x, y, count, row)` gives 8-bit luma anywhere in or around the window.
  template <class Sample>
  void build(int width, int height, const Sample& sample, const Context& context) {
    for (int level = 0; level < levels; ++level) {
      Scene& scene = scenes_[level];
      scene.kernels = &table_at<MatchKernels>(resolve(context.isa));
      for (int p = 0; p < 2; ++p) {
        Plane<std::uint8_t>& plane = scene.planes[p];
        plane.width = side(width, level);
        plane.height = side(height, level);
        parallel_for(context, plane.height, [&](int y, int /*worker*/) {
          if (level == 0)
            return sample(p, -scene.margin, y - scene.margin, plane.width, plane.row(y));
          const Scene& finer = scenes_[level - 1];
          halve(finer.planes[p], finer.margin - 2 * scene.margin, y, plane.width, plane.row(y));
        });
      }
    }
  }

  const Scene& operator[](int level) const { return scenes_[level]; }

 private:
  int side(int window, int level) const {
    return round_up(ceil_div(window, 1 << level), block) + 2 * scenes_[level].margin;
  }

  static void halve(const Plane<std::uint8_t>& from, int offset, int y, int count,
                    std::uint8_t* to) {
    const std::uint8_t* const upper = &nearest(from, 0, 2 * y + offset);
    const std::uint8_t* const lower = &nearest(from, 0, 2 * y + offset + 1);
    for (int x = 0, last = from.width - 2; x < count; ++x) {
      const int at = std::clamp(2 * x + offset, 0, last);
      to[x] = static_cast<std::uint8_t>(
          (upper[at] + upper[at + 1] + lower[at] + lower[at + 1] + 2) >> 2);
    }
  }

  Scene scenes_[levels];
};

}  // namespace pelnet::detail::interpolation
