#include "codec/inter.hpp"

#include <optional>

namespace pelnet::codec {
namespace {

/// Distinct values in the order offered, until it is full.
template <class T, std::size_t n>
struct Shortlist {
  std::array<T, n> values{};
  std::size_t count = 0;

  void offer(const T& value) {
    const T* const end = values.data() + count;
    if (count < n && std::find<const T*>(values.data(), end, value) == end) values[count++] = value;
  }
};

/// A block's vector, stretched to a reference `distance` pictures back. A virtual reference is at
/// distance 0, so its vectors say nothing about those into real ones, nor theirs about its.
std::optional<Mv> borrow(const CodedPicture& picture, const Block* block, int list, int distance) {
  if (block == nullptr || block->kind != Kind::inter) return {};
  for (const int from : {list, 1 - list}) {
    if (!block->motion.uses(from)) continue;
    const int known = picture.distances[from][block->motion.reference[from]];
    const Mv mv = block->motion.mv[from];
    if (known == distance) return mv;
    if (known == 0 || distance == 0) continue;
    const auto scale = [&](int v) {
      const int twice = 2 * v * distance / known;
      return (twice + (twice < 0 ? -1 : 1)) / 2;
    };
    return Mv::of(scale(mv.x), scale(mv.y));
  }
  return {};
}

std::optional<Mv> temporal(const Slice& slice, const Site& site, int list, int distance) {
  const int half = site.size() / 2;
  const Block& block = slice.colocated->blocks.at(site.area.x + half, site.area.y + half);
  return borrow(*slice.colocated, &block, list, distance);
}

/// Left, above, above right, below left and above left.
std::array<const Block*, 5> spatial(const Slice& slice, const Rect& area) {
  const int left = area.x - 1, top = area.y - 1;
  const int right = area.x + area.width, bottom = area.y + area.height;
  return {slice.earlier(area, left, bottom - 1), slice.earlier(area, right - 1, top),
          slice.earlier(area, right, top), slice.earlier(area, left, bottom),
          slice.earlier(area, left, top)};
}

}  // namespace

std::array<Motion, merge_count> merge_candidates(const Slice& slice, const Site& site) {
  const auto& distances = slice.picture.distances;
  Shortlist<Motion, merge_count> list;
  // A virtual picture is already in place, so its likeliest motion is none.
  if (slice.list_size(1) > added_reference) list.offer({{}, {-1, added_reference}});
  if (distances[1][1] == 0)
    list.offer({{}, {static_cast<std::int8_t>(distances[0][1] == 0 ? 1 : -1), 1}});
  for (const Block* block : spatial(slice, site.area)) {
    if (block != nullptr && block->kind == Kind::inter && list.count + 1 < merge_count)
      list.offer(block->motion);
  }
  const auto past = temporal(slice, site, 0, distances[0][0]);
  const auto future = temporal(slice, site, 1, distances[1][0]);
  if (past && future) list.offer({{*past, *future}, {0, 0}});
  for (const Motion& still : {Motion{{}, {0, 0}}, Motion{{}, {0, -1}}, Motion{{}, {-1, 0}},
                              Motion{{}, {0, 1}}, Motion{{}, {1, 1}}}) {
    list.offer(still);
  }
  return list.values;
}

std::array<Mv, 2> mv_predictors(const Slice& slice, const Site& site, int list, int reference) {
  const int distance = slice.picture.distances[list][reference];
  Shortlist<Mv, 2> predictors;
  if (distance == 0) predictors.offer({});
  for (const Block* block : spatial(slice, site.area)) {
    if (const auto mv = borrow(slice.picture, block, list, distance)) predictors.offer(*mv);
  }
  if (const auto mv = temporal(slice, site, list, distance)) predictors.offer(*mv);
  return predictors.values;
}

void derive_motion(const Slice& slice, const Site& site, Block& block) {
  if (block.merge) block.motion = merge_candidates(slice, site)[block.candidate];
  for (int list = 0; !block.merge && list < 2; ++list) {
    if (!block.motion.uses(list)) continue;
    const auto predictors = mv_predictors(slice, site, list, block.motion.reference[list]);
    const Mv difference = block.difference[list];
    block.motion.mv[list] =
        predictors[block.second_predictor[list] ? 1 : 0].plus(difference.x, difference.y);
  }
}

void predict_inter(const Slice& slice, const Site& site, const Motion& motion, int plane,
                   const View& out) {
  std::int32_t parts[2][max_area];
  int count = 0;
  for (int list = 0; list < 2; ++list) {
    if (!motion.uses(list)) continue;
    compensate(slice.references[list][motion.reference[list]]->plane(plane), site.plane_area(plane),
               motion.mv[list], plane > 0, parts[count++]);
  }
  blend(parts[0], parts[count / 2], slice.header.bit_depth, out);
}

}  // namespace pelnet::codec
