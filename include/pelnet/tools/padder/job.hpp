// One call of the padder: its working memory, and the steps that it can take on each plane.
#pragma once

#include "pelnet/tools/padder/search.hpp"
#include "pelnet/tools/padder/smooth_fill.hpp"
#include "pelnet/tools/padder/temporal_blend.hpp"

namespace pelnet::detail::padding {

/// A job works on one plane at a time, luma first. `load` starts a plane with the smooth fill. One
/// further step may then improve the canvas, before the caller stores it.
class PaddingJob {
 public:
  /// The side of the blocks for which a policy chooses block sizes.
  static constexpr int policy_block = 64;

  /// With an arena that only counts, this gives the size of the scratch memory.
  PaddingJob(Arena& arena, int width, int height, Standard standard, const Context& context)
      : context_(context),
        standard_(standard),
        profile_(SearchProfile::of(standard)),
        width_(round_up(width, coded_size_multiple)),
        height_(round_up(height, coded_size_multiple)),
        memory_(Canvas::take(arena, width_, height_)),
        smooth_fill_(arena, width_, height_),
        temporal_blend_(arena, width_, height_),
        choices_(arena.take<BlockChoice>(choice_count())),
        transforms_(arena.take<BlockTransforms>(1)),
        tiles_(arena.take<NormalizedTile>(static_cast<std::size_t>(worker_count(context)))),
        grams_(arena.take<GramMatrix>(static_cast<std::size_t>(worker_count(context)))) {}

  /// This must succeed before any plane is loaded.
  Status find_kernels() {
    PELNET_TRY_VALUE(normalized, detail::find_kernels<NormalizedKernels>(context_));
    PELNET_TRY_VALUE(pursuit, detail::find_kernels<PursuitKernels>(context_));
    normalized_ = normalized;
    pursuit_ = pursuit;
    return {};
  }

  /// Copies a plane to the canvas, and fills its inactive samples smoothly. `qp` is luma's.
  template <class T>
  void load(const Picture<const T>& picture, int plane, const Mask& mask, int qp) {
    PELNET_ASSERT(normalized_ != nullptr);
    const Plane<const T>& source = picture.planes[plane];
    const int shift_x = plane > 0 ? subsampling(mask.width, source.width) : 0;
    const int shift_y = plane > 0 ? subsampling(mask.height, source.height) : 0;
    plane_ = plane;
    role_ = PlaneRole::of(plane, shift_x, shift_y);
    qp_ = role_.chroma_shift > 0 ? Quantiser::chroma_qp(qp) : qp;
    canvas_ = memory_.top_left(round_up(width_ >> shift_x, choice_unit),
                               round_up(height_ >> shift_y, choice_unit));
    canvas_.load(source, PlaneMask{mask, shift_x, shift_y}, picture.bit_depth, context_);
    smooth_fill_.run(canvas_, *normalized_, tiles_, context_);
  }

  /// Searches block sizes, modes and levels.
  void search() {
    if (!is_searched()) return;
    if (role_.is_luma()) reset_choices();
    run_search(BlockSizes::searched);
  }

  /// Searches only modes and levels. First `choose_sizes(block, worker)` sets the sides in the
  /// choices, for each block of 64x64 that has both active and inactive samples.
  template <class ChooseSizes>
  void search_with_sizes(const ChooseSizes& choose_sizes) {
    if (!is_searched()) return;
    if (role_.is_luma()) {
      reset_choices();
      for_each_block_to_pad(canvas_, policy_block, context_, [&](const Rect& block, int worker) {
        if (canvas_.count_active(block) > 0) choose_sizes(block, worker);
      });
    }
    run_search(BlockSizes::given);
  }

  /// Restores the previous frame's padding, except beside active samples that have changed.
  template <class T>
  void blend_with_previous(const Plane<const T>& previous, int bit_depth) {
    // A cell is 8x8 samples, or the 4x4 of 4:2:0 chroma that go with those.
    const int cell = 8 >> role_.chroma_shift;
    // A mean change of up to an eighth of the quantiser's step counts as none.
    const float tolerance = quantiser().step * 0.125F;
    temporal_blend_.run(canvas_, previous, bit_depth, cell, tolerance);
  }

  const Canvas& canvas() const { return canvas_; }
  Quantiser quantiser() const { return Quantiser(qp_); }
  NormalizedTile& tile(int worker) const { return tiles_[worker]; }
  const NormalizedKernels& normalized() const { return *normalized_; }
  const PursuitKernels& pursuit() const { return *pursuit_; }

  Plane<BlockChoice> choices() const {
    const int columns = width_ / choice_unit;
    return {choices_, columns, columns, height_ / choice_unit};
  }

  /// The tables are made on first use, since only a search needs them.
  const BlockTransforms& transforms() {
    if (!has_transforms_) transforms_->set_up(profile_.largest_sine);
    has_transforms_ = true;
    return *transforms_;
  }

 private:
  /// Encoders extend a picture to whole blocks of 8x8, and so does the canvas.
  static constexpr int coded_size_multiple = 8;

  std::size_t choice_count() const {
    return static_cast<std::size_t>(width_ / choice_unit) *
           static_cast<std::size_t>(height_ / choice_unit);
  }

  bool is_searched() const { return plane_ == 0 || profile_.search_chroma; }
  void reset_choices() { std::fill_n(choices_, choice_count(), BlockChoice()); }

  void run_search(BlockSizes sizes) {
    const SearchPlane plane{canvas_,  choices(),   role_,        standard_,
                            profile_, quantiser(), transforms(), *pursuit_};
    QuadtreeSearch(plane, sizes).run(grams_, context_);
  }

  Context context_;
  Standard standard_;
  SearchProfile profile_;
  int width_;
  int height_;
  Canvas memory_;  ///< It has luma's size, and each plane's canvas is a part of it.
  SmoothFill smooth_fill_;
  TemporalBlend temporal_blend_;
  BlockChoice* choices_;
  BlockTransforms* transforms_;
  NormalizedTile* tiles_;  ///< one for each worker
  GramMatrix* grams_;      ///< one for each worker
  const NormalizedKernels* normalized_ = nullptr;
  const PursuitKernels* pursuit_ = nullptr;
  bool has_transforms_ = false;

  // These describe the plane that was loaded last.
  int plane_ = 0;
  PlaneRole role_;
  int qp_ = 0;
  Canvas canvas_;
};

}  // namespace pelnet::detail::padding
