// The padder's working copy of one plane.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "pelnet/core/context.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::detail {

/// Samples at 12 bits whatever the picture's depth, so that constants need no scaling.
struct Canvas {
  static constexpr int depth = 12, peak = (1 << depth) - 1, grey = 1 << (depth - 1);
  /// One step of an 8-bit sample.
  static constexpr int unit = 1 << (depth - 8);

  Plane<std::int16_t> samples;
  /// 0 for inactive. On coarser levels, how much of the sample is active, up to 255.
  Plane<std::uint8_t> active;

  static Canvas take(Arena& arena, int width, int height) {
    const std::size_t count = static_cast<std::size_t>(width) * static_cast<std::size_t>(height);
    return {{arena.take<std::int16_t>(count), width, width, height},
            {arena.take<std::uint8_t>(count), width, width, height}};
  }

  int width() const { return samples.width; }
  int height() const { return samples.height; }

  /// The part of a square that lies on the canvas.
  Rect clip(int x, int y, int side) const {
    return {x, y, std::min(side, width() - x), std::min(side, height() - y)};
  }

  int count_active(const Rect& r) const {
    int count = 0;
    for (int y = r.y; y < r.y + r.height; ++y) {
      const std::uint8_t* row = &active.at(r.x, y);
      count += r.width - static_cast<int>(std::count(row, row + r.width, 0));
    }
    return count;
  }

  bool all_active(const Rect& r) const {
    for (int y = r.y; y < r.y + r.height; ++y) {
      if (std::memchr(&active.at(r.x, y), 0, static_cast<std::size_t>(r.width)) != nullptr)
        return false;
    }
    return true;
  }

  static int from_sample(int sample, int bit_depth) {
    return std::min(sample << depth >> bit_depth, peak);
  }

  /// What the canvas has beyond the plane is inactive.
  template <class T>
  void load(const Plane<const T>& plane, const PlaneMask& mask, int bit_depth,
            const Context& context) const {
    for_each_row(context, height(), [&](int y) {
      const int inside = y < plane.height ? plane.width : 0;
      std::int16_t* const values = samples.row(y);
      std::uint8_t* const flags = active.row(y);
      for (int x = 0; x < width(); ++x) {
        const bool on = x < inside && mask.at(x, y);
        values[x] = static_cast<std::int16_t>(on ? from_sample(plane.at(x, y), bit_depth) : grey);
        flags[x] = on ? 255 : 0;
      }
    });
  }

  /// Active samples come from `input`, and so never change.
  template <class T>
  void store(const Plane<const T>& input, const Plane<T>& output, int bit_depth,
             const Context& context) const {
    const int most = (1 << bit_depth) - 1;
    for_each_row(context, output.height, [&](int y) {
      const std::int16_t* const values = samples.row(y);
      const std::uint8_t* const flags = active.row(y);
      const T* const in = input.row(y);
      T* const out = output.row(y);
      for (int x = 0; x < output.width; ++x) {
        out[x] = flags[x] != 0
                     ? in[x]
                     : static_cast<T>(std::min(((values[x] << bit_depth) + grey) >> depth, most));
      }
    });
  }
};

/// Calls `job(block, worker)` for each square that has an inactive sample. A block runs after its
/// neighbours on the left and above and before the others, as in raster order, on any threads.
template <class Job>
void for_each_open_block(const Canvas& canvas, int side, const Context& context, const Job& job) {
  const int columns = ceil_div(canvas.width(), side), rows = ceil_div(canvas.height(), side);
  for (int wave = 0; wave < columns + 2 * (rows - 1); ++wave) {
    const int first = std::max((wave - columns + 2) / 2, 0), last = std::min(wave / 2, rows - 1);
    parallel_for(context, last - first + 1, [&](int index, int worker) {
      const int row = first + index;
      const Rect block = canvas.clip((wave - 2 * row) * side, row * side, side);
      if (!canvas.all_active(block)) job(block, worker);
    });
  }
}

}  // namespace pelnet::detail
