// A post-filter for decoded atlases (docs/reference/atlas.md).
#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include "pelnet/immersive/mask.hpp"
#include "pelnet/tools/atlas_filter/patch_network.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace pelnet {

/// Guesses the basic view, for callers that lack the patch list. It is the largest fully occupied
/// rectangle at the top left that is at least 64 samples a side and spans half the atlas's width or
/// height. If there is none, the result is empty.
inline Rect find_basic_view(const Mask& occupancy) {
  constexpr int min_side = 64;
  Rect best;
  // Rows 0 to y are all occupied over this width.
  int width = occupancy.width;
  for (int y = 0; y < occupancy.height && width >= min_side; ++y) {
    const std::uint8_t* const row = occupancy.row(y);
    width = static_cast<int>(std::find(row, row + width, 0) - row);
    const int height = y + 1;
    const bool spans_half = 2 * width >= occupancy.width || 2 * y >= occupancy.height;
    const bool qualifies = width >= min_side && height >= min_side && spans_half;
    if (qualifies && std::int64_t{width} * height > std::int64_t{best.width} * best.height)
      best = {0, 0, width, height};
  }
  return best;
}

/// An AtlasFilter is immutable, so any number of threads may share one.
class AtlasFilter {
 public:
  /// `patches` is a model such as "atlas_filter", and `basic_view` one such as "loop_filter".
  static Result<AtlasFilter> create(const Model& patches, const Model& basic_view) {
    PELNET_TRY_VALUE(filter, create(patches));
    PELNET_TRY_VALUE(basic_filter, LoopFilter::create(basic_view));
    filter.basic_filter_ = basic_filter;
    return filter;
  }

  /// Makes a filter with one model. It copies the rectangle that apply() gets as the basic view.
  static Result<AtlasFilter> create(const Model& patches) {
    PELNET_TRY_VALUE(network, detail::filter::PatchNetwork::create(patches.data()));
    AtlasFilter filter(std::move(network));
    PELNET_TRY(detail::filter::read_flag(patches.data(), "basic_view", filter.knows_basic_view_));
    return filter;
  }

  /// These two pass on the error of a model that did not load.
  static Result<AtlasFilter> create(const Result<Model>& patches, const Result<Model>& basic_view) {
    if (!patches) return patches.status();
    return basic_view ? create(*patches, *basic_view) : basic_view.status();
  }
  static Result<AtlasFilter> create(const Result<Model>& patches) {
    return patches ? create(*patches) : patches.status();
  }

  /// Returns the bytes of scratch that a call needs. That is the same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    const std::size_t for_basic_view = basic_filter_ ? basic_filter_->scratch_size(context) : 0;
    return std::max(patch_network_.scratch_size(context), for_basic_view);
  }

  /// Returns whether the model for patches was trained on basic views too, and so needs no second
  /// model.
  bool knows_basic_view() const { return knows_basic_view_; }

  /// Returns the rectangle for apply(), for callers that lack the patch list. It is empty where one
  /// model serves the whole atlas.
  Rect basic_view(const Mask& occupancy) const {
    return knows_basic_view() && !basic_filter_ ? Rect() : find_basic_view(occupancy);
  }

  /// Filters the occupied samples and copies the rest. `basic_view` is in luma samples, and may be
  /// empty. `out` has the format of `in` and must not overlap it.
  template <class T>
  Status apply(const Picture<const detail::Same<T>>& in, const Mask& occupancy,
               const Picture<T>& out, const Rect& basic_view, int qp, Scratch scratch,
               const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_picture(in, "the input"));
    PELNET_TRY(check_alike(out, "the output", in));
    PELNET_TRY(check_plane(occupancy, "the mask", in.width(), in.height()));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    PELNET_TRY(check_apart("the filter", out, in, "the input"));
    PELNET_TRY(check_apart("the filter", out, occupancy, "the mask"));
    if (!in.planes[0].contains(basic_view))
      return Status(Error::invalid_argument, "the basic view is outside the picture");
    PELNET_TRY(filter::check_qp(qp));

    PlaneMask masks[3] = {{occupancy}};
    for (int p = 1; p < in.plane_count(); ++p) {
      masks[p] = {occupancy, subsampling(in.width(), in.planes[p].width),
                  subsampling(in.height(), in.planes[p].height)};
    }
    // The order matters: each step overwrites what the one before wrote beyond its own samples.
    PELNET_TRY(filter_patches(in, masks, out, basic_view, qp, scratch, context));
    if (basic_filter_ && basic_view.width > 0 && basic_view.height > 0)
      PELNET_TRY(basic_filter_->apply(in, out, basic_view, qp, scratch, context));
    for (int p = 0; p < in.plane_count(); ++p)
      copy_unfiltered(in.planes[p], masks[p], out.planes[p], basic_view, context);
    return {};
  }

 private:
  explicit AtlasFilter(detail::filter::PatchNetwork network) : patch_network_(std::move(network)) {}

  /// The planes of 4:2:0 go through the network together. In any other format each goes alone.
  template <class T>
  Status filter_patches(const Picture<const T>& in, const detail::PlaneMask (&masks)[3],
                        const Picture<T>& out, const Rect& basic_view, int qp, Scratch scratch,
                        const Context& context) const {
    using detail::filter::lone_plane;
    if (masks[1].shift_x == 1 && masks[1].shift_y == 1) {
      // An odd first row or column of the basic view shares its chroma with samples outside the
      // view, so it is filtered with the patches.
      const int dx = basic_view.x % 2;
      const int dy = basic_view.y % 2;
      const Rect even_view{basic_view.x + dx, basic_view.y + dy, basic_view.width - dx,
                           basic_view.height - dy};
      return patch_network_.filter_patches(in, masks[0], out, even_view, qp, scratch, context);
    }
    for (int p = 0; p < in.plane_count(); ++p) {
      PELNET_TRY(patch_network_.filter_patches(lone_plane(in.planes[p], in.bit_depth), masks[p],
                                               lone_plane(out.planes[p], in.bit_depth), basic_view,
                                               qp, scratch, context));
    }
    return {};
  }

  /// Copies the unoccupied samples, and the basic view if there is no filter for it.
  template <class T>
  void copy_unfiltered(const Plane<const T>& in, const detail::PlaneMask& occupancy,
                       const Plane<T>& out, const Rect& basic_view, const Context& context) const {
    detail::for_each_row(context, in.height, [&](int y) {
      for (int x = 0; x < in.width; ++x) {
        const bool skipped = !basic_filter_ && detail::filter::lies_in(basic_view, occupancy, x, y);
        if (skipped || !occupancy.at(x, y)) out.at(x, y) = in.at(x, y);
      }
    });
  }

  detail::filter::PatchNetwork patch_network_;
  std::optional<LoopFilter> basic_filter_;
  bool knows_basic_view_ = false;
};

}  // namespace pelnet
