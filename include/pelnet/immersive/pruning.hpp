// Pruning removes from a view the samples that earlier views already supply.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "pelnet/immersive/mask.hpp"
#include "pelnet/immersive/render.hpp"

namespace pelnet::detail {

/// This is a view while its atlas is built. A pruned sample has a geometry of 0.
struct SourceView {
  Picture<const std::uint16_t> texture;
  Plane<std::uint16_t> geometry;
};

/// Sets each sample of a mask of zeros and ones if at least `least` of the 3x3 around it are set.
/// Beyond the edges the nearest sample repeats.
inline void rank_filter(const Plane<std::uint8_t>& mask, int least) {
  const std::vector<std::uint8_t> copy(mask.data, mask.row(mask.height));
  const Mask before{copy.data(), mask.stride, mask.width, mask.height};
  for (int y = 0; y < mask.height; ++y) {
    for (int x = 0; x < mask.width; ++x) {
      int count = 0;
      for (int v = y - 1; v <= y + 1; ++v) {
        for (int u = x - 1; u <= x + 1; ++u)
          count += before.at(std::clamp(u, 0, mask.width - 1), std::clamp(v, 0, mask.height - 1));
      }
      mask.at(x, y) = count >= least ? 1 : 0;
    }
  }
}

/// Returns whether a rendered row supplies texel `own` at `x`. It must show the same surface there,
/// and luma within the tolerance there or one sample to either side.
inline bool is_supplied(const Texel& own, const Texel* row, int x, int width, float tolerance) {
  if (!on_one_surface(row[x], own)) return false;
  for (int u = std::max(x - 1, 0); u <= std::min(x + 1, width - 1); ++u) {
    if (row[u].present() && std::abs(row[u].colour[0] - own.colour[0]) <= tolerance) return true;
  }
  return false;
}

/// Prunes view `index` against those before it. `keep` gets 1 for each sample that stays, and the
/// geometry of the others is cleared. `chroma_shift` is the log2 of the textures' subsampling.
inline void prune(const std::vector<SourceView>& views, std::size_t index, int chroma_shift,
                  const AtlasLayout& layout, float tolerance, const Plane<std::uint8_t>& keep) {
  const auto texel_of = [&](const SourceView& view, int x, int y) {
    return texel_at(view.texture, chroma_shift, {x, y}, view.geometry.at(x, y), layout);
  };
  const auto load = [&](int view, int y, Texel* row) {
    for (int x = 0; x < keep.width; ++x)
      row[x] = texel_of(views[static_cast<std::size_t>(view)], x, y);
  };
  const SourceView& own = views[index];
  RowRenderer renderer(layout, index, layout.positions[index]);
  for (int y = 0; y < keep.height; ++y) {
    const Texel* const row = renderer.render(y, load);
    for (int x = 0; x < keep.width; ++x)
      keep.at(x, y) = is_supplied(texel_of(own, x, y), row, x, keep.width, tolerance) ? 0 : 1;
  }

  // A median filter drops specks and cracks, which the renderer fills well. What is left is then
  // dilated by one sample.
  constexpr int median = 5;
  constexpr int dilation = 1;
  rank_filter(keep, median);
  rank_filter(keep, dilation);
  for (int y = 0; y < keep.height; ++y) {
    for (int x = 0; x < keep.width; ++x) {
      if (keep.at(x, y) == 0) own.geometry.at(x, y) = 0;
    }
  }
}

}  // namespace pelnet::detail
