// The interpolator moves chroma with the motion that it finds in luma. So each map becomes a 4:4:4
// picture whose luma is the depth with its holes filled, and whose chroma marks the holes. The
// blended result is then rounded to values that the maps have.
#include "command/depth_between.hpp"

#include <algorithm>
#include <cstdlib>

namespace pelnet::cli {
namespace {

using Map = Plane<const std::uint16_t>;

constexpr int hole = 0;
constexpr int peak = UINT16_MAX;

/// The values that occur in two maps, without that of a hole.
class SceneDepths {
 public:
  SceneDepths(const io::Samples& first, const io::Samples& second) {
    std::vector<bool> occurs(peak + 1);
    for (const io::Samples* map : {&first, &second}) {
      for (const std::uint16_t depth : map->data) occurs[depth] = true;
    }
    for (int depth = hole + 1; depth <= peak; ++depth) {
      if (occurs[static_cast<std::size_t>(depth)]) sorted_.push_back(depth);
    }
  }

  bool empty() const { return sorted_.empty(); }

  /// The motion search sees only the top bits of luma, so the depths are stretched over all 16.
  std::uint16_t to_luma(int depth) const {
    return static_cast<std::uint16_t>(rescale(std::max(depth - sorted_.front(), 0), span(), peak));
  }
  int to_depth(int luma) const { return sorted_.front() + rescale(luma, peak, span()); }

  int nearest_to(int depth) const {
    const auto above = std::lower_bound(sorted_.begin(), sorted_.end() - 1, depth);
    if (above == sorted_.begin()) return *above;
    const int below = *(above - 1);
    return depth - below < *above - depth ? below : *above;
  }

 private:
  int span() const { return std::max(sorted_.back() - sorted_.front(), 1); }
  static int rescale(std::int64_t value, int from, int to) {
    return static_cast<int>((value * to + from / 2) / from);
  }

  std::vector<int> sorted_;
};

/// Gives each run of holes the farther of the depths at its ends, since a sensor's shadow lies on
/// the background. The line has `count` samples, `pitch` apart.
void fill_line(std::uint16_t* line, int count, std::ptrdiff_t pitch) {
  std::uint16_t before = hole;
  int run_start = 0;
  for (int i = 0; i <= count; ++i) {
    const std::uint16_t after = i < count ? line[i * pitch] : hole;
    if (after == hole && i < count) continue;
    for (int j = run_start; j < i; ++j) line[j * pitch] = std::max(before, after);
    before = after;
    run_start = i + 1;
  }
}

io::Frame as_picture(const io::Samples& map, const SceneDepths& depths) {
  io::Frame picture({map.width, map.height, io::Layout::yuv444, 16});
  picture.planes[0] = map;
  const Plane<std::uint16_t> luma = picture.planes[0].view();
  for (int y = 0; y < map.height; ++y) fill_line(luma.row(y), map.width, 1);
  // This fills the rows that were all holes.
  for (int x = 0; x < map.width; ++x) fill_line(&luma.at(x, 0), map.height, luma.stride);
  for (std::size_t i = 0; i < map.data.size(); ++i) {
    picture.planes[0].data[i] = depths.to_luma(picture.planes[0].data[i]);
    picture.planes[1].data[i] = map.data[i] == hole ? peak : 0;
  }
  return picture;
}

/// Calls `visit(sample)` for the square of this radius around (x, y), as far as the map has it.
template <class Visit>
void for_each_around(const Map& map, int x, int y, int radius, const Visit& visit) {
  const int right = std::min(x + radius, map.width - 1);
  const int bottom = std::min(y + radius, map.height - 1);
  for (int row = std::max(y - radius, 0); row <= bottom; ++row) {
    for (int column = std::max(x - radius, 0); column <= right; ++column)
      visit(map.at(column, row));
  }
}

/// A sample is at an edge if a neighbour differs from it by more than a 32nd of its depth.
bool is_at_edge(const Map& map, int x, int y) {
  constexpr int edge_divisor = 32;
  const int depth = map.at(x, y);
  int step = 0;
  for_each_around(map, x, y, /*radius=*/1,
                  [&](int other) { step = std::max(step, std::abs(other - depth)); });
  return step > depth / edge_divisor;
}

/// Returns the value nearest to `depth` that either map has around (x, y), or else a hole.
int nearest_around(const Map& first, const Map& second, int x, int y, int depth) {
  constexpr int radius = 8;  // It reaches both sides of an edge that moves by 16 samples.
  int best = hole;
  const auto consider = [&](int other) {
    if (other == hole) return;
    if (best == hole || std::abs(other - depth) < std::abs(best - depth)) best = other;
  };
  for_each_around(first, x, y, radius, consider);
  for_each_around(second, x, y, radius, consider);
  return best;
}

}  // namespace

io::Frame depth_between(const io::Frame& first, const io::Frame& second,
                        const PictureBetween& between) {
  const SceneDepths depths(first.planes[0], second.planes[0]);
  io::Frame result = first;
  if (depths.empty()) return result;
  io::Frame middle =
      between(as_picture(first.planes[0], depths), as_picture(second.planes[0], depths));
  for (std::uint16_t& sample : middle.planes[0].data)
    sample = static_cast<std::uint16_t>(depths.to_depth(sample));

  const Map blended = middle.planes[0].view();
  const Map holes = middle.planes[1].view();
  const auto depth_at = [&](int x, int y) {
    if (holes.at(x, y) > peak / 2) return hole;
    const int depth = blended.at(x, y);
    if (!is_at_edge(blended, x, y)) return depths.nearest_to(depth);
    return nearest_around(first.planes[0].view(), second.planes[0].view(), x, y, depth);
  };
  const Plane<std::uint16_t> out = result.planes[0].view();
  for (int y = 0; y < out.height; ++y) {
    for (int x = 0; x < out.width; ++x) out.at(x, y) = static_cast<std::uint16_t>(depth_at(x, y));
  }
  return result;
}

}  // namespace pelnet::cli
