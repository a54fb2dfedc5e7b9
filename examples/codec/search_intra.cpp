// Intra decisions: rank many predictions roughly, then price the few best with their residuals.
#include "codec/learned.hpp"
#include "codec/search.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace pelnet::codec {
namespace {

/// How far behind the best rough cost a prediction may be and still get priced.
constexpr double within_reach = 1.4;

/// The dear trials wait for a block that costs this many bits more than their flags.
constexpr double least_to_gain = 4;

Block intra_block(const Site& site, Kind kind) {
  Block block;
  block.size = static_cast<std::uint8_t>(site.size());
  block.kind = kind;
  return block;
}

}  // namespace

void Search::search_intra(const Site& site, Slot& best) {
  const IntraSite intra = survey(slice_, site);
  VvcIntra vvc;
  gather(slice_, site, 0, vvc);
  const Ranking<3> modes = rank_modes(site, intra, vvc);
  const double rival = modes.entries[0].cost;
  best_intra_->cost = HUGE_VAL;
  for (const Ranked& mode : modes.entries) {
    if (mode.cost > within_reach * rival) break;
    slice_.note(predict_vvc(vvc, vvc_mode(slice_.header, mode.block.mode), trial_view(site, 0)));
    try_luma(site, intra, mode.block);
  }
  if (intra.lines > 0) try_geometric(site, intra, rival);
  if (slice_.header.palette) try_palette(site, intra);
  if (intra.candidates > 0) try_attention(site, intra, rival);
  if (best_intra_->cost >= best->cost) return;
  if (slice_.planes_of(site) > 1) add_chroma(site, *best_intra_);
  if (best_intra_->cost < best->cost) std::swap(best_intra_, best);
}

// The probable modes and every fourth direction, then ever closer around the best directions.
Search::Ranking<3> Search::rank_modes(const Site& site, const IntraSite& intra,
                                      const VvcIntra& vvc) {
  const Header& header = slice_.header;
  bool tried[VvcIntra::mode_count] = {};
  tried[dc_mode] = header.published_geometric && intra.lines > 0;
  Ranking<3> ranking;
  Block block = intra_block(site, Kind::directional);
  const auto rank = [&](int mode) {
    if (mode >= mode_count(header) || tried[mode]) return;
    tried[mode] = true;
    block.mode = static_cast<std::uint8_t>(mode);
    const float bits = luma_bits(site, intra, block);
    if (rough_lambda_ * bits >= ranking.entries[0].cost) return;
    slice_.note(predict_vvc(vvc, vvc_mode(header, mode), trial_view(site, 0)));
    ranking.offer(block, rough_cost(site, bits));
  };
  for (const int mode : intra.probable) rank(mode);
  rank(dc_mode);
  const int stride = header.h264_directions ? 1 : site.size() == ctu_size ? 8 : 4;
  for (int mode = first_direction; mode < mode_count(header); mode += stride) rank(mode);
  for (int distance = stride / 2; distance > 0; distance /= 2) {
    for (const int centre : {ranking.entries[0].block.mode, ranking.entries[1].block.mode}) {
      if (centre < first_direction) continue;
      rank(std::max(centre - distance, first_direction));
      rank(centre + distance);
    }
  }
  return ranking;
}

void Search::try_geometric(const Site& site, const IntraSite& intra, double rival) {
  const GeometricPartition partition = analyse_geometry(slice_, site);
  const auto attempt = [&](const LineRefinement& line) {
    Block block = intra_block(site, Kind::geometric);
    if (slice_.header.published_geometric) block.mode = dc_mode;
    block.candidate = static_cast<std::uint8_t>(line.step);
    block.turn = static_cast<std::int16_t>(line.turn);
    block.shift = static_cast<std::int8_t>(line.shift);
    slice_.note(partition.predict(trial_view(site, 0), line));
    if (rough_cost(site, luma_bits(site, intra, block)) <= within_reach * rival)
      try_luma(site, intra, block);
  };
  attempt({});
  const auto found =
      partition.search(source(site, 0), static_cast<std::uint32_t>(std::min(2 * lambda_, 4e9)));
  slice_.note(found.status());
  if (found.ok() && (found->step != 0 || found->turn != 0 || found->shift != 0)) attempt(*found);
}

