// Atlases in the manner of MPEG Immersive Video: a basic view, and patches with what it cannot
// supply of the other views. Unlike the coding tools, building one allocates.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pelnet/immersive/packing.hpp"
#include "pelnet/immersive/render.hpp"

namespace pelnet {

struct View {
  Picture<const std::uint16_t> texture;  ///< monochrome, 4:2:0 or 4:4:4
  Plane<const std::uint16_t> disparity;  ///< 0 is unknown
  int position = 0;                      ///< of the camera; disparity holds between 0 and 1000
};

struct AtlasOptions {
  /// Disparity values to one sample of shift.
  double disparity_scale = 1;
  /// A sample that the earlier views supply within this luma error, at 8 bits, is pruned.
  double luma_tolerance = 10;
};

/// Each plane is packed in rows and has the layout's size, or that of its chroma.
struct Atlas {
  AtlasLayout layout;
  std::vector<std::uint16_t> texture[3];  ///< in the views' format; mid-grey where unoccupied
  std::vector<std::uint16_t> geometry;
  std::vector<std::uint8_t> occupancy;  ///< 0 or 255
};

namespace detail {

template <class T>
Plane<T> as_plane(std::vector<T>& samples, int width, int height, Same<T> fill) {
  samples.assign(static_cast<std::size_t>(width) * static_cast<std::size_t>(height), fill);
  return {samples.data(), width, width, height};
}

/// Keeps the samples with at least `least` set ones among their 3x3.
inline void vote(const Plane<std::uint8_t>& mask, int least) {
  std::vector<std::uint8_t> copy(mask.data, mask.row(mask.height));
  const Mask before{copy.data(), mask.stride, mask.width, mask.height};
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      int count = 0;
      for (int i = 0; i < 9; ++i) {
        count += before.at(std::clamp(x + i % 3 - 1, 0, mask.width - 1),
                           std::clamp(y + i / 3 - 1, 0, mask.height - 1));
      }
      mask.at(x, y) = count >= least ? 1 : 0;
    }
  }
}

/// Marks what the views before `index` do not supply of it, and clears the geometry of the rest.
inline void prune(const std::vector<View>& views, const std::vector<Plane<std::uint16_t>>& geometry,
                  std::size_t index, int shift, const AtlasLayout& layout, float tolerance,
                  const Plane<std::uint8_t>& keep) {
  const auto texel = [&](std::size_t v, int x, int y) {
    return texel_at(views[v].texture, shift, {x, y}, geometry[v].at(x, y), layout);
  };
  RowRenderer renderer(layout, index, views[index].position);
  for (int y = 0; y < keep.height; ++y) {
    const Texel* row = renderer.render(y, [&](int view, int line, Texel* out) {
      for (int x = 0; x < keep.width; ++x) out[x] = texel(static_cast<std::size_t>(view), x, line);
    });
    for (int x = 0; x < keep.width; ++x) {
      const Texel own = texel(index, x, y);
      bool matched = false;
      for (int u = std::max(x - 1, 0); u <= std::min(x + 1, keep.width - 1); ++u) {
        matched |= row[u].present() && std::abs(row[u].colour[0] - own.colour[0]) <= tolerance;
      }
      const bool same =
          row[x].present() && std::abs(row[x].disparity - own.disparity) <= same_surface;
      keep.at(x, y) = same && matched ? 0 : 1;
    }
  }
  vote(keep, 5);  // drops specks and cracks, which the renderer fills well
  vote(keep, 1);
  for (int y = 0; y < keep.height; ++y) {
    for (int x = 0; x < keep.width; ++x) {
      if (keep.at(x, y) == 0) geometry[index].at(x, y) = 0;
    }
  }
}

inline void to_geometry(const Plane<const std::uint16_t>& disparity, double gain,
                        const Plane<std::uint16_t>& geometry) {
  for (int y = 0; y < geometry.height; ++y) {
    const std::uint16_t* in = disparity.row(y);
    std::uint16_t* out = geometry.row(y);
    for (int x = 0; x < geometry.width; ++x) {
      out[x] = static_cast<std::uint16_t>(AtlasLayout::infinity + std::lround(in[x] * gain));
    }
    fill_from_background(
        geometry.width, [&](int x) { return in[x] - 1; },
        [&](int x, int from) { out[x] = out[from]; });
  }
}

