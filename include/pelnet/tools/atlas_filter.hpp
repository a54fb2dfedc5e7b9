// A post-filter for decoded atlases (docs/reference/atlas.md).
#pragma once

#include <bitset>
#include <optional>

#include "pelnet/immersive/mask.hpp"
#include "pelnet/tools/loop_filter.hpp"

namespace pelnet {

/// The largest fully occupied rectangle at the top left, if it is at least 64 samples a side and
/// spans half the atlas; otherwise an empty one. For callers that lack the patch list.
inline Rect find_basic_view(const Mask& occupancy) {
  constexpr int least = 64;
  Rect best;
  for (int y = 0, width = occupancy.width; y < occupancy.height && width >= least; ++y) {
    width = static_cast<int>(std::find(occupancy.row(y), occupancy.row(y) + width, 0) -
                             occupancy.row(y));
    const bool large = width >= least && y + 1 >= least &&
                       (2 * width >= occupancy.width || 2 * y >= occupancy.height);
    if (large && 1LL * width * (y + 1) > 1LL * best.width * best.height)
      best = {0, 0, width, y + 1};
  }
  return best;
}

/// Immutable: any number of threads may share one.
class AtlasFilter {
 public:
  /// `patches` is a model such as "atlas_filter", and `basic_view` one such as "loop_filter".
  static Result<AtlasFilter> create(const Model& patches, const Model& basic_view) {
    PELNET_TRY_VALUE(filter, create(patches));
    PELNET_TRY_VALUE(basic, LoopFilter::create(basic_view));
    filter.basic_ = basic;
    return filter;
  }

  /// Leaves the rectangle that `apply` is given as it is.
  static Result<AtlasFilter> create(const Model& patches) {
    using namespace detail;
    PELNET_TRY(patches.data().require_tool("atlas_filter"));
    PELNET_TRY_VALUE(engine, Engine::create(patches.data()));
    const Plan& plan = engine.plan();
    if (plan.input_channels != input_channels || plan.output_channels != output_channels ||
        engine.input_format().type != Sample::i16 || engine.output_format().type != Sample::i16 ||
        plan.input_unit > INT16_MAX) {
      return Status(Error::bad_model, "an atlas filter turns ", input_channels, " channels into ",
                    output_channels, ", in i16");
    }
    AtlasFilter made(std::move(engine));
    filter::Layout& layout = made.layout_;
    PELNET_TRY(patches.data().attribute("grid_input", 0, 1, layout.grid_input));
    PELNET_TRY(patches.data().attribute("keep_flat", 0, 1, layout.keep_flat));
    PELNET_TRY(patches.data().attribute("lowest_qp", 0, 63, layout.lowest_qp));
    PELNET_TRY(patches.data().attribute("highest_qp", layout.lowest_qp, 63, layout.highest_qp));
    PELNET_TRY(patches.data().attribute("basic_view", 0, 1, made.knows_basic_view_));
    return made;
  }

  /// Pass on the error of a model that did not load.
  static Result<AtlasFilter> create(const Result<Model>& patches, const Result<Model>& basic_view) {
    if (!patches) return patches.status();
    return basic_view ? create(*patches, *basic_view) : basic_view.status();
  }
  static Result<AtlasFilter> create(const Result<Model>& patches) {
    return patches ? create(*patches) : patches.status();
  }

  /// The same for every picture size.
  std::size_t scratch_size(const Context& context = {}) const {
    return std::max(engine_.scratch_size(context), basic_ ? basic_->scratch_size(context) : 0);
  }

  /// Whether the model for patches was trained on basic views too, and so needs no second one.
  bool knows_basic_view() const { return knows_basic_view_ != 0; }

  /// The rectangle for `apply`, for callers that lack the patch list. It is empty where one model
  /// serves the whole atlas.
  Rect basic_view(const Mask& occupancy) const {
    return knows_basic_view() && !basic_ ? Rect() : find_basic_view(occupancy);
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
    const filter::Levels levels(layout_, in.bit_depth, qp);
    if (masks[1].shift_x == 1 && masks[1].shift_y == 1) {
      // An odd first row or column shares its chroma with samples outside, which makes it a
      // patch's.
      const int dx = basic_view.x % 2, dy = basic_view.y % 2;
      const Rect even{basic_view.x + dx, basic_view.y + dy, basic_view.width - dx,
                      basic_view.height - dy};
      PELNET_TRY(filter_patches(in, masks[0], out, even, levels, scratch, context));
    } else {
      for (int p = 0; p < in.plane_count(); ++p) {
        PELNET_TRY(filter_patches<T>({{in.planes[p]}, in.bit_depth}, masks[p],
                                     {{out.planes[p]}, in.bit_depth}, basic_view, levels, scratch,
                                     context));
      }
    }
    if (basic_ && basic_view.width > 0 && basic_view.height > 0) {
      PELNET_TRY(basic_->apply(in, out, basic_view, qp, scratch, context));
    }
    for (int p = 0; p < in.plane_count(); ++p) {
      for_each_row(context, in.planes[p].height, [&](int y) {
        for (int x = 0; x < in.planes[p].width; ++x) {
          const bool unfiltered = !basic_ && inside(basic_view, masks[p], x, y);
          if (unfiltered || !masks[p].at(x, y)) out.planes[p].at(x, y) = in.planes[p].at(x, y);
        }
      });
    }
    return {};
  }