void Search::try_attention(const Site& site, const IntraSite& intra, double rival) {
  Block block = intra_block(site, Kind::attention);
  if (best_intra_->cost < lambda_ * (luma_bits(site, intra, block) + least_to_gain)) return;
  constexpr int side = LearnedTools::max_attention_size;
  Sample samples[LearnedTools::max_candidates * side * side];
  const int size = site.size();
  const View stack{samples, size, size, size * intra.candidates};
  const auto candidate = [&](int i) { return stack.crop({0, i * size, size, size}); };
  slice_.note(slice_.tools.predict(slice_, site, 0, stack));
  if (!slice_.status.ok()) return;
  Ranking<2> ranking;
  for (int i = 0; i < intra.candidates; ++i) {
    block.candidate = static_cast<std::uint8_t>(i);
    ranking.offer(
        block, rough_error(site, 0, candidate(i)) + rough_lambda_ * luma_bits(site, intra, block));
  }
  for (const Ranked& entry : ranking.entries) {
    if (entry.cost > within_reach * std::min(rival, ranking.entries[0].cost)) break;
    copy(candidate(entry.block.candidate), trial_view(site, 0));
    try_luma(site, intra, entry.block);
  }
}

void Search::try_palette(const Site& site, const IntraSite& intra) {
  const Block block = intra_block(site, Kind::palette);
  const double flag = luma_bits(site, intra, block), most_bits = best_intra_->cost / lambda_ - flag;
  if (most_bits < least_to_gain) return;
  const double bits = choose_palette(contexts_.palette, slice_, site, source(site, 0), lambda_,
                                     most_bits, trial_view(site, 0));
  if (std::isinf(bits)) return;
  trial_->block = block;
  trial_->cost = lambda_ * (flag + bits) + price_residual(site, 0, *trial_);
  keep_if_better(best_intra_);
}

// The prediction is already in the trial.
void Search::try_luma(const Site& site, const IntraSite& intra, const Block& block) {
  trial_->block = block;
  trial_->cost = lambda_ * luma_bits(site, intra, block) + price_residual(site, 0, *trial_);
  keep_if_better(best_intra_);
}

void Search::add_chroma(const Site& site, Choice& choice) {
  VvcIntra vvc[2];
  for (const int plane : {1, 2}) gather(slice_, site, plane, vvc[plane - 1]);
  const auto predict = [&](const Block& block, int plane) {
    const View out = packed(choice.prediction[plane], site.plane_area(plane).width);
    slice_.note(predict_vvc(vvc[plane - 1], vvc_chroma_mode(slice_.header, block), out));
    return out;
  };
  const auto bits = [&](const Block& block) {
    return bits_of([&](Estimator& e) { code_chroma_mode(e, contexts_, block.chroma_mode); });
  };
  Ranking<1> ranking;
  for (Block block = choice.block; block.chroma_mode < chroma_mode_count; ++block.chroma_mode) {
    double cost = rough_lambda_ * bits(block);
    for (const int plane : {1, 2}) cost += rough_error(site, plane, predict(block, plane));
    ranking.offer(block, cost);
  }
  choice.block = ranking.entries[0].block;
  choice.cost += lambda_ * bits(choice.block);
  for (const int plane : {1, 2}) {
    predict(choice.block, plane);
    choice.cost += price_residual(site, plane, choice);
  }
}

float Search::luma_bits(const Site& site, const IntraSite& intra, Block block) {
  Estimator estimator;
  code_kind(estimator, contexts_, slice_, site, block);
  code_luma_intra(estimator, contexts_, slice_.header, site, intra, block);
  return estimator.bits;
}

}  // namespace pelnet::codec
