#include "codec/search.hpp"

#include "codec/holes.hpp"

namespace pelnet::codec {

// The factors are those of HEVC's reference encoder in random access.
double lambda_of(const Slice& slice) {
  constexpr double factors[5] = {0.57, 0.442, 0.3536, 0.3536, 0.68};
  const double boost =
      slice.level < 2 ? 1 : std::clamp((slice.qp - slice.header.qp_offset() - 12) / 6.0, 2.0, 4.0);
  return factors[slice.level] * boost * std::exp2((slice.qp - 12) / 3.0);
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
      // Depth maps have sparse errors far more often than colour pictures do.
      knee_(static_cast<int>((slice.header.chroma ? 50 : 5) * rough_lambda_)),
      trial_(std::make_unique<Choice>()),
      best_intra_(std::make_unique<Choice>()) {
  for (int p = 0; p < 3; ++p) weights_[p] = plane_weight(slice, p);
  for (Slot& leaf : leaves_) leaf = std::make_unique<Choice>();
}

// Quarters adopt their choices as they go; if the whole block wins after all, it overwrites them.
double Search::search_tree(int x, int y, int size, const Motion* parent) {
  Slot& leaf = leaves_[log2_of(size) - 2];
  leaf->cost = HUGE_VAL;
  const bool whole = slice_.inside(x + size - 1, y + size - 1);
  Site site{};
  double split_cost = 0;
  if (whole) {
    site = slice_.site(x, y, size);
    const bool inter = slice_.inter() && size > 4;
    if (inter) search_inter(site, parent, leaf);
    if (!inter || (size < ctu_size && leaf->block.transforms[0] != Transform::none))
      search_intra(site, leaf);
    leaf->cost += lambda_ * bits_of([&](Estimator& e) { code_split(e, contexts_, site, false); });
    split_cost = lambda_ * bits_of([&](Estimator& e) { code_split(e, contexts_, site, true); });
    if (leaf->block.kind == Kind::inter) parent = &leaf->block.motion;
  }
  if (!whole || worth_splitting(*leaf, split_cost)) {
    slice_.each_quarter(x, y, size, [&](int qx, int qy) {
      if (split_cost < leaf->cost) split_cost += search_tree(qx, qy, size / 2, parent);
    });
    if (split_cost < leaf->cost) return split_cost;
  }
  adopt(site, *leaf);
  return leaf->cost;
}

bool Search::worth_splitting(const Choice& leaf, double split_cost) const {
  const Block& block = leaf.block;
  if (block.size == 4 || (block.size == 8 && block.kind == Kind::inter)) return false;
  // A block that needs no residual seldom gains from a split unless its error is well above that
  // of the quantiser.
  const bool bare = block.transforms[0] == Transform::none;
  const int margin = bare ? 16 + block.size * block.size / (block.skip ? 16 : 64) : 10;
  return leaf.cost > split_cost + lambda_ * margin;
}

// Kept holes hide their samples. A residual of 0 there suits ragged holes, and the source's smooth
// filling suits large ones, so both are tried.
double Search::price_residual(const Site& site, int plane, Choice& choice) {
  const ConstView filled = source(site, plane);
  double least = price_levels(filled, plane, HUGE_VAL, choice);
  if (plane > 0 || slice_.picture.holes.empty()) return least;
  Sample samples[max_area];
  const View hidden = packed(samples, site.size());
  copy(filled, hidden);
  if (copy_holes(slice_, site.area, packed(choice.prediction[0], site.size()), hidden))
    least = price_levels(hidden, plane, least, choice);
  return least;
}

// Distortion is measured on the coefficients, so only the winner is ever transformed back.
double Search::price_levels(const ConstView& wanted, int plane, double least, Choice& choice) {
  const int size = wanted.width;
  float residual[max_area], coefficients[max_area];
  const Energy energy = subtract(wanted, packed(choice.prediction[plane], size), residual);
  const auto base_cost = [&](Transform transform) {
    return weights_[plane] * energy.squared_error +
           lambda_ * bits_of([&](Estimator& e) {
             code_transform(e, contexts_, choice.block, plane, size, transform);
           });
  };
  if (const double bare = base_cost(Transform::none); bare < least) {
    least = bare;
    choice.block.transforms[plane] = Transform::none;
  }

  const float step = static_cast<float>(step_of(slice_.plane_qp(plane))) / 64;
  const double unit = weights_[plane] * step * step;
  const auto attempt = [&](Transform transform, const float* values) {
    std::int32_t levels[Levels::count(ctu_size)];
    const double change =
        quantise(values, step, static_cast<float>(lambda_ / unit),
                 level_contexts(contexts_, plane, transform), transform, {levels, size});
    const double cost = base_cost(transform) + unit * change;
    if (change >= 0 || cost >= least) return;
    least = cost;
    choice.block.transforms[plane] = transform;
    std::copy_n(levels, Levels::count(size), choice.levels[plane]);
  };
  if (energy.squared_error > 0.5 * step * step) {
    forward_dct(residual, size, coefficients);
    attempt(Transform::dct, coefficients);
  }
  // Transform skip is for errors that sit in a few samples.
  const double peak = energy.peak;
  if (size <= max_skip_size && peak > 0.9 * step && peak * peak * size * 8 > energy.squared_error) {
    attempt(Transform::skip, residual);
  }
  return least;
}

void Search::adopt(const Site& site, Choice& choice) {
  slice_.picture.blocks.put(site.area.x, site.area.y, choice.block);
  if (choice.block.kind == Kind::palette)
    copy(packed(choice.prediction[0], site.size()), levels_.palette(site.area));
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
