// The inter decisions. Merge is tried first, and a motion search follows only where that leaves
// enough to gain.
#include "codec/search.hpp"

namespace pelnet::codec {
namespace {

/// Each direction lies beside its opposite, so the opposite of direction i is i ^ 1.
constexpr Mv diamond[4] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}};

// A diamond search makes at most this many moves with each step size.
constexpr int max_whole_sample_moves = 8;
constexpr int max_fractional_moves = 2;

constexpr int half_sample = Mv::whole_sample / 2;
constexpr int quarter_sample = Mv::whole_sample / 4;

Block inter_block(const Site& site) {
  Block block;
  block.size = static_cast<std::uint8_t>(site.size());
  block.kind = Kind::inter;
  return block;
}

/// Gives the block this vector, coded from the nearer predictor.
void set_vector(Block& block, int list, Mv mv, const std::array<Mv, 2>& predictors) {
  const auto distance_to = [&](Mv p) { return std::abs(mv.x - p.x) + std::abs(mv.y - p.y); };
  const bool second = distance_to(predictors[1]) < distance_to(predictors[0]);
  const Mv predictor = predictors[second ? 1 : 0];
  block.second_predictor[list] = second;
  block.mv_difference[list] = {static_cast<std::int16_t>(mv.x - predictor.x),
                               static_cast<std::int16_t>(mv.y - predictor.y)};
  block.motion.mv[list] = mv;
}

/// Joins a block that uses list 0 and one that uses list 1 into a bi-predicted block.
Block join_lists(const Block& list0, const Block& list1) {
  Block both = list0;
  both.motion.reference[1] = list1.motion.reference[1];
  both.motion.mv[1] = list1.motion.mv[1];
  both.mv_difference[1] = list1.mv_difference[1];
  both.second_predictor[1] = list1.second_predictor[1];
  return both;
}

Mv round_to_whole_samples(Mv mv) {
  const auto round = [](int v) { return (v + half_sample) & ~(Mv::whole_sample - 1); };
  return Mv::clamped(round(mv.x), round(mv.y));
}

/// Tries the four vectors at a distance of `step` from `best`, and repeats that until none is
/// better. `try_vector(mv)` must update `best` if `mv` is better, and return whether it was.
template <class Try>
void diamond_search(const Mv& best, int step, int max_moves, const Try& try_vector) {
  constexpr int no_direction = -1;
  int backwards = no_direction;  // leads to the last centre, which need not be tried again
  for (int move = 0; move < max_moves; ++move) {
    const Mv centre = best;
    int taken = no_direction;
    for (int i = 0; i < 4; ++i) {
      if (i == backwards) continue;
      if (try_vector(centre.plus(step * diamond[i].x, step * diamond[i].y))) taken = i;
    }
    if (taken == no_direction) return;
    backwards = taken ^ 1;
  }
}

}  // namespace

void Search::search_inter(const Site& site, const Motion* parent, ChoicePtr& best) {
  Ranking<2> merges;
  Block block = inter_block(site);
  block.merge = true;
  block.skip = true;
  for (const Motion& motion : merge_candidates(slice_, site)) {
    block.motion = motion;
    predict_inter(slice_, site, motion, 0, trial_prediction(site, 0));
    merges.insert(block, rough_cost(site, inter_bits(site, block)));
    ++block.candidate;
  }
  for (const Ranked& merge : merges.entries) try_inter(site, merge.block, best);

  // A skipped block that costs less than this many bits ends the search early.
  const double area = site.size() * site.size();
  const double early_skip_bits = 20 + area / 10;
  if (best->block.skip && best->cost < lambda_ * early_skip_bits) return;

  // Bi-prediction keeps the better list's vector, and refines the other's to suit it.
  const Ranked uni[2] = {search_list(site, 0, parent), search_list(site, 1, parent)};
  const int better_list = uni[1].cost < uni[0].cost ? 1 : 0;
  Ranked bi{join_lists(uni[0].block, uni[1].block)};
  refine_fraction(site, 1 - better_list, quarter_sample, bi);
  const Ranked& winner = bi.cost < uni[better_list].cost ? bi : uni[better_list];
  try_inter(site, winner.block, best);
}

Search::Ranked Search::search_list(const Site& site, int list, const Motion* parent) {
  Ranked best;
  for (int reference = 0; reference < slice_.list_size(list); ++reference) {
    const Ranked found = search_whole_samples(site, list, reference, parent);
    if (found.cost < best.cost) best = found;
  }
  best.cost = HUGE_VAL;  // a cost by SAD does not compare with the rough costs that follow
  refine_fraction(site, list, half_sample, best);
  refine_fraction(site, list, quarter_sample, best);
  return best;
}

