// Cuts the samples that a view must keep into patches, and packs the patches into an atlas. Both
// work on cells, which are the squares of the atlas's grid.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <utility>
#include <vector>

#include "pelnet/core/assert.hpp"
#include "pelnet/immersive/mask.hpp"
#include "pelnet/immersive/patches.hpp"

namespace pelnet::detail {

/// This has a flag for each cell. Its sizes and rectangles count cells.
class Cells {
 public:
  Cells(int width, int height) : width_(width), flags_(static_cast<std::size_t>(width * height)) {}

  int width() const { return width_; }
  int height() const { return static_cast<int>(flags_.size()) / width_; }

  void add_rows(int count) {
    flags_.resize(flags_.size() + static_cast<std::size_t>(count * width_));
  }

  void set(const Rect& area) {
    for (int y = area.y; y < area.y + area.height; ++y)
      std::fill_n(&flags_[index(area.x, y)], area.width, 1);
  }

  bool any(const Rect& area) const {
    for (int y = area.y; y < area.y + area.height; ++y) {
      for (int x = area.x; x < area.x + area.width; ++x) {
        if (flags_[index(x, y)] != 0) return true;
      }
    }
    return false;
  }

  int count(const Rect& area) const {
    int sum = 0;
    for (int y = area.y; y < area.y + area.height; ++y) {
      for (int x = area.x; x < area.x + area.width; ++x) sum += flags_[index(x, y)];
    }
    return sum;
  }

  /// Returns the smallest rectangle around the set cells of `area`. It is empty if there are none.
  Rect bounding_box(const Rect& area) const {
    int left = area.x;
    int top = area.y;
    int right = area.x + area.width;
    int bottom = area.y + area.height;
    const auto row_is_clear = [&](int y) { return !any({left, y, right - left, 1}); };
    const auto column_is_clear = [&](int x) { return !any({x, top, 1, bottom - top}); };
    while (top < bottom && row_is_clear(top)) ++top;
    if (top == bottom) return {};
    while (row_is_clear(bottom - 1)) --bottom;
    while (column_is_clear(left)) ++left;
    while (column_is_clear(right - 1)) --right;
    return {left, top, right - left, bottom - top};
  }

 private:
  std::size_t index(int x, int y) const {
    PELNET_ASSERT(x >= 0 && x < width_ && y >= 0 && y < height());
    return static_cast<std::size_t>(y) * static_cast<std::size_t>(width_) +
           static_cast<std::size_t>(x);
  }

  int width_;
  std::vector<std::uint8_t> flags_;
};

inline Cells cells_with_active_samples(const Mask& mask) {
  constexpr int grid = AtlasLayout::grid;
  Cells cells(ceil_div(mask.width, grid), ceil_div(mask.height, grid));
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      if (mask.at(x, y) != 0) cells.set({x / grid, y / grid, 1, 1});
    }
  }
  return cells;
}

/// Cuts `box` in two, and returns the bounding boxes of the halves. It takes the cut that leaves
/// them the least area, and among those the most even one.
inline std::pair<Rect, Rect> best_cut(const Cells& cells, const Rect& box) {
  std::pair<Rect, Rect> best;
  std::pair<std::int64_t, std::int64_t> best_cost{area_of(box) + 1, 0};
  const auto consider = [&](const Rect& first_half, const Rect& second_half) {
    const Rect first = cells.bounding_box(first_half);
    const Rect second = cells.bounding_box(second_half);
    const std::pair<std::int64_t, std::int64_t> cost{area_of(first) + area_of(second),
                                                     std::abs(area_of(first) - area_of(second))};
    if (cost < best_cost) {
      best_cost = cost;
      best = {first, second};
    }
  };
  for (int w = 1; w < box.width; ++w)
    consider({box.x, box.y, w, box.height}, {box.x + w, box.y, box.width - w, box.height});
  for (int h = 1; h < box.height; ++h)
    consider({box.x, box.y, box.width, h}, {box.x, box.y + h, box.width, box.height - h});
  return best;
}

/// Appends patches that cover the active samples of a view. A rectangle is cut until at least four
/// fifths of its cells have an active sample.
inline void cut_patches(const Mask& mask, int view, std::vector<Patch>& patches) {
  constexpr int grid = AtlasLayout::grid;
  const Cells cells = cells_with_active_samples(mask);
  std::vector<Rect> pending{cells.bounding_box({0, 0, cells.width(), cells.height()})};
  while (!pending.empty()) {
    const Rect box = pending.back();
    pending.pop_back();
    if (area_of(box) == 0) continue;
    const bool full_enough = std::int64_t{5} * cells.count(box) >= 4 * area_of(box);
    if (full_enough) {
      Patch& patch = patches.emplace_back();
      patch.view = view;
      patch.source.x = box.x * grid;
      patch.source.y = box.y * grid;
      patch.source.width = std::min(box.width * grid, mask.width - patch.source.x);
      patch.source.height = std::min(box.height * grid, mask.height - patch.source.y);
    } else {
      const auto [first, second] = best_cut(cells, box);
      pending.push_back(first);
      pending.push_back(second);
    }
  }
}

/// Returns the first free place in raster order for a rectangle, from row `top` on. All below the
/// last row is free, so there is always one.
inline Rect first_fit(const Cells& used, int top, int width, int height) {
  PELNET_ASSERT(width <= used.width());
  for (int y = top;; ++y) {
    const int existing_rows = std::min(height, used.height() - y);
    for (int x = 0; x + width <= used.width(); ++x) {
      if (!used.any({x, y, width, existing_rows})) return {x, y, width, height};
    }
  }
}

/// Places the patches, largest first, and sets the atlas's size. The atlas is as wide as a view, in
/// whole cells. A patch is turned if that puts its lower edge higher, but the basic view never is.
inline void pack_patches(AtlasLayout& layout) {
  constexpr int grid = AtlasLayout::grid;
  const auto is_larger = [](const Patch& a, const Patch& b) {
    return area_of(a.source) > area_of(b.source);
  };
  std::stable_sort(layout.patches.begin(), layout.patches.end(), is_larger);
  const int columns = ceil_div(layout.view_width, grid);
  Cells used(columns, 0);
  int full_rows = 0;
  for (Patch& patch : layout.patches) {
    const int width = ceil_div(patch.source.width, grid);
    const int height = ceil_div(patch.source.height, grid);
    Rect place = first_fit(used, full_rows, width, height);
    if (patch.view != 0 && height <= columns) {
      const Rect turned = first_fit(used, full_rows, height, width);
      patch.rotated = turned.y + turned.height < place.y + place.height;
      if (patch.rotated) place = turned;
    }
    used.add_rows(std::max(place.y + place.height - used.height(), 0));
    used.set(place);
    while (full_rows < used.height() && used.count({0, full_rows, columns, 1}) == columns)
      ++full_rows;
    patch.x = place.x * grid;
    patch.y = place.y * grid;
  }
  layout.width = columns * grid;
  layout.height = used.height() * grid;
}

}  // namespace pelnet::detail
