// The canvas is the padder's working copy of one plane, with its mask.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/context.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/immersive/mask.hpp"

namespace pelnet::detail::padding {

/// A canvas is a view, so its const functions may write to the samples. Those have 12 bits at any
/// bit depth of the picture, so that no constant needs scaling.
struct Canvas {
  static constexpr int depth = 12;
  static constexpr int peak = (1 << depth) - 1;
  static constexpr int grey = 1 << (depth - 1);
  /// One level of an 8-bit sample.
  static constexpr int unit = 1 << (depth - 8);
  static constexpr std::uint8_t fully_active = 255;

  Plane<std::int16_t> samples;
  /// An inactive sample has 0. On the smooth fill's coarser pyramid levels, this tells how much of
  /// a sample's area is active.
  Plane<std::uint8_t> active;

  static Canvas take(Arena& arena, int width, int height) {
    const std::size_t count = static_cast<std::size_t>(width) * static_cast<std::size_t>(height);
    return {{arena.take<std::int16_t>(count), width, width, height},
            {arena.take<std::uint8_t>(count), width, width, height}};
  }

  int width() const { return samples.width; }
  int height() const { return samples.height; }

  /// A smaller canvas in the same memory.
  Canvas top_left(int new_width, int new_height) const {
    const Rect area{0, 0, new_width, new_height};
    PELNET_ASSERT(samples.contains(area));
    return {samples.crop(area), active.crop(area)};
  }

  /// The part of a square that lies on the canvas.
  Rect clip(int x, int y, int side) const {
    return {x, y, std::min(side, width() - x), std::min(side, height() - y)};
  }

  int count_active(const Rect& area) const {
    int count = 0;
    for (int y = area.y; y < area.y + area.height; ++y) {
      const std::uint8_t* const row = &active.at(area.x, y);
      count += area.width - static_cast<int>(std::count(row, row + area.width, 0));
    }
    return count;
  }

  bool all_active(const Rect& area) const {
    for (int y = area.y; y < area.y + area.height; ++y) {
      if (std::memchr(&active.at(area.x, y), 0, static_cast<std::size_t>(area.width)) != nullptr)
        return false;
    }
    return true;
  }

  static int from_sample(int sample, int bit_depth) {
    return std::min(sample << depth >> bit_depth, peak);
  }

  static int to_sample(int value, int bit_depth) {
    constexpr int rounding = 1 << (depth - 1);
    return std::min(((value << bit_depth) + rounding) >> depth, (1 << bit_depth) - 1);
  }

  /// Inactive samples are not read, and start as grey. The canvas may be larger than the plane, and
  /// is inactive beyond it.
  template <class T>
  void load(const Plane<const T>& plane, const PlaneMask& mask, int bit_depth,
            const Context& context) const {
    for_each_row(context, height(), [&](int y) {
      const int columns_in_plane = y < plane.height ? plane.width : 0;
      std::int16_t* const values = samples.row(y);
      std::uint8_t* const flags = active.row(y);
      for (int x = 0; x < width(); ++x) {
        const bool is_active = x < columns_in_plane && mask.at(x, y);
        const int value = is_active ? from_sample(plane.at(x, y), bit_depth) : grey;
        values[x] = static_cast<std::int16_t>(value);
        flags[x] = is_active ? fully_active : 0;
      }
    });
  }

  /// Active samples are copied from `input`, so they keep every bit, whatever the canvas holds.
  template <class T>
  void store(const Plane<const T>& input, const Plane<T>& output, int bit_depth,
             const Context& context) const {
    for_each_row(context, output.height, [&](int y) {
      const std::int16_t* const values = samples.row(y);
      const std::uint8_t* const flags = active.row(y);
      const T* const in = input.row(y);
      T* const out = output.row(y);
      for (int x = 0; x < output.width; ++x)
        out[x] = flags[x] != 0 ? in[x] : static_cast<T>(to_sample(values[x], bit_depth));
    });
  }
};

/// Calls `job(block, worker)` for each square of the canvas that has an inactive sample.
///
/// The blocks run in wavefronts, each row two blocks behind the one above. So a block runs after
/// its left neighbour and its three upper ones, and before the other four, just as in raster order.
/// A job that reads only those neighbours gives the same result on any number of threads.
template <class Job>
void for_each_block_to_pad(const Canvas& canvas, int side, const Context& context, const Job& job) {
  const int columns = ceil_div(canvas.width(), side);
  const int rows = ceil_div(canvas.height(), side);
  const int waves = columns + 2 * (rows - 1);
  for (int wave = 0; wave < waves; ++wave) {
    const int first_row = std::max((wave - columns + 2) / 2, 0);
    const int last_row = std::min(wave / 2, rows - 1);
    parallel_for(context, last_row - first_row + 1, [&](int index, int worker) {
      const int row = first_row + index;
      const int column = wave - 2 * row;
      PELNET_ASSERT(column >= 0 && column < columns);
      const Rect block = canvas.clip(column * side, row * side, side);
      if (!canvas.all_active(block)) job(block, worker);
    });
  }
}

}  // namespace pelnet::detail::padding