Search::Ranked Search::search_whole_samples(const Site& site, int list, int reference,
                                            const Motion* parent) {
  const ConstView plane = slice_.references[list][reference]->plane(0);
  const auto predictors = mv_predictors(slice_, site, list, reference);
  Block block = inter_block(site);
  block.motion.reference[list] = static_cast<std::int8_t>(reference);
  Ranked best{block};
  const Mv& best_mv = best.block.motion.mv[list];
  const auto try_vector = [&](Mv unrounded) {
    const Mv mv = round_to_whole_samples(unrounded);
    const bool already_tried = best.cost < HUGE_VAL && mv == best_mv;
    if (already_tried) return false;
    set_vector(block, list, mv, predictors);
    const Rect area{site.area.x + (mv.x >> Mv::fraction_bits),
                    site.area.y + (mv.y >> Mv::fraction_bits), site.size(), site.size()};
    double cost = sad(source(site, 0), fetch_padded(plane, area, trial_->prediction[0]));
    if (cost >= best.cost) return false;
    cost += rough_lambda_ * inter_bits(site, block);
    if (cost >= best.cost) return false;
    best = {block, cost};
    return true;
  };
  for (const Mv& start : {predictors[0], predictors[1], Mv()}) try_vector(start);
  if (parent != nullptr && parent->reference[list] == reference) try_vector(parent->mv[list]);

  // The first step is 4, 8 or 16 samples, as the reference lies further away. A virtual reference
  // is already motion-compensated, so it gets only steps of one sample.
  const int distance = std::abs(slice_.picture.distances[list][reference]);
  int first_step = Mv::whole_sample;
  if (distance != virtual_distance) {
    first_step = (4 * Mv::whole_sample) << log2_of(std::min(distance, 4));
  }
  for (int step = first_step; step >= Mv::whole_sample; step /= 2) {
    diamond_search(best_mv, step, max_whole_sample_moves, try_vector);
  }
  return best;
}

void Search::refine_fraction(const Site& site, int list, int step, Ranked& best) {
  Block block = best.block;
  const Motion& motion = block.motion;
  const auto predictors = mv_predictors(slice_, site, list, motion.reference[list]);
  std::int32_t compensated[2][ctu_area];
  const auto compensate_list = [&](int which) {
    const ConstView reference = slice_.references[which][motion.reference[which]]->plane(0);
    compensate(reference, site.area, motion.mv[which], /*chroma=*/false, compensated[which]);
  };
  // Uni-prediction averages its one block with itself.
  const int other = motion.uses(1 - list) ? 1 - list : list;
  if (other != list) compensate_list(other);
  const auto try_vector = [&](Mv mv) {
    set_vector(block, list, mv, predictors);
    compensate_list(list);
    average(compensated[list], compensated[other], slice_.header.bit_depth,
            trial_prediction(site, 0));
    const double cost = rough_cost(site, inter_bits(site, block));
    if (cost >= best.cost) return false;
    best = {block, cost};
    return true;
  };
  if (best.cost == HUGE_VAL) {
    const Mv start = motion.mv[list];
    try_vector(start);
    if (predictors[0] != start) try_vector(predictors[0]);
  }
  diamond_search(best.block.motion.mv[list], step, max_fractional_moves, try_vector);
}

// A merge block is evaluated both with a residual and skipped.
void Search::try_inter(const Site& site, const Block& block, ChoicePtr& best) {
  Choice& trial = *trial_;
  trial.block = block;
  trial.block.skip = false;
  trial.cost = lambda_ * inter_bits(site, trial.block);
  double skip_cost = block.merge ? lambda_ * inter_bits(site, block) : HUGE_VAL;
  for (int plane = 0; plane < slice_.planes_of(site); ++plane) {
    const View prediction = trial_prediction(site, plane);
    predict_inter(slice_, site, block.motion, plane, prediction);
    trial.cost += choose_residual(site, plane, trial);
    if (block.merge) skip_cost += plane_weights_[plane] * sse(source(site, plane), prediction);
  }
  if (skip_cost <= trial.cost) {
    trial.block = block;
    trial.cost = skip_cost;
  }
  keep_trial_if_better(best);
}

float Search::inter_bits(const Site& site, Block block) {
  Estimator estimator;
  code_skip_and_inter_flags(estimator, contexts_, slice_, site, block);
  code_motion(estimator, contexts_, slice_, block);
  return estimator.bits;
}

}  // namespace pelnet::codec