inline void copy_patches(const std::vector<View>& views,
                         const std::vector<Plane<std::uint16_t>>& geometries, int shift,
                         Atlas& atlas) {
  const int width = atlas.layout.width, height = atlas.layout.height;
  const int planes = views[0].texture.plane_count();
  const auto grey = static_cast<std::uint16_t>(1 << (views[0].texture.bit_depth - 1));
  const auto geometry = as_plane(atlas.geometry, width, height, 0);
  const auto occupancy = as_plane(atlas.occupancy, width, height, 0);
  for (int p = 0; p < planes; ++p) {
    const int s = p > 0 ? shift : 0;
    const auto texture = as_plane(atlas.texture[p], width >> s, height >> s, grey);
    for (const Patch& patch : atlas.layout.patches) {
      const auto view = static_cast<std::size_t>(patch.view);
      for (int y = patch.source.y; y < patch.source.y + patch.source.height; ++y) {
        for (int x = patch.source.x; x < patch.source.x + patch.source.width; ++x) {
          if (geometries[view].at(x, y) == 0) continue;
          const Position at = in_atlas(patch, x, y);
          texture.at(at.x >> s, at.y >> s) = views[view].texture.planes[p].at(x >> s, y >> s);
          geometry.at(at.x, at.y) = geometries[view].at(x, y);
          occupancy.at(at.x, at.y) = 255;
        }
      }
    }
  }
}

}  // namespace detail

/// Prunes each view against those before it, cuts what is left into patches and packs them below
/// the first view.
inline Result<Atlas> build_atlas(const std::vector<View>& views, const AtlasOptions& options = {}) {
  if (views.empty() || views.size() > AtlasLayout::max_views) {
    return Status(Error::invalid_argument, "an atlas takes 1 to ", AtlasLayout::max_views,
                  " views");
  }
  if (!(options.disparity_scale >= 0.01 && options.disparity_scale <= 1000)) {
    return Status(Error::invalid_argument, "the disparity scale is outside 0.01..1000");
  }
  PELNET_TRY_VALUE(shift, detail::square_subsampling(views[0].texture, "the basic view"));
  Atlas atlas;
  AtlasLayout& layout = atlas.layout;
  const int width = layout.view_width = views[0].texture.width();
  const int height = layout.view_height = views[0].texture.height();
  int most = 1;
  for (const View& view : views) {
    PELNET_TRY(detail::check_alike(view.texture, "a view", views[0].texture));
    PELNET_TRY(detail::check_plane(view.disparity, "a disparity map"));
    if (view.disparity.width != width || view.disparity.height != height) {
      return Status(Error::invalid_argument, "a disparity map differs from its view in size");
    }
    for (int y = 0; y < height; ++y) {
      most = std::max<int>(most,
                           *std::max_element(view.disparity.row(y), view.disparity.row(y) + width));
    }
    layout.positions.push_back(view.position);
  }
  const double room = 1023.0 - AtlasLayout::infinity;
  const double levels =
      (most <= room ? std::floor(room / most) : room / most) * options.disparity_scale;
  layout.levels_per_sample = static_cast<int>(1000 * levels);
  if (layout.levels_per_sample < 1)
    return Status(Error::unsupported, "the disparities are too large");

  std::vector<std::vector<std::uint16_t>> memory(views.size());
  std::vector<Plane<std::uint16_t>> geometry;
  std::vector<std::uint8_t> marks;
  const auto tolerance =
      static_cast<float>(std::ldexp(options.luma_tolerance, views[0].texture.bit_depth - 8));
  layout.patches.push_back({0, {0, 0, width, height}});
  for (std::size_t v = 0; v < views.size(); ++v) {
    geometry.push_back(detail::as_plane(memory[v], width, height, 0));
    detail::to_geometry(views[v].disparity,
                        layout.levels_per_sample / (1000 * options.disparity_scale), geometry[v]);
    if (v == 0) continue;
    const auto keep = detail::as_plane(marks, width, height, 0);
    detail::prune(views, geometry, v, shift, layout, tolerance, keep);
    detail::cut_patches(keep, static_cast<int>(v), layout.patches);
  }
  detail::pack_patches(layout);
  PELNET_TRY(detail::check_layout(layout));
  detail::copy_patches(views, geometry, shift, atlas);
  return atlas;
}

}  // namespace pelnet
