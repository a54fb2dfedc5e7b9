// One call of the padder: its working memory, and the steps that every effort shares.
#pragma once

#include "pelnet/tools/padder/search.hpp"
#include "pelnet/tools/padder/smooth.hpp"
#include "pelnet/tools/padder/steady.hpp"

namespace pelnet::detail {

class PaddingJob {
 public:
  /// Encoders extend a picture to whole blocks of 8.
  PaddingJob(Arena& arena, int width, int height, Standard standard, const Context& context)
      : context_(context),
        standard_(standard),
        width_(round_up(width, 8)),
        height_(round_up(height, 8)),
        whole_(Canvas::take(arena, width_, height_)),
        smooth_(arena, width_, height_),
        steady_(arena, width_, height_),
        choices_(arena.take<Choice>(static_cast<std::size_t>(width_ / 4) *
                                    static_cast<std::size_t>(height_ / 4))),
        transforms_(arena.take<BlockTransforms>(1)),
        tiles_(arena.take<NormalizedTile>(static_cast<std::size_t>(worker_count(context)))),
        overlaps_(arena.take<Overlaps>(static_cast<std::size_t>(worker_count(context)))) {}

  Status find_kernels() {
    PELNET_TRY_VALUE(normalized, detail::find_kernels<NormalizedKernels>(context_));
    PELNET_TRY_VALUE(pursuit, detail::find_kernels<PursuitKernels>(context_));
    normalized_ = normalized;
    pursuit_ = pursuit;
    return {};
  }

  /// Makes a plane the present one, with its inactive samples filled smoothly. Luma goes first.
  template <class T>
  void load(const Picture<const T>& picture, int plane, const Mask& mask, int qp) {
    const Plane<const T>& source = picture.planes[plane];
    const auto shift = [&](int luma, int own) { return plane > 0 ? subsampling(luma, own) : 0; };
    const PlaneMask active{mask, shift(mask.width, source.width),
                           shift(mask.height, source.height)};
    follows_ =
        plane > 0 && active.shift_x == active.shift_y && active.shift_x < 2 ? active.shift_x : -1;
    qp_ = follows_ > 0 ? Quantiser::chroma_qp(qp) : qp;
    const Rect area{0, 0, round_up(width_ >> active.shift_x, 4),
                    round_up(height_ >> active.shift_y, 4)};
    canvas_ = {whole_.samples.crop(area), whole_.active.crop(area)};
    canvas_.load(source, active, picture.bit_depth, context_);
    smooth_.run(canvas_, *normalized_, tiles_, context_);
  }

  /// If `guided`, `guide(block, worker)` first sets the sides in each open block of 64x64.
  template <class Guide>
  void search(int plane, bool guided, const Guide& guide) {
    const SearchProfile profile = SearchProfile::of(standard_);
    if (plane > 0 && !profile.chroma) return;
    if (follows_ < 0)
      std::fill_n(choices_, choices().width * std::ptrdiff_t{choices().height}, Choice());
    if (follows_ < 0 && guided) for_each_open_block(canvas_, 64, context_, guide);
    PaddingSearch{canvas_,     choices(),    follows_,  standard_, profile,
                  quantiser(), transforms(), *pursuit_, guided}
        .run(overlaps_, context_);
  }

  template <class T>
  void follow(const Plane<const T>& previous, int bit_depth) {
    steady_.run(canvas_, previous, bit_depth, follows_ > 0 ? 4 : 8, quantiser().step * 0.125F);
  }

  const Canvas& canvas() const { return canvas_; }
  Plane<Choice> choices() const { return {choices_, width_ / 4, width_ / 4, height_ / 4}; }
  Quantiser quantiser() const { return Quantiser(qp_); }
  NormalizedTile& tile(int worker) const { return tiles_[worker]; }
  const NormalizedKernels& normalized() const { return *normalized_; }
  const PursuitKernels& pursuit() const { return *pursuit_; }

  const BlockTransforms& transforms() {
    if (!has_transforms_) transforms_->set_up(SearchProfile::of(standard_).largest_sine);
    has_transforms_ = true;
    return *transforms_;
  }

 private:
  Context context_;
  Standard standard_;
  int width_, height_;
  Canvas whole_, canvas_;
  SmoothFill smooth_;
  SteadyBlend steady_;
  Choice* choices_;
  BlockTransforms* transforms_;
  NormalizedTile* tiles_;
  Overlaps* overlaps_;
  const NormalizedKernels* normalized_ = nullptr;
  const PursuitKernels* pursuit_ = nullptr;
  bool has_transforms_ = false;
  int follows_ = -1;
  int qp_ = 0;
};

}  // namespace pelnet::detail
