// Covers the blocks that need work with few rectangles.
//
// Work on a rectangle also costs a border around it, so many small rectangles can cost more than
// one that includes idle blocks. The choice affects only speed, and never the output.
#pragma once

#include <algorithm>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"

namespace pelnet::detail::video {

/// The rectangles for one tile of the picture. `wanted(x, y)` says whether a block needs work.
template <class Wanted>
class Cover {
 public:
  Cover(const Rect& tile, const Wanted& wanted) : wanted_(wanted) { add(tile); }

  const Rect* begin() const { return rectangles_; }
  const Rect* end() const { return rectangles_ + count_; }

 private:
  /// A tile that would need more rectangles than this gets larger ones.
  static constexpr int capacity = 32;

  /// The cost counts a border of about one block in each direction.
  static int cost_of(const Rect& r) { return (r.width + 1) * (r.height + 1); }

  /// Shrinks `area` to its wanted blocks, and returns their number.
  int shrink(Rect& area) const {
    int count = 0;
    int left = area.x + area.width;
    int top = area.y + area.height;
    int right = area.x;
    int bottom = area.y;
    for (int y = area.y; y < area.y + area.height; ++y) {
      for (int x = area.x; x < area.x + area.width; ++x) {
        if (!wanted_(x, y)) continue;
        ++count;
        left = std::min(left, x);
        top = std::min(top, y);
        right = std::max(right, x + 1);
        bottom = y + 1;
      }
    }
    area = {left, top, right - left, bottom - top};
    return count;
  }

  /// Adds rectangles for `area`, and returns their cost. It halves the longer side, and keeps the
  /// halves' rectangles only if they cost less than the whole. `reserved` entries must stay free
  /// for the areas that are still waiting.
  int add(Rect area, int reserved = 0) {
    const int wanted = shrink(area);
    if (wanted == 0) return 0;

    const int first = count_;
    const bool has_idle_blocks = wanted < area.width * area.height;
    if (has_idle_blocks && count_ + reserved + 2 <= capacity) {
      Rect before = area;
      Rect after = area;
      if (area.width > area.height) {
        before.width /= 2;
        after.x += before.width;
        after.width -= before.width;
      } else {
        before.height /= 2;
        after.y += before.height;
        after.height -= before.height;
      }
      int cost = add(before, reserved + 1);
      cost += add(after, reserved);
      if (cost < cost_of(area)) return cost;
    }
    rectangles_[first] = area;
    count_ = first + 1;
    return cost_of(area);
  }

  const Wanted& wanted_;
  Rect rectangles_[capacity];
  int count_ = 0;
};

/// Calls `work(rectangle, worker)` for rectangles that do not overlap, that are at most `largest`
/// in size, and that together hold every wanted block of a picture of this many `blocks`.
/// The picture is first cut into tiles of the largest size, which are the jobs that threads share.
template <class Wanted, class Work>
void for_each_rectangle(Size blocks, Size largest, const Wanted& wanted, const Work& work,
                        const Context& context) {
  const int columns = ceil_div(blocks.width, largest.width);
  const int bands = ceil_div(blocks.height, largest.height);
  // The last column is the narrowest. It comes last, so that it evens out the workers.
  parallel_for(context, columns * bands, [&](int job, int worker) {
    const int band = job % bands;
    const int x = job / bands * largest.width;
    const int top = blocks.height * band / bands;
    const int bottom = blocks.height * (band + 1) / bands;
    const Rect tile{x, top, std::min(largest.width, blocks.width - x), bottom - top};
    for (const Rect& rectangle : Cover<Wanted>(tile, wanted)) work(rectangle, worker);
  });
}

}  // namespace pelnet::detail::video