 private:
  /// Four luma samples, Cb and Cr come out. In go those, the QP, and five flags.
  static constexpr int output_channels = 6, input_channels = output_channels + 1 + 5;
  static constexpr int block = 128;  ///< the paper's; blocks without a patch are skipped
  using BlockRow = std::bitset<max_picture_side / block>;

  explicit AtlasFilter(detail::Engine engine) : engine_(std::move(engine)) {
    layout_.block = 2;
    layout_.chroma = layout_.qp_input = layout_.correction = 1;
    layout_.input_unit = engine_.plan().input_unit;
    layout_.output_unit = engine_.plan().output_unit;
  }

  /// Whether a plane's sample lies in `area`, which counts luma samples.
  static bool inside(const Rect& area, const detail::PlaneMask& plane, int x, int y) {
    const int u = (x << plane.shift_x) - area.x, v = (y << plane.shift_y) - area.y;
    return u >= 0 && u < area.width && v >= 0 && v < area.height;
  }

  /// Runs over the blocks that hold a patch. Each reads its surroundings, so there are no seams,
  /// and neighbours run as one so that they do not repeat that work.
  template <class T>
  Status filter_patches(const Picture<const T>& in, const detail::PlaneMask& mask,
                        const Picture<T>& out, const Rect& basic,
                        const detail::filter::Levels& levels, const Scratch& scratch,
                        const Context& context) const {
    const auto row_has_patch = [&](int y, int from, int to) {
      for (int x = from; x < std::min(to, in.width()); ++x) {
        if (!inside(basic, mask, x, y) && mask.at(x, y)) return true;
      }
      return false;
    };
    const auto blocks_at = [&](int top) {
      BlockRow used;
      for (int x = 0; x < in.width(); x += block) {
        int y = top;
        while (y < std::min(top + block, in.height()) && !row_has_patch(y, x, x + block)) ++y;
        used[static_cast<std::size_t>(x / block)] = y < std::min(top + block, in.height());
      }
      return used;
    };
    BlockRow next = blocks_at(0);
    for (int top = 0, bottom = 0; top < in.height(); top = bottom) {
      const BlockRow used = next;
      while (next == used && bottom < in.height()) next = blocks_at(bottom += block);
      const auto is_used = [&](int x) {
        return x < in.width() && used[static_cast<std::size_t>(x / block)];
      };
      for (int left = 0, right = 0; left < in.width(); left = right + block) {
        for (right = left; is_used(right);) right += block;
        if (right == left) continue;
        int first = top, last = std::min(bottom, in.height()) - 1;
        while (!row_has_patch(first, left, right)) ++first;
        while (!row_has_patch(last, left, right)) --last;
        // On even rows, so that the chroma of every patch sample is inside.
        first -= first % 2;
        const Rect region{left, first, std::min(right, in.width()) - left, last + 1 - first};
        PELNET_TRY(run(in, mask, out, region, levels, scratch, context));
      }
    }
    return {};
  }

  template <class T>
  Status run(const Picture<const T>& in, const detail::PlaneMask& mask, const Picture<T>& out,
             const Rect& region, const detail::filter::Levels& levels, const Scratch& scratch,
             const Context& context) const {
    using namespace detail;
    PELNET_TRY_VALUE(kernels, find_kernels<RowKernels>(context));
    const filter::Pass<T> pass(layout_, levels, false, *kernels, in, out, region);
    // After the loop filter's seven channels: the grid or else occupancy for chroma, then occupancy
    // for the four luma samples.
    const auto load = [&](const WordRow& row, int /*worker*/) {
      pass.load(row);
      const int unit = layout_.input_unit;
      const int upper = 2 * row.y, lower = std::min(upper + 1, in.height() - 1);
      Word *const extra = row.plane(3), *const top = row.plane(4), *const bottom = row.plane(5);
      for (int i = 0; i < row.count; ++i) {
        const int left = 2 * (row.x + i), right = std::min(left + 1, in.width() - 1);
        top[i] = unit * (mask.at(left, upper) | mask.at(right, upper) << 16);
        bottom[i] = unit * (mask.at(left, lower) | mask.at(right, lower) << 16);
        if (layout_.grid_input != 0) continue;
        extra[i] = (extra[i] & 0xffff) | ((top[i] | bottom[i]) != 0 ? unit << 16 : 0);
      }
    };
    const int x = region.x / 2, y = region.y / 2;
    PELNET_TRY(engine_.run(
        {ceil_div(in.width(), 2), ceil_div(in.height(), 2)},
        {x, y, ceil_div(region.x + region.width, 2) - x, ceil_div(region.y + region.height, 2) - y},
        load, [&](const WordRow& row, int /*worker*/) { pass.store(row); }, scratch, context));
    if (layout_.keep_flat != 0) filter::FlatAreas<T>(in, out, region).restore(context);
    return {};
  }

  detail::Engine engine_;
  std::optional<LoopFilter> basic_;
  detail::filter::Layout layout_;
  int knows_basic_view_ = 0;
};

}  // namespace pelnet
