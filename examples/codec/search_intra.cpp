// The intra decisions. Many predictions are ranked by rough cost, and the best few get an RD cost.
#include "codec/learned.hpp"
#include "codec/search.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::codec {
namespace {

/// A prediction gets an RD cost only if its rough cost is within this factor of the best.
constexpr double max_rough_cost_ratio = 1.4;

/// The palette mode and the network are slow to try. They are tried only if the best RD cost so far
/// is at least this many bits more than their flags alone would cost.
constexpr double min_bits_to_gain = 4;

Block intra_block(const Site& site, Kind kind) {
  Block block;
  block.size = static_cast<std::uint8_t>(site.size());
  block.kind = kind;
  return block;
}

/// Returns the distance between the angular modes of the first, coarse pass.
int coarse_mode_step(const Header& header, const Site& site) {
  if (header.h264_directions) return 1;
  return site.size() == ctu_size ? 8 : 4;
}

}  // namespace

void Search::search_intra(const Site& site, ChoicePtr& best) {
  const IntraOptions options = derive_intra_options(slice_, site);
  VvcIntra vvc;
  gather_references(slice_, site, 0, vvc);
  const Ranking<3> modes = rank_modes(site, options, vvc);
  const double best_rough_cost = modes.entries[0].cost;
  best_intra_->cost = HUGE_VAL;
  for (const Ranked& entry : modes.entries) {
    if (entry.cost > max_rough_cost_ratio * best_rough_cost) break;
    const int mode = vvc_mode(slice_.header, entry.block.mode);
    slice_.record(predict_vvc(vvc, mode, trial_prediction(site, 0)));
    try_luma(site, options, entry.block);
  }
  if (options.line_count > 0) try_geometric(site, options, best_rough_cost);
  if (slice_.header.palette) try_palette(site, options);
  if (options.attention_count > 0) try_attention(site, options, best_rough_cost);

  if (best_intra_->cost >= best->cost) return;  // chroma could only add to the cost
  if (slice_.planes_of(site) > 1) add_chroma(site, *best_intra_);
  if (best_intra_->cost < best->cost) std::swap(best_intra_, best);
}

// This tries the most probable modes and a coarse set of angles. It then halves the step again and
// again around the two best modes.
Search::Ranking<3> Search::rank_modes(const Site& site, const IntraOptions& options,
                                      const VvcIntra& vvc) {
  const Header& header = slice_.header;
  bool done[VvcIntra::mode_count] = {};
  // DC is not available where the published geometric line takes its place.
  done[dc_mode] = header.published_geometric && options.line_count > 0;
  Ranking<3> ranking;
  Block block = intra_block(site, Kind::directional);
  const auto rank = [&](int mode) {
    if (mode >= mode_count(header) || done[mode]) return;
    done[mode] = true;
    block.mode = static_cast<std::uint8_t>(mode);
    const float bits = luma_bits(site, options, block);
    if (rough_lambda_ * bits >= ranking.entries[0].cost) return;  // it loses by its rate alone
    slice_.record(predict_vvc(vvc, vvc_mode(header, mode), trial_prediction(site, 0)));
    ranking.insert(block, rough_cost(site, bits));
  };
  for (const int mode : options.mpms) rank(mode);
  rank(dc_mode);
  const int coarse_step = coarse_mode_step(header, site);
  for (int mode = first_angular_mode; mode < mode_count(header); mode += coarse_step) rank(mode);
  for (int step = coarse_step / 2; step > 0; step /= 2) {
    const int centres[] = {ranking.entries[0].block.mode, ranking.entries[1].block.mode};
    for (const int centre : centres) {
      if (centre < first_angular_mode) continue;
      rank(std::max(centre - step, first_angular_mode));
      rank(centre + step);
    }
  }
  return ranking;
}

// This tries the line as it is derived, and then the tool's best refinement of it.
void Search::try_geometric(const Site& site, const IntraOptions& options, double best_rough_cost) {
  const GeometricPartition partition = analyse_geometry(slice_, site);
  const auto try_line = [&](const LineRefinement& line) {
    Block block = intra_block(site, Kind::geometric);
    if (slice_.header.published_geometric) block.mode = dc_mode;
    block.candidate = static_cast<std::uint8_t>(line.step);
    block.turn = static_cast<std::int16_t>(line.turn);
    block.shift = static_cast<std::int8_t>(line.shift);
    slice_.record(partition.predict(trial_prediction(site, 0), line));
    const double cost = rough_cost(site, luma_bits(site, options, block));
    if (cost <= max_rough_cost_ratio * best_rough_cost) try_luma(site, options, block);
  };
  try_line(LineRefinement());

  constexpr double max_lambda = 4e9;  // fits the tool's 32-bit argument
  const auto search_lambda = static_cast<std::uint32_t>(std::min(2 * lambda_, max_lambda));
  const Result<LineRefinement> refined = partition.search(source(site, 0), search_lambda);
  slice_.record(refined.status());
  if (!refined.ok()) return;
  if (refined->step != 0 || refined->turn != 0 || refined->shift != 0) try_line(*refined);
}

