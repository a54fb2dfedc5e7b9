// The decisions on the quadtree and the residual. No decoder depends on the constants here.
#include "codec/search.hpp"

#include "codec/holes.hpp"

namespace pelnet::codec {
namespace {

/// Returns the knee of rough_distortion(). It is lower for depth maps, whose errors sit in a few
/// samples far more often than those of colour pictures.
int knee_of(const Header& header, double rough_lambda) {
  constexpr int colour_knee = 50;
  constexpr int depth_knee = 5;
  return static_cast<int>((header.chroma ? colour_knee : depth_knee) * rough_lambda);
}

/// The DCT is tried if the residual's SSE is over half a squared step.
bool worth_trying_dct(const ResidualSummary& residual, float step) {
  return residual.sse > 0.5 * step * step;
}

/// Transform skip is tried if the largest error is nearly a step or more, and the errors sit in few
/// samples: 8 * `size` errors as large as that one would exceed the SSE.
bool worth_trying_transform_skip(const ResidualSummary& residual, float step, int size) {
  const double peak = residual.peak;
  return size <= max_transform_skip_size && peak > 0.9 * step &&
         peak * peak * size * 8 > residual.sse;
}

}  // namespace

// The formula and its factors are those of HEVC's reference encoder, HM, in random access.
double lambda_of(const Slice& slice) {
  constexpr double factor_by_qp_delta[max_qp_delta + 1] = {0.57, 0.442, 0.3536, 0.3536, 0.68};
  double b_picture_factor = 1;
  if (slice.qp_delta >= 2) {
    b_picture_factor = std::clamp((slice.qp - slice.header.qp_offset() - 12) / 6.0, 2.0, 4.0);
  }
  return factor_by_qp_delta[slice.qp_delta] * b_picture_factor * std::exp2((slice.qp - 12) / 3.0);
}

double plane_weight(const Slice& slice, int plane) {
  return std::exp2((slice.qp - slice.plane_qp(plane)) / 3.0);
}

Search::Search(Slice& slice, Contexts& contexts, const Frame& source, CtuLevels& levels)
    : slice_(slice),
      contexts_(contexts),
      source_(source),
      levels_(levels),
      lambda_(lambda_of(slice)),
      rough_lambda_(std::sqrt(lambda_)),
      knee_(knee_of(slice.header, rough_lambda_)),
      trial_(std::make_unique<Choice>()),
      best_intra_(std::make_unique<Choice>()) {
  for (int p = 0; p < 3; ++p) plane_weights_[p] = plane_weight(slice, p);
  for (ChoicePtr& leaf : leaves_) leaf = std::make_unique<Choice>();
}

// Each quarter commits its choice at once, since the next one predicts from it. If the whole block
// wins after all, it overwrites them.
double Search::search_tree(int x, int y, int size, const Motion* parent) {
  ChoicePtr& leaf = leaves_[size_index(size)];
  leaf->cost = HUGE_VAL;
  const bool must_split = !slice_.inside(x + size - 1, y + size - 1);
  Site site{};
  double split_cost = 0;
  if (!must_split) {
    site = slice_.site(x, y, size);
    const bool inter_allowed = slice_.inter() && size > min_block_size;
    if (inter_allowed) search_inter(site, parent, leaf);
    // Intra competes with inter only below the CTU's size, and where inter needs a residual.
    if (!inter_allowed || (size < ctu_size && leaf->block.transforms[0] != Transform::none)) {
      search_intra(site, leaf);
    }
    const auto flag_cost = [&](bool split) {
      return lambda_ * bits_of([&](Estimator& e) { code_split(e, contexts_, site, split); });
    };
    leaf->cost += flag_cost(/*split=*/false);
    split_cost = flag_cost(/*split=*/true);
    if (leaf->block.kind == Kind::inter) parent = &leaf->block.motion;
  }
  if (must_split || worth_splitting(*leaf, split_cost)) {
    slice_.each_quarter(x, y, size, [&](int quarter_x, int quarter_y) {
      const bool can_still_win = split_cost < leaf->cost;
      if (can_still_win) split_cost += search_tree(quarter_x, quarter_y, size / 2, parent);
    });
    if (split_cost < leaf->cost) return split_cost;
  }
  commit(site, *leaf);
  return leaf->cost;
}

bool Search::worth_splitting(const Choice& leaf, double split_flag_cost) const {
  const Block& block = leaf.block;
  if (block.size == min_block_size) return false;
  // The quarters of an 8x8 block could only be intra.
  if (block.size == 2 * min_block_size && block.kind == Kind::inter) return false;

  // A split is tried if the leaf costs this many bits more than the split flag. A block without a
  // residual seldom gains from a split unless its error is well above that of the quantiser.
  int margin_bits = 10;
  if (block.transforms[0] == Transform::none) {
    const int samples_per_bit = block.skip ? 16 : 64;
    margin_bits = 16 + block.size * block.size / samples_per_bit;
  }
  return leaf.cost > split_flag_cost + lambda_ * margin_bits;
}

// The samples under kept holes may take any value. A residual of 0 there suits ragged holes, and
// the source's smooth filling suits large ones, so both are tried.
double Search::choose_residual(const Site& site, int plane, Choice& choice) {
  const ConstView filled = source(site, plane);
  const double filled_cost = choose_levels(filled, plane, HUGE_VAL, choice);
  if (plane > 0 || slice_.picture.holes.empty()) return filled_cost;

  Sample samples[ctu_area];
  const View target = packed(samples, site.size());
  copy(filled, target);
  const ConstView prediction = packed(choice.prediction[0], site.size());
  const bool has_holes = copy_under_holes(slice_, site.area, prediction, target);
  return has_holes ? choose_levels(target, plane, filled_cost, choice) : filled_cost;
}

// The DCT is orthonormal, so distortion is measured on the coefficients. Only the choice that is
// committed is ever transformed back.
double Search::choose_levels(const ConstView& target, int plane, double best_cost, Choice& choice) {
  const int size = target.width;
  float residual[ctu_area];
  const ResidualSummary summary =
      subtract(target, packed(choice.prediction[plane], size), residual);
  const auto cost_without_levels = [&](Transform transform) {
    const float flag_bits = bits_of(
        [&](Estimator& e) { code_transform(e, contexts_, choice.block, plane, size, transform); });
    return plane_weights_[plane] * summary.sse + lambda_ * flag_bits;
  };
  const double uncoded_cost = cost_without_levels(Transform::none);
  if (uncoded_cost < best_cost) {
    best_cost = uncoded_cost;
    choice.block.transforms[plane] = Transform::none;
  }

  const float step = static_cast<float>(step_of(slice_.plane_qp(plane))) / (1 << step_bits);
  const double squared_step_cost = plane_weights_[plane] * step * step;  // quantise()'s unit
  const auto try_transform = [&](Transform transform, const float* coefficients) {
    std::int32_t levels[Levels::count(ctu_size)];
    const double change =
        quantise(coefficients, step, static_cast<float>(lambda_ / squared_step_cost),
                 level_contexts(contexts_, plane, transform), transform, {levels, size});
    const double cost = cost_without_levels(transform) + squared_step_cost * change;
    if (change >= 0 || cost >= best_cost) return;
    best_cost = cost;
    choice.block.transforms[plane] = transform;
    std::copy_n(levels, Levels::count(size), choice.levels[plane]);
  };
  if (worth_trying_dct(summary, step)) {
    float coefficients[ctu_area];
    forward_dct(residual, size, coefficients);
    try_transform(Transform::dct, coefficients);
  }
  if (worth_trying_transform_skip(summary, step, size)) try_transform(Transform::skip, residual);
  return best_cost;
}

void Search::commit(const Site& site, Choice& choice) {
  slice_.picture.blocks.put(site.area.x, site.area.y, choice.block);
  if (choice.block.kind == Kind::palette) {
    copy(packed(choice.prediction[0], site.size()), levels_.palette(site.area));
  }
  for (int plane = 0; plane < slice_.planes_of(site); ++plane) {
    const Rect area = site.plane_area(plane);
    const View out = slice_.picture.frame.plane(plane).crop(area);
    copy(packed(choice.prediction[plane], area.width), out);
    const Transform transform = choice.block.transforms[plane];
    if (transform == Transform::none) continue;
    const Levels levels = levels_.of(plane, area);
    std::copy_n(choice.levels[plane], Levels::count(area.width), levels.data);
    add_residual(levels, transform, slice_.plane_qp(plane), slice_.header.bit_depth, out);
  }
}

}  // namespace pelnet::codec
