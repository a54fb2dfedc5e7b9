// Renders a view from an atlas. Unlike the coding tools, this allocates.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "pelnet/core/overlap.hpp"
#include "pelnet/immersive/patches.hpp"
#include "pelnet/immersive/warp.hpp"

namespace pelnet {
namespace detail {

/// Checks a picture, and returns the log2 of its chroma subsampling. Patches may be turned, so that
/// must be the same both ways.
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

/// Returns where sample (x, y) of a patch's view lies in the atlas.
inline Position position_in_atlas(const Patch& patch, int x, int y) {
  const int u = x - patch.source.x;
  const int v = y - patch.source.y;
  if (!patch.rotated) return {patch.x + u, patch.y + v};
  return {patch.x + patch.packed().width - 1 - v, patch.y + u};
}

/// Returns the texel at a luma position of a texture, given its geometry value. An unoccupied
/// sample gives a gap.
inline Texel texel_at(const Picture<const std::uint16_t>& texture, int chroma_shift, Position at,
                      int geometry, const AtlasLayout& layout) {
  Texel texel;
  if (geometry < AtlasLayout::occupied) return texel;
  const int above_infinity = std::max(geometry - AtlasLayout::infinity, 0);
  texel.disparity = static_cast<float>(above_infinity) * thousandths /
                    static_cast<float>(layout.levels_per_sample);
  for (int p = 0; p < texture.plane_count(); ++p) {
    const int shift = p > 0 ? chroma_shift : 0;
    texel.colour[p] = texture.planes[p].at(at.x >> shift, at.y >> shift);
  }
  return texel;
}

/// Writes rendered rows to one plane. A subsampled sample is the mean of the texels that it covers,
/// and a gap counts as mid-grey.
class PlaneWriter {
 public:
  PlaneWriter(const Picture<std::uint16_t>& picture, int plane, int chroma_shift)
      : plane_(picture.planes[plane]),
        colour_(plane),
        shift_(plane > 0 ? chroma_shift : 0),
        luma_width_(picture.width()),
        grey_(static_cast<float>(1 << (picture.bit_depth - 1))),
        sums_(static_cast<std::size_t>(plane_.width)) {}

  /// Rows must come in order from 0. Each call writes the mean of the rows so far that share a row
  /// of the plane, so an odd height needs no special case.
  void write(int y, const Texel* row) {
    PELNET_ASSERT(y == next_row_);
    ++next_row_;
    const int step = 1 << shift_;
    const int rows_summed = y % step + 1;
    if (rows_summed == 1) std::fill(sums_.begin(), sums_.end(), 0.0F);
    float* const sums = sums_.data();
    for (int x = 0; x < luma_width_; ++x)
      sums[x >> shift_] += row[x].present() ? row[x].colour[colour_] : grey_;
    for (int x = 0; x < plane_.width; ++x) {
      const int columns_summed = std::min(step, luma_width_ - x * step);
      const float mean = sums[x] / static_cast<float>(rows_summed * columns_summed);
      plane_.at(x, y >> shift_) = static_cast<std::uint16_t>(std::lround(mean));
    }
  }

 private:
  Plane<std::uint16_t> plane_;
  int colour_;
  int shift_;
  int luma_width_;
  float grey_;
  std::vector<float> sums_;
  int next_row_ = 0;
};

/// Checks that the pictures of render_view() fit the layout and each other.
inline Status check_render_sizes(const AtlasLayout& layout,
                                 const Picture<const std::uint16_t>& texture,
                                 const Plane<const std::uint16_t>& geometry,
                                 const Picture<std::uint16_t>& output) {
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
  return {};
}

}  // namespace detail

/// Renders the view from `position`, in the layout's units, into a picture of the views' size and
/// the texture's format. What no view saw is filled from the background.
inline Status render_view(const AtlasLayout& layout, const Picture<const std::uint16_t>& texture,
                          const Plane<const std::uint16_t>& geometry,
                          const Picture<std::uint16_t>& output, double position) {
  using namespace detail;
  constexpr double farthest_position = 1e9;
  PELNET_TRY(check_layout(layout));
  PELNET_TRY_VALUE(texture_shift, square_subsampling(texture, "the texture"));
  PELNET_TRY_VALUE(output_shift, square_subsampling(output, "the output"));
  PELNET_TRY(check_plane(geometry, "the geometry"));
  PELNET_TRY(check_render_sizes(layout, texture, geometry, output));
  PELNET_TRY(check_apart("rendering", output, texture, "the texture"));
  PELNET_TRY(check_apart("rendering", output, geometry, "the geometry"));
  // This form of the test refuses NaN too.
  if (!(std::abs(position) <= farthest_position))
    return Status(Error::invalid_argument, "the position is not valid");

  const auto load_from_patches = [&](int view, int y, Texel* row) {
    for (const Patch& patch : layout.patches) {
      const Rect& source = patch.source;
      if (patch.view != view || y < source.y || y >= source.y + source.height) continue;
      for (int x = source.x; x < source.x + source.width; ++x) {
        const Position at = position_in_atlas(patch, x, y);
        row[x] = texel_at(texture, texture_shift, at, geometry.at(at.x, at.y), layout);
      }
    }
  };
  RowRenderer renderer(layout, layout.positions.size(), position);
  std::vector<PlaneWriter> writers;
  writers.reserve(static_cast<std::size_t>(output.plane_count()));
  for (int p = 0; p < output.plane_count(); ++p) writers.emplace_back(output, p, output_shift);
  for (int y = 0; y < output.height(); ++y) {
    Texel* const row = renderer.render(y, load_from_patches);
    const auto disparity = [row](int x) { return row[x].disparity; };
    const auto fill = [row](int x, int from) { row[x] = row[from]; };
    fill_from_background(output.width(), disparity, fill);
    for (PlaneWriter& writer : writers) writer.write(y, row);
  }
  return {};
}

}  // namespace pelnet
