// Builds atlases in the manner of MPEG Immersive Video. An atlas has a basic view, and patches with
// what that view cannot supply of the others. Unlike the coding tools, this allocates.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "pelnet/immersive/packing.hpp"
#include "pelnet/immersive/pruning.hpp"
#include "pelnet/immersive/render.hpp"

namespace pelnet {

/// This is what one camera saw.
struct View {
  Picture<const std::uint16_t> texture;  ///< This is monochrome, 4:2:0 or 4:4:4.
  Plane<const std::uint16_t> disparity;  ///< A value of 0 means unknown.
  /// This is the camera's position. A disparity is the shift between positions 0 and 1000.
  int position = 0;
};

struct AtlasOptions {
  /// A shift of one sample is this many disparity values.
  double disparity_scale = 1;
  /// A sample that the earlier views supply within this luma error, at 8 bits, is pruned.
  double luma_tolerance = 10;
};

/// Each plane is packed in rows and has the layout's size, or that of its chroma.
struct Atlas {
  AtlasLayout layout;
  /// The texture has the views' format. Unoccupied samples are mid-grey.
  std::vector<std::uint16_t> texture[3];
  std::vector<std::uint16_t>
      geometry;  ///< AtlasLayout defines the values. Unoccupied samples are 0.
  std::vector<std::uint8_t> occupancy;  ///< Occupied samples are 255, and the others 0.
};

namespace detail {

/// Fills `samples` with a plane of one value, and returns a view of it.
template <class T>
Plane<T> make_plane(std::vector<T>& samples, int width, int height, Same<T> fill) {
  samples.assign(static_cast<std::size_t>(width) * static_cast<std::size_t>(height), fill);
  return {samples.data(), width, width, height};
}

inline Status check_view(const View& view, const Picture<const std::uint16_t>& basic) {
  PELNET_TRY(check_alike(view.texture, "a view", basic));
  PELNET_TRY(check_plane(view.disparity, "a disparity map"));
  if (view.disparity.width != basic.width() || view.disparity.height != basic.height())
    return Status(Error::invalid_argument, "a disparity map differs from its view in size");
  return {};
}

/// Returns the largest disparity value of any view, and at least 1.
inline int largest_disparity(const std::vector<View>& views) {
  int largest = 1;
  for (const View& view : views) {
    for (int y = 0; y < view.disparity.height; ++y) {
      const std::uint16_t* const row = view.disparity.row(y);
      largest = std::max<int>(largest, *std::max_element(row, row + view.disparity.width));
    }
  }
  return largest;
}

/// Returns AtlasLayout::levels_per_sample, so that the largest disparity just fits the geometry's
/// range. Where there is room, a disparity value gets a whole number of geometry values.
inline int choose_geometry_scale(int largest, double disparity_scale) {
  constexpr double room = (1 << AtlasLayout::geometry_depth) - 1 - AtlasLayout::infinity;
  const double per_disparity_value = largest <= room ? std::floor(room / largest) : room / largest;
  const double per_sample = per_disparity_value * disparity_scale;
  return static_cast<int>(thousandths * per_sample);
}

/// `gain` is the geometry values for one disparity value. Unknown disparities are filled from the
/// background.
inline void convert_to_geometry(const Plane<const std::uint16_t>& disparity, double gain,
                                const Plane<std::uint16_t>& geometry) {
  for (int y = 0; y < geometry.height; ++y) {
    const std::uint16_t* const in = disparity.row(y);
    std::uint16_t* const out = geometry.row(y);
    for (int x = 0; x < geometry.width; ++x)
      out[x] = static_cast<std::uint16_t>(AtlasLayout::infinity + std::lround(in[x] * gain));
    const auto negative_if_unknown = [in](int x) { return in[x] - 1; };
    const auto fill = [out](int x, int from) { out[x] = out[from]; };
    fill_from_background(geometry.width, negative_if_unknown, fill);
  }
}

/// Fills the planes of an atlas whose layout is complete. Pruned samples stay unoccupied.
inline void copy_patches(const std::vector<SourceView>& views, int chroma_shift, Atlas& atlas) {
  const int width = atlas.layout.width;
  const int height = atlas.layout.height;
  const auto grey = static_cast<std::uint16_t>(1 << (views[0].texture.bit_depth - 1));
  const auto geometry = make_plane(atlas.geometry, width, height, 0);
  const auto occupancy = make_plane(atlas.occupancy, width, height, 0);
  for (int p = 0; p < views[0].texture.plane_count(); ++p) {
    const int shift = p > 0 ? chroma_shift : 0;
    const auto texture = make_plane(atlas.texture[p], width >> shift, height >> shift, grey);
    for (const Patch& patch : atlas.layout.patches) {
      const SourceView& view = views[static_cast<std::size_t>(patch.view)];
      for (int y = patch.source.y; y < patch.source.y + patch.source.height; ++y) {
        for (int x = patch.source.x; x < patch.source.x + patch.source.width; ++x) {
          if (view.geometry.at(x, y) == 0) continue;
          const Position at = position_in_atlas(patch, x, y);
          texture.at(at.x >> shift, at.y >> shift) =
              view.texture.planes[p].at(x >> shift, y >> shift);
          geometry.at(at.x, at.y) = view.geometry.at(x, y);
          occupancy.at(at.x, at.y) = 255;
        }
      }
    }
  }
}

}  // namespace detail

/// Prunes each view against those before it, cuts what is left into patches, and packs them below
/// the first view.
inline Result<Atlas> build_atlas(const std::vector<View>& views, const AtlasOptions& options = {}) {
  using namespace detail;
  if (views.empty() || views.size() > AtlasLayout::max_views) {
    return Status(Error::invalid_argument, "an atlas takes 1 to ", AtlasLayout::max_views,
                  " views");
  }
  // This form of the test refuses NaN too.
  if (!(options.disparity_scale >= 0.01 && options.disparity_scale <= 1000))
    return Status(Error::invalid_argument, "the disparity scale is outside 0.01..1000");
  const Picture<const std::uint16_t>& basic = views[0].texture;
  PELNET_TRY_VALUE(chroma_shift, square_subsampling(basic, "the basic view"));
  for (const View& view : views) PELNET_TRY(check_view(view, basic));

  const int width = basic.width();
  const int height = basic.height();
  Atlas atlas;
  AtlasLayout& layout = atlas.layout;
  layout.view_width = width;
  layout.view_height = height;
  for (const View& view : views) layout.positions.push_back(view.position);
  layout.levels_per_sample =
      choose_geometry_scale(largest_disparity(views), options.disparity_scale);
  if (layout.levels_per_sample < 1)
    return Status(Error::unsupported, "the disparities are too large");

  const double gain = layout.levels_per_sample / (thousandths * options.disparity_scale);
  std::vector<std::vector<std::uint16_t>> geometry_memory(views.size());
  std::vector<SourceView> sources(views.size());
  for (std::size_t v = 0; v < views.size(); ++v) {
    sources[v] = {views[v].texture, make_plane(geometry_memory[v], width, height, 0)};
    convert_to_geometry(views[v].disparity, gain, sources[v].geometry);
  }

  // The basic view is one whole patch.
  layout.patches.push_back({0, {0, 0, width, height}});
  const auto tolerance =
      static_cast<float>(std::ldexp(options.luma_tolerance, basic.bit_depth - 8));
  std::vector<std::uint8_t> keep_memory;
  for (std::size_t v = 1; v < views.size(); ++v) {
    const Plane<std::uint8_t> keep = make_plane(keep_memory, width, height, 0);
    prune(sources, v, chroma_shift, layout, tolerance, keep);
    cut_patches(keep, static_cast<int>(v), layout.patches);
  }
  pack_patches(layout);
  PELNET_TRY(check_layout(layout));
  copy_patches(sources, chroma_shift, atlas);
  return atlas;
}

}  // namespace pelnet