void Search::try_attention(const Site& site, const IntraOptions& options, double best_rough_cost) {
  Block block = intra_block(site, Kind::attention);
  if (best_intra_->cost < lambda_ * (luma_bits(site, options, block) + min_bits_to_gain)) return;

  // One run of the network gives all its candidates, one below the other.
  constexpr int max_size = LearnedTools::max_attention_size;
  Sample samples[LearnedTools::max_attention_candidates * max_size * max_size];
  const int size = site.size();
  const View stack{samples, size, size, size * options.attention_count};
  const auto candidate = [&](int i) { return stack.crop({0, i * size, size, size}); };
  slice_.record(slice_.tools.predict_attention(slice_, site, /*first=*/0, stack));
  if (!slice_.status.ok()) return;

  Ranking<2> ranking;
  for (int i = 0; i < options.attention_count; ++i) {
    block.candidate = static_cast<std::uint8_t>(i);
    const int distortion = rough_distortion(site, 0, candidate(i));
    ranking.insert(block, distortion + rough_lambda_ * luma_bits(site, options, block));
  }
  const double max_cost = max_rough_cost_ratio * std::min(best_rough_cost, ranking.entries[0].cost);
  for (const Ranked& entry : ranking.entries) {
    if (entry.cost > max_cost) break;
    copy(candidate(entry.block.candidate), trial_prediction(site, 0));
    try_luma(site, options, entry.block);
  }
}

void Search::try_palette(const Site& site, const IntraOptions& options) {
  const Block block = intra_block(site, Kind::palette);
  const double flag_bits = luma_bits(site, options, block);
  // With more bits than this, the mode would lose even without any distortion.
  const double max_bits = best_intra_->cost / lambda_ - flag_bits;
  if (max_bits < min_bits_to_gain) return;
  const double sample_bits = choose_palette(contexts_.palette, slice_, site, source(site, 0),
                                            lambda_, max_bits, trial_prediction(site, 0));
  if (std::isinf(sample_bits)) return;
  trial_->block = block;
  const double residual_cost = choose_residual(site, 0, *trial_);
  trial_->cost = lambda_ * (flag_bits + sample_bits) + residual_cost;
  keep_trial_if_better(best_intra_);
}

void Search::try_luma(const Site& site, const IntraOptions& options, const Block& block) {
  trial_->block = block;
  const double residual_cost = choose_residual(site, 0, *trial_);
  trial_->cost = lambda_ * luma_bits(site, options, block) + residual_cost;
  keep_trial_if_better(best_intra_);
}

// The chroma mode is chosen by rough cost alone.
void Search::add_chroma(const Site& site, Choice& choice) {
  VvcIntra vvc[2];
  for (const int plane : {1, 2}) gather_references(slice_, site, plane, vvc[plane - 1]);
  const auto predict = [&](const Block& block, int plane) {
    const View out = packed(choice.prediction[plane], site.plane_area(plane).width);
    slice_.record(predict_vvc(vvc[plane - 1], vvc_chroma_mode(slice_.header, block), out));
    return out;
  };
  const auto mode_bits = [&](const Block& block) {
    return bits_of([&](Estimator& e) { code_chroma_mode(e, contexts_, block.chroma_mode); });
  };
  Ranking<1> ranking;
  Block block = choice.block;
  for (int mode = 0; mode < chroma_mode_count; ++mode) {
    block.chroma_mode = static_cast<std::uint8_t>(mode);
    double cost = rough_lambda_ * mode_bits(block);
    for (const int plane : {1, 2}) cost += rough_distortion(site, plane, predict(block, plane));
    ranking.insert(block, cost);
  }
  choice.block = ranking.entries[0].block;
  choice.cost += lambda_ * mode_bits(choice.block);
  for (const int plane : {1, 2}) {
    predict(choice.block, plane);
    choice.cost += choose_residual(site, plane, choice);
  }
}

float Search::luma_bits(const Site& site, const IntraOptions& options, Block block) {
  Estimator estimator;
  code_skip_and_inter_flags(estimator, contexts_, slice_, site, block);
  code_luma_intra(estimator, contexts_, slice_.header, site, options, block);
  return estimator.bits;
}

}  // namespace pelnet::codec
