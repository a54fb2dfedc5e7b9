#include "codec/inter.hpp"

#include <optional>

namespace pelnet::codec {
namespace {

/// Keeps the first `capacity` distinct values that it is given.
template <class T, std::size_t capacity>
struct CandidateList {
  std::array<T, capacity> values{};
  std::size_t count = 0;

  void add(const T& value) {
    const T* const begin = values.data();
    const T* const end = begin + count;
    if (count < capacity && std::find(begin, end, value) == end) values[count++] = value;
  }
};

/// Scales one component of a vector by `to / from`, and rounds halves away from zero.
int scale_component(int component, int from, int to) {
  const int doubled = 2 * component * to / from;
  return (doubled + (doubled < 0 ? -1 : 1)) / 2;
}

/// Returns a vector of `block` in `picture`, scaled to a reference at `distance`. Its vector in
/// `list` is preferred. Vectors into a virtual reference and into real ones do not predict each
/// other, since a virtual reference is at distance 0.
std::optional<Mv> scaled_mv(const CodedPicture& picture, const Block* block, int list,
                            int distance) {
  if (block == nullptr || block->kind != Kind::inter) return std::nullopt;
  for (const int own_list : {list, 1 - list}) {
    if (!block->motion.uses(own_list)) continue;
    const int own_distance = picture.distance(block->motion, own_list);
    const Mv mv = block->motion.mv[own_list];
    if (own_distance == distance) return mv;
    if (own_distance == virtual_distance || distance == virtual_distance) continue;
    return Mv::clamped(scale_component(mv.x, own_distance, distance),
                       scale_component(mv.y, own_distance, distance));
  }
  return std::nullopt;
}

/// The temporal candidate comes from the colocated picture, at the block's centre.
std::optional<Mv> temporal_mv(const Slice& slice, const Site& site, int list, int distance) {
  const int half = site.size() / 2;
  const Block& block = slice.colocated->blocks.at(site.area.x + half, site.area.y + half);
  return scaled_mv(*slice.colocated, &block, list, distance);
}

/// Returns the blocks to the left, above, above right, below left and above left, as in HEVC. One
/// that is not available is null.
std::array<const Block*, 5> spatial_neighbours(const Slice& slice, const Rect& area) {
  const int left = area.x - 1;
  const int above = area.y - 1;
  const int right = area.x + area.width;
  const int below = area.y + area.height;
  const auto at = [&](int x, int y) { return slice.available_block(area, x, y); };
  return {at(left, below - 1), at(right - 1, above), at(right, above), at(left, below),
          at(left, above)};
}

/// Returns zero vectors into the references with these indices.
constexpr Motion zero_motion(std::int8_t list0_index, std::int8_t list1_index) {
  return {{}, {list0_index, list1_index}};
}

/// These fill what is left of the merge list.
constexpr Motion zero_candidates[merge_count] = {zero_motion(0, 0), zero_motion(0, no_reference),
                                                 zero_motion(no_reference, 0), zero_motion(0, 1),
                                                 zero_motion(1, 1)};

}  // namespace

std::array<Motion, merge_count> merge_candidates(const Slice& slice, const Site& site) {
  const auto& distances = slice.picture.distances;
  CandidateList<Motion, merge_count> candidates;

  // A virtual picture is already motion-compensated, so zero motion into it comes first. It is
  // either added to list 1, or replaces the second entry of list 1 or of both lists.
  if (slice.has_added_reference(1)) candidates.add(zero_motion(no_reference, added_reference));
  if (distances[1][1] == virtual_distance) {
    const bool in_both_lists = distances[0][1] == virtual_distance;
    candidates.add(in_both_lists ? zero_motion(1, 1) : zero_motion(no_reference, 1));
  }

  // The spatial candidates leave the last place free for the temporal one.
  for (const Block* block : spatial_neighbours(slice, site.area)) {
    const bool has_room = candidates.count + 1 < merge_count;
    if (has_room && block != nullptr && block->kind == Kind::inter) candidates.add(block->motion);
  }
  const auto past = temporal_mv(slice, site, 0, distances[0][0]);
  const auto future = temporal_mv(slice, site, 1, distances[1][0]);
  if (past && future) candidates.add({{*past, *future}, {0, 0}});

  for (const Motion& motion : zero_candidates) candidates.add(motion);
  return candidates.values;
}

std::array<Mv, 2> mv_predictors(const Slice& slice, const Site& site, int list, int reference) {
  const int distance = slice.picture.distances[list][reference];
  CandidateList<Mv, 2> predictors;
  if (distance == virtual_distance) predictors.add(Mv());
  for (const Block* block : spatial_neighbours(slice, site.area)) {
    if (const auto mv = scaled_mv(slice.picture, block, list, distance)) predictors.add(*mv);
  }
  if (const auto mv = temporal_mv(slice, site, list, distance)) predictors.add(*mv);
  return predictors.values;  // a place that is not filled holds the zero vector
}

void derive_motion(const Slice& slice, const Site& site, Block& block) {
  if (block.merge) {
    block.motion = merge_candidates(slice, site)[block.candidate];
    return;
  }
  for (const int list : {0, 1}) {
    if (!block.motion.uses(list)) continue;
    const auto predictors = mv_predictors(slice, site, list, block.motion.reference[list]);
    const Mv predictor = predictors[block.second_predictor[list] ? 1 : 0];
    const Mv difference = block.mv_difference[list];
    block.motion.mv[list] = predictor.plus(difference.x, difference.y);
  }
}

void predict_inter(const Slice& slice, const Site& site, const Motion& motion, int plane,
                   const View& out) {
  std::int32_t compensated[2][ctu_area];
  int count = 0;
  for (const int list : {0, 1}) {
    if (!motion.uses(list)) continue;
    const ConstView reference = slice.references[list][motion.reference[list]]->plane(plane);
    const bool chroma = plane > 0;
    compensate(reference, site.plane_area(plane), motion.mv[list], chroma, compensated[count]);
    ++count;
  }
  const int second = count == 2 ? 1 : 0;
  average(compensated[0], compensated[second], slice.header.bit_depth, out);
}

}  // namespace pelnet::codec
