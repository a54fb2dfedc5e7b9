// Inter decisions: merge first, and a motion search only where that leaves enough to gain.
#include "codec/search.hpp"

namespace pelnet::codec {
namespace {

constexpr int diamond[4][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};

Block inter_block(const Site& site) {
  Block block;
  block.size = static_cast<std::uint8_t>(site.size());
  block.kind = Kind::inter;
  return block;
}

/// Gives the block this vector, coded from the nearer predictor.
void set_vector(Block& block, int list, Mv mv, const std::array<Mv, 2>& predictors) {
  const auto gap = [&](Mv p) { return std::abs(mv.x - p.x) + std::abs(mv.y - p.y); };
  block.second_predictor[list] = gap(predictors[1]) < gap(predictors[0]);
  const Mv from = predictors[block.second_predictor[list] ? 1 : 0];
  block.difference[list] = {static_cast<std::int16_t>(mv.x - from.x),
                            static_cast<std::int16_t>(mv.y - from.y)};
  block.motion.mv[list] = mv;
}

/// Walks downhill from the best vector in steps of `step`, never looking back.
template <class Best, class Try>
void descend(const Best& best, int list, int step, int most_moves, const Try& attempt) {
  int back = -1;
  for (int move = 0; move < most_moves; ++move) {
    const Mv centre = best.block.motion.mv[list];
    int taken = -1;
    for (int i = 0; i < 4; ++i) {
      if (i != back && attempt(centre.plus(step * diamond[i][0], step * diamond[i][1]))) taken = i;
    }
    if (taken < 0) return;
    back = taken ^ 1;
  }
}

}  // namespace

void Search::search_inter(const Site& site, const Motion* parent, Slot& best) {
  Ranking<2> merges;
  Block block = inter_block(site);
  block.merge = block.skip = true;
  for (const Motion& motion : merge_candidates(slice_, site)) {
    block.motion = motion;
    predict_inter(slice_, site, motion, 0, trial_view(site, 0));
    merges.offer(block, rough_cost(site, inter_bits(site, block)));
    ++block.candidate;
  }
  for (const Ranked& merge : merges.entries) try_inter(site, merge.block, best);
  const double area = site.size() * site.size();
  if (best->block.skip && best->cost < lambda_ * (20 + area / 10)) return;

  Ranked single[2];
  for (const int list : {0, 1}) {
    for (int reference = 0; reference < slice_.list_size(list); ++reference) {
      const Ranked found = search_vector(site, list, reference, parent);
      if (found.cost < single[list].cost) single[list] = found;
    }
    single[list].cost = HUGE_VAL;
    for (const int step : {2, 1}) refine(site, list, step, single[list]);
  }
  Ranked both{single[0].block};
  both.block.motion.reference[1] = single[1].block.motion.reference[1];
  both.block.motion.mv[1] = single[1].block.motion.mv[1];
  both.block.difference[1] = single[1].block.difference[1];
  both.block.second_predictor[1] = single[1].block.second_predictor[1];
  const int better = single[1].cost < single[0].cost ? 1 : 0;
  refine(site, 1 - better, 1, both);
  try_inter(site, (both.cost < single[better].cost ? both : single[better]).block, best);
}

// In whole samples, by absolute error.
Search::Ranked Search::search_vector(const Site& site, int list, int reference,
                                     const Motion* parent) {
  const ConstView plane = slice_.references[list][reference]->plane(0);
  const auto predictors = mv_predictors(slice_, site, list, reference);
  Block block = inter_block(site);
  block.motion.reference[list] = static_cast<std::int8_t>(reference);
  Ranked best{block};
  const auto attempt = [&](Mv mv) {
    mv = Mv::of((mv.x + 2) & ~3, (mv.y + 2) & ~3);
    if (best.cost < HUGE_VAL && mv == best.block.motion.mv[list]) return false;
    set_vector(block, list, mv, predictors);
    const Rect area{site.area.x + (mv.x >> 2), site.area.y + (mv.y >> 2), site.size(), site.size()};
    double cost = absolute_error(source(site, 0), fetch(plane, area, trial_->prediction[0]));
    if (cost >= best.cost) return false;
    cost += rough_lambda_ * inter_bits(site, block);
    if (cost >= best.cost) return false;
    best = {block, cost};
    return true;
  };
  for (const Mv& start : {predictors[0], predictors[1], Mv()}) attempt(start);
  if (parent != nullptr && parent->reference[list] == reference) attempt(parent->mv[list]);
  // Far references need long strides; a virtual one needs none.
  const int distance = std::abs(slice_.picture.distances[list][reference]);
  for (int step = 16 << log2_of(std::clamp(distance, 1, 4)); distance > 0 && step > 4; step /= 2) {
    descend(best, list, step, 8, attempt);
  }
  descend(best, list, 4, 8, attempt);
  return best;
}

// In fractions of a sample, with the other list's prediction held. An unpriced `best` is priced.
void Search::refine(const Site& site, int list, int step, Ranked& best) {
  Block block = best.block;
  const Motion& motion = block.motion;
  const auto predictors = mv_predictors(slice_, site, list, motion.reference[list]);
  std::int32_t parts[2][max_area];
  const auto fill = [&](int l) {
    compensate(slice_.references[l][motion.reference[l]]->plane(0), site.area, motion.mv[l], false,
               parts[l]);
  };
  const int other = motion.uses(1 - list) ? 1 - list : list;
  if (other != list) fill(other);
  const auto attempt = [&](Mv mv) {
    set_vector(block, list, mv, predictors);
    fill(list);
    blend(parts[list], parts[other], slice_.header.bit_depth, trial_view(site, 0));
    const double cost = rough_cost(site, inter_bits(site, block));
    if (cost >= best.cost) return false;
    best = {block, cost};
    return true;
  };
  if (best.cost == HUGE_VAL) {
    const Mv start = motion.mv[list];
    attempt(start);
    if (!(predictors[0] == start)) attempt(predictors[0]);
  }
  descend(best, list, step, 2, attempt);
}

void Search::try_inter(const Site& site, const Block& block, Slot& best) {
  Choice& trial = *trial_;
  trial.block = block;
  trial.block.skip = false;
  trial.cost = lambda_ * inter_bits(site, trial.block);
  double if_skipped = block.merge ? lambda_ * inter_bits(site, block) : HUGE_VAL;
  for (int plane = 0; plane < slice_.planes_of(site); ++plane) {
    predict_inter(slice_, site, block.motion, plane, trial_view(site, plane));
    trial.cost += price_residual(site, plane, trial);
    if (block.merge)
      if_skipped += weights_[plane] * squared_error(source(site, plane), trial_view(site, plane));
  }
  if (if_skipped <= trial.cost) {
    trial.block = block;
    trial.cost = if_skipped;
  }
  keep_if_better(best);
}

float Search::inter_bits(const Site& site, Block block) {
  Estimator estimator;
  code_kind(estimator, contexts_, slice_, site, block);
  code_motion(estimator, contexts_, slice_, block);
  return estimator.bits;
}

}  // namespace pelnet::codec
