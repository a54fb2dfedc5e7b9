// Cutting a mask into rectangles on the atlas grid, and packing them.
#pragma once

#include <algorithm>
#include <vector>

#include "pelnet/immersive/mask.hpp"
#include "pelnet/immersive/patches.hpp"

namespace pelnet::detail {

/// One flag for each square of the atlas grid.
class Cells {
 public:
  Cells(int width, int height) : width_(width), flags_(static_cast<std::size_t>(width * height)) {}

  int height() const { return static_cast<int>(flags_.size()) / width_; }
  void add_rows(int count) {
    flags_.resize(flags_.size() + static_cast<std::size_t>(count * width_));
  }
  bool at(int x, int y) const { return flags_[index(x, y)] != 0; }
  void set(const Rect& r) {
    for (int y = r.y; y < r.y + r.height; ++y) std::fill_n(&flags_[index(r.x, y)], r.width, 1);
  }

  bool any(const Rect& r) const {
    for (int y = r.y; y < r.y + r.height; ++y) {
      for (int x = r.x; x < r.x + r.width; ++x) {
        if (at(x, y)) return true;
      }
    }
    return false;
  }

  int count(const Rect& r) const {
    int sum = 0;
    for (int i = 0; i < r.width * r.height; ++i) sum += at(r.x + i % r.width, r.y + i / r.width);
    return sum;
  }

  /// The smallest rectangle around the set cells of `r`.
  Rect shrink(Rect r) const {
    while (r.height > 0 && !any({r.x, r.y, r.width, 1})) ++r.y, --r.height;
    if (r.height == 0) return {};
    while (!any({r.x, r.y + r.height - 1, r.width, 1})) --r.height;
    while (!any({r.x, r.y, 1, r.height})) ++r.x, --r.width;
    while (!any({r.x + r.width - 1, r.y, 1, r.height})) --r.width;
    return r;
  }

 private:
  std::size_t index(int x, int y) const {
    return static_cast<std::size_t>(y) * static_cast<std::size_t>(width_) +
           static_cast<std::size_t>(x);
  }

  int width_;
  std::vector<std::uint8_t> flags_;
};

/// Covers the active samples with rectangles, splitting each until four fifths of its cells are
/// used.
inline void cut_patches(const Mask& mask, int view, std::vector<Patch>& patches) {
  constexpr int grid = AtlasLayout::grid;
  const Rect whole{0, 0, ceil_div(mask.width, grid), ceil_div(mask.height, grid)};
  Cells cells(whole.width, whole.height);
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      if (mask.at(x, y) != 0) cells.set({x / grid, y / grid, 1, 1});
    }
  }
  const auto area = [](const Rect& r) { return r.width * r.height; };
  for (std::vector<Rect> open{cells.shrink(whole)}; !open.empty();) {
    const Rect r = open.back();
    open.pop_back();
    if (area(r) == 0) continue;
    if (5 * cells.count(r) >= 4 * area(r)) {
      const int x = r.x * grid, y = r.y * grid;
      patches.push_back({view,
                         {x, y, std::min(r.width * grid, mask.width - x),
                          std::min(r.height * grid, mask.height - y)}});
      continue;
    }
    // The cut that drops most empty cells; among equals, the most even one.
    Rect best[2];
    std::pair<int, int> least{area(r) + 1, 0};
    const auto consider = [&](const Rect& first, const Rect& second) {
      const Rect a = cells.shrink(first), b = cells.shrink(second);
      const std::pair<int, int> cost{area(a) + area(b), std::abs(area(a) - area(b))};
      if (cost < least) least = cost, best[0] = a, best[1] = b;
    };
    for (int w = 1; w < r.width; ++w) {
      consider({r.x, r.y, w, r.height}, {r.x + w, r.y, r.width - w, r.height});
    }
    for (int h = 1; h < r.height; ++h) {
      consider({r.x, r.y, r.width, h}, {r.x, r.y + h, r.width, r.height - h});
    }
    open.insert(open.end(), best, best + 2);
  }
}

/// Places the patches, largest first, where their lower edge is highest. Sets the atlas's size.
inline void pack_patches(AtlasLayout& layout) {
  constexpr int grid = AtlasLayout::grid;
  std::stable_sort(
      layout.patches.begin(), layout.patches.end(), [](const Patch& a, const Patch& b) {
        return 1LL * a.source.width * a.source.height > 1LL * b.source.width * b.source.height;
      });
  const int columns = ceil_div(layout.view_width, grid);
  Cells used(columns, 0);
  int first_open = 0;
  const auto first_fit = [&](int width, int height) {
    for (int y = first_open;; ++y) {
      for (int x = 0; x + width <= columns; ++x) {
        if (!used.any({x, y, width, std::min(height, used.height() - y)}))
          return Rect{x, y, width, height};
      }
    }
  };
  for (Patch& patch : layout.patches) {
    const int width = ceil_div(patch.source.width, grid),
              height = ceil_div(patch.source.height, grid);
    Rect place = first_fit(width, height);
    if (patch.view != 0 && height <= columns) {
      const Rect turned = first_fit(height, width);
      patch.rotated = turned.y + turned.height < place.y + place.height;
      if (patch.rotated) place = turned;
    }
    used.add_rows(std::max(place.y + place.height - used.height(), 0));
    used.set(place);
    while (first_open < used.height() && used.count({0, first_open, columns, 1}) == columns)
      ++first_open;
    patch.x = place.x * grid;
    patch.y = place.y * grid;
  }
  layout.width = columns * grid;
  layout.height = used.height() * grid;
}

}  // namespace pelnet::detail
