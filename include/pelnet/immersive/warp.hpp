// Forward warping of views to another camera position. The cameras are parallel and on one
// horizontal line, so each row is warped alone.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "pelnet/core/assert.hpp"
#include "pelnet/immersive/patches.hpp"

namespace pelnet::detail {

/// A texel is a sample's colour and disparity, or else a gap.
struct Texel {
  static constexpr float no_disparity = -1;

  float colour[3] = {};
  /// The texel shifts by this many samples over one baseline, which is from position 0 to 1000. So
  /// the larger it is, the closer is the surface.
  float disparity = no_disparity;

  bool present() const { return disparity >= 0; }
};

using TexelRow = std::vector<Texel>;

/// Disparities that differ by at most this belong to one surface.
inline constexpr float same_surface = 1.5F;

inline bool on_one_surface(const Texel& a, const Texel& b) {
  return a.present() && b.present() && std::abs(a.disparity - b.disparity) <= same_surface;
}

/// Draws the samples from `start` up to `to`, with a depth test. They go linearly from `a` at
/// `from` to `b` at `to`, and any before `from` repeat `a`.
inline void draw_span(const Texel& a, const Texel& b, float start, float from, float to,
                      TexelRow& target) {
  const auto width = static_cast<float>(target.size());
  const auto begin = static_cast<std::size_t>(std::clamp(std::ceil(start), 0.0F, width));
  const auto end = static_cast<std::size_t>(std::clamp(std::ceil(to), 0.0F, width));
  for (std::size_t x = begin; x < end; ++x) {
    const float t = to > from ? std::max(static_cast<float>(x) - from, 0.0F) / (to - from) : 0;
    const float disparity = a.disparity + t * (b.disparity - a.disparity);
    if (disparity <= target[x].disparity) continue;
    target[x].disparity = disparity;
    for (int c = 0; c < 3; ++c) target[x].colour[c] = a.colour[c] + t * (b.colour[c] - a.colour[c]);
  }
}

/// Draws `source` as a camera sees it from `baselines` further right. Neighbours on one surface are
/// joined by a span. At each end of a surface, its last texel covers half a sample more.
inline void warp_row(const TexelRow& source, float baselines, TexelRow& target) {
  std::fill(target.begin(), target.end(), Texel());
  const auto warped_x = [&](std::size_t x) {
    return static_cast<float>(x) - baselines * source[x].disparity;
  };
  for (std::size_t x = 0; x < source.size(); ++x) {
    if (!source[x].present()) continue;
    const bool joins_previous = x > 0 && on_one_surface(source[x - 1], source[x]);
    const bool joins_next = x + 1 < source.size() && on_one_surface(source[x], source[x + 1]);
    const float from = warped_x(x);
    const float start = joins_previous ? from : from - 0.5F;
    const float to = joins_next ? warped_x(x + 1) : from + 0.5F;
    draw_span(source[x], source[joins_next ? x + 1 : x], start, from, to, target);
  }
}

/// Adds the warped row of a camera that is further from the viewpoint than those already in `row`.
/// It counts only where `row` has a gap, or a surface that lies clearly behind.
inline void merge_row(const TexelRow& further, TexelRow& row) {
  PELNET_ASSERT(further.size() == row.size());
  for (std::size_t x = 0; x < row.size(); ++x) {
    if (!row[x].present() || further[x].disparity > row[x].disparity + same_surface)
      row[x] = further[x];
  }
}

/// Fills each gap in a row from whichever of its ends lies further back. `disparity(x)` must be
/// negative in a gap, and `fill(x, from)` must copy sample `from` to `x`. A row that is all one gap
/// stays so.
template <class Disparity, class Fill>
void fill_from_background(int width, const Disparity& disparity, const Fill& fill) {
  int x = 0;
  while (x < width) {
    if (disparity(x) >= 0) {
      ++x;
      continue;
    }
    const int left = x - 1;
    int right = x;
    while (right < width && disparity(right) < 0) ++right;
    const bool has_left = left >= 0;
    const bool has_right = right < width;
    if (!has_left && !has_right) return;
    const bool from_left = !has_right || (has_left && disparity(left) <= disparity(right));
    for (int i = x; i < right; ++i) fill(i, from_left ? left : right);
    x = right;
  }
}

/// Renders rows at one camera position, from the first `views` views of a layout.
class RowRenderer {
 public:
  RowRenderer(const AtlasLayout& layout, std::size_t views, double position)
      : source_(static_cast<std::size_t>(layout.view_width)), warped_(source_), row_(source_) {
    for (std::size_t view = 0; view < views; ++view) {
      const auto baselines = static_cast<float>((position - layout.positions[view]) / thousandths);
      cameras_.push_back({static_cast<int>(view), baselines});
    }
    std::stable_sort(cameras_.begin(), cameras_.end(), [](const Camera& a, const Camera& b) {
      return std::abs(a.baselines) < std::abs(b.baselines);
    });
  }

  /// Returns row `y`, which stays valid until the next call. `load(view, y, row)` must write a
  /// view's texels into a row of gaps.
  template <class Load>
  Texel* render(int y, const Load& load) {
    std::fill(row_.begin(), row_.end(), Texel());
    for (const Camera& camera : cameras_) {
      std::fill(source_.begin(), source_.end(), Texel());
      load(camera.view, y, source_.data());
      warp_row(source_, camera.baselines, warped_);
      merge_row(warped_, row_);
      if (camera.baselines == 0) at_viewpoint_ = warped_;
    }
    // A camera at the viewpoint itself is right wherever it has a texel.
    for (std::size_t x = 0; x < at_viewpoint_.size(); ++x) {
      if (at_viewpoint_[x].present()) row_[x] = at_viewpoint_[x];
    }
    return row_.data();
  }

 private:
  struct Camera {
    int view;
    float baselines;  ///< The viewpoint is this far to the camera's right.
  };

  std::vector<Camera> cameras_;  ///< The nearest comes first.
  TexelRow source_;
  TexelRow warped_;
  TexelRow row_;
  TexelRow at_viewpoint_;  ///< This stays empty if no camera is at the viewpoint.
};

}  // namespace pelnet::detail
