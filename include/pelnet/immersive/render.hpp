// Rendering a view from an atlas. Unlike the coding tools, this allocates.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pelnet/core/overlap.hpp"
#include "pelnet/immersive/patches.hpp"
#include "pelnet/immersive/warp.hpp"

namespace pelnet {
namespace detail {

/// log2 of a picture's chroma subsampling, which rotation needs to be the same both ways.
template <class T>
Result<int> square_subsampling(const Picture<T>& picture, const char* name) {
  PELNET_TRY(check_picture(picture, name));
  if (picture.plane_count() == 1) return 0;
  for (const int shift : {1, 0}) {
    if (picture.planes[1].width == ceil_div(picture.width(), 1 << shift) &&
        picture.planes[1].height == ceil_div(picture.height(), 1 << shift)) {
      return shift;
    }
  }
  return Status(Error::unsupported, name, " is not monochrome, 4:2:0 or 4:4:4");
}

struct Position {
  int x;
  int y;
};

/// Where a view's sample lies in the atlas.
inline Position in_atlas(const Patch& patch, int x, int y) {
  const int u = x - patch.source.x, v = y - patch.source.y;
  if (!patch.rotated) return {patch.x + u, patch.y + v};
  return {patch.x + patch.packed().width - 1 - v, patch.y + u};
}

inline Texel texel_at(const Picture<const std::uint16_t>& texture, int shift, Position at,
                      int geometry, const AtlasLayout& layout) {
  Texel texel;
  if (geometry < AtlasLayout::occupied) return texel;
  texel.disparity = static_cast<float>(std::max(geometry - AtlasLayout::infinity, 0)) * 1000 /
                    static_cast<float>(layout.levels_per_sample);
  for (int p = 0; p < texture.plane_count(); ++p) {
    texel.colour[p] =
        texture.planes[p].at(at.x >> (p > 0 ? shift : 0), at.y >> (p > 0 ? shift : 0));
  }
  return texel;
}

/// Renders rows from the first `views` views, which `load(view, y, row)` supplies.
class RowRenderer {
 public:
  RowRenderer(const AtlasLayout& layout, std::size_t views, double position)
      : order_(views),
        source_(static_cast<std::size_t>(layout.view_width)),
        warped_(source_),
        row_(source_) {
    for (std::size_t v = 0; v < views; ++v) {
      order_[v] = {static_cast<float>((position - layout.positions[v]) / 1000),
                   static_cast<int>(v)};
    }
    std::stable_sort(order_.begin(), order_.end(), [](const auto& a, const auto& b) {
      return std::abs(a.first) < std::abs(b.first);
    });
  }

  template <class Load>
  Texel* render(int y, const Load& load) {
    std::fill(row_.begin(), row_.end(), Texel());
    for (const auto& [distance, view] : order_) {
      std::fill(source_.begin(), source_.end(), Texel());
      load(view, y, source_.data());
      warp_row(source_, distance, warped_);
      merge_row(warped_, row_);
      // A camera at the viewpoint itself is right wherever it has a sample.
      if (distance == 0) exact_ = warped_;
    }
    for (std::size_t x = 0; x < exact_.size(); ++x)
      row_[x] = exact_[x].present() ? exact_[x] : row_[x];
    return row_.data();
  }

 private:
  std::vector<std::pair<float, int>> order_;
  TexelRow source_, warped_, row_, exact_;
};

}  // namespace detail

/// Renders the view from `position`, in the layout's units, into a picture of the views' size and
/// the texture's format. What no view saw is filled from the background.
inline Status render_view(const AtlasLayout& layout, const Picture<const std::uint16_t>& texture,
                          const Plane<const std::uint16_t>& geometry,
                          const Picture<std::uint16_t>& output, double position) {
  PELNET_TRY(detail::check_layout(layout));
  PELNET_TRY_VALUE(shift, detail::square_subsampling(texture, "the texture"));
  PELNET_TRY_VALUE(output_shift, detail::square_subsampling(output, "the output"));
  PELNET_TRY(detail::check_plane(geometry, "the geometry"));
  if (texture.width() != layout.width || texture.height() != layout.height ||
      geometry.width != layout.width || geometry.height != layout.height) {
    return Status(Error::invalid_argument, "the patch list is for an atlas of ", layout.width, "x",
                  layout.height, ", but the texture is ", texture.width(), "x", texture.height(),
                  " and the geometry ", geometry.width, "x", geometry.height);
  }
  if (output.width() != layout.view_width || output.height() != layout.view_height ||
      output.plane_count() != texture.plane_count() || output.bit_depth != texture.bit_depth) {
    return Status(Error::invalid_argument, "the output differs from the views in size or format");
  }
  PELNET_TRY(detail::check_apart("rendering", output, texture, "the texture"));
  PELNET_TRY(detail::check_apart("rendering", output, geometry, "the geometry"));
  if (!(std::abs(position) <= 1e9))
    return Status(Error::invalid_argument, "the position is not valid");

  const auto load = [&](int view, int y, detail::Texel* row) {
    for (const Patch& patch : layout.patches) {
      const Rect& r = patch.source;
      if (patch.view != view || y < r.y || y >= r.y + r.height) continue;
      for (int x = r.x; x < r.x + r.width; ++x) {
        const detail::Position at = detail::in_atlas(patch, x, y);
        row[x] = detail::texel_at(texture, shift, at, geometry.at(at.x, at.y), layout);
      }
    }
  };
  detail::RowRenderer renderer(layout, layout.positions.size(), position);
  const int width = output.width(), last = output.height() - 1, step = 1 << output_shift;
  const auto grey = static_cast<float>(1 << (output.bit_depth - 1));
  std::vector<float> sums[3];
  for (int y = 0; y <= last; ++y) {
    detail::Texel* row = renderer.render(y, load);
    detail::fill_from_background(
        width, [&](int x) { return row[x].disparity; },
        [&](int x, int from) { row[x] = row[from]; });
    for (int p = 0; p < output.plane_count(); ++p) {
      const int s = p > 0 ? output_shift : 0, rows = p > 0 ? y % step + 1 : 1;
      if (rows == 1) sums[p].assign(static_cast<std::size_t>(width), 0);
      float* sum = sums[p].data();
      for (int x = 0; x < width; ++x) sum[x >> s] += row[x].present() ? row[x].colour[p] : grey;
      for (int x = 0; x < output.planes[p].width; ++x) {
        const auto count = static_cast<float>(rows * std::min(1 << s, width - (x << s)));
        output.planes[p].at(x, y >> s) = static_cast<std::uint16_t>(std::lround(sum[x] / count));
      }
    }
  }
  return {};
}

}  // namespace pelnet
