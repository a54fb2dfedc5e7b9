// Computes the inputs of the learned contexts' networks from what the decoder already knows. The
// networks are trained on exactly these features in this order, so none of them may change.
//
// A feature lies within +-127, and `feature_unit` stands for 1. A hole is a sample without a depth
// measurement. A level is a quantised coefficient, and a template is a list of neighbours' offsets.
#include "codec/features.hpp"

#include "codec/intra.hpp"
#include "codec/palette.hpp"
#include "codec/residual.hpp"

namespace pelnet::codec {
namespace {

/// Entry i is 12 log2(1 + i), interpolated linearly between the powers of two. The last entry is
/// 120, so every entry is a legal feature.
constexpr auto companding_table = [] {
  constexpr int per_octave = 12;
  std::array<std::int8_t, 1024> table{};
  for (std::size_t i = 0; i < table.size(); ++i) {
    const int value = static_cast<int>(i) + 1;
    const int octaves = log2_of(value);
    const int mantissa = (per_octave * value) >> octaves;  // from 12 up to 23
    table[i] = static_cast<std::int8_t>(per_octave * (octaves - 1) + mantissa);
  }
  return table;
}();

/// Maps any value into the range of a feature, logarithmically and with its sign.
int compand(std::int64_t value) {
  const auto magnitude = static_cast<std::size_t>(std::abs(value));
  const std::size_t index = std::min(magnitude, companding_table.size() - 1);
  return value < 0 ? -companding_table[index] : companding_table[index];
}

/// A level is doubled first, so that 1 and 2 lie well apart from 0 and from each other.
int compand_level(int level) { return compand(2 * std::int64_t{level}); }

/// Compands a difference of samples, counted in sixteenths of the quantiser step.
class DifferenceCompander {
 public:
  explicit DifferenceCompander(const Slice& slice)
      : scale_((std::int64_t{16} << (step_bits + fraction_bits)) / step_of(slice.qp)) {}

  int operator()(int difference) const {
    return compand(difference * scale_ / (std::int64_t{1} << fraction_bits));
  }

 private:
  static constexpr int fraction_bits = 20;  // leaves the scale 8 bits at the coarsest step
  std::int64_t scale_;
};

/// Appends features one after another. Those that are not written stay 0.
class FeatureWriter {
 public:
  void add(int value) { features_[count_++] = static_cast<std::int16_t>(value); }
  void add_flag(bool set) { add(set ? feature_unit : 0); }

  /// Adds four flags, for a side of at least 8, 16, 32 and 64.
  void add_block_size(int side) {
    for (int threshold = 8; threshold <= ctu_size; threshold *= 2) add_flag(side >= threshold);
  }

  /// Adds the bit depth, and how large a difference of 1 is beside the quantiser step. Samples are
  /// whole numbers, which matters at 8 bits and at fine quantiser steps.
  void add_sample_precision(const Slice& slice) {
    add_flag(slice.header.bit_depth > 8);
    add(DifferenceCompander(slice)(1));
  }

  const Features& features() const { return features_; }

 private:
  Features features_{};
  std::size_t count_ = 0;
};

struct Offset {
  int x;
  int y;
};

// clang-format off
/// Neighbours that precede a sample in raster order, the nearest first.
constexpr Offset causal_template[] = {
    {-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-2, -1}, {2, -1}, {-1, -2}, {1, -2},
    {-2, -2}, {2, -2}, {-3, 0}, {0, -3}, {-3, -1}, {3, -1}, {-1, -3}, {1, -3}, {-3, -2}, {3, -2},
    {-2, -3}, {2, -3}, {-4, 0}, {0, -4}, {-4, -1}, {4, -1}, {-1, -4}, {1, -4}, {-3, -3}, {3, -3},
    {-4, -2}, {4, -2}, {-2, -4}, {2, -4}, {-5, 0}, {0, -5}, {5, -1}, {-6, 0}, {0, -6}, {6, -1},
    {-4, -4}, {4, -4}, {-8, 0}, {0, -8}, {8, -1}};

/// Where a hole flag's features read the depth. Each offset stands for its opposite too. The
/// template reaches further along rows, since the holes that a depth camera's projector leaves as
/// shadows lie along them.
constexpr Offset depth_template[] = {
    {1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}, {2, 1}, {-2, 1}, {1, 2}, {-1, 2},
    {2, 2}, {-2, 2}, {3, 0}, {0, 3}, {4, 0}, {0, 5}, {6, 0}, {8, 0}};

/// Levels are coded in reverse scan order, so the known ones lie to the right and below. The last
/// six are known only at some positions of the scan.
constexpr Offset level_template[] = {
    {1, 0}, {0, 1}, {1, 1}, {2, 0}, {0, 2}, {2, 1}, {1, 2}, {2, 2}, {3, 0}, {0, 3},
    {3, 1}, {1, 3}, {3, 2}, {2, 3}, {3, 3}, {4, 0}, {0, 4}, {4, 1}, {1, 4}, {4, 2},
    {2, 4}, {5, 0}, {0, 5}, {6, 0}, {0, 6}, {1, -1}, {-1, 1}, {2, -1}, {-1, 2}, {2, -2}, {-2, 2}};
// clang-format on

/// The mask and the decoded depth around one sample.
class HoleNeighbourhood {
 public:
  /// No offset of the causal template or the depth template is longer than this.
  static constexpr int reach = 8;

  HoleNeighbourhood(const Slice& slice, int x, int y)
      : mask_(slice.hole_mask()),
        luma_(slice.picture.frame.plane(0)),
        compander_(slice),
        x_(x),
        y_(y),
        interior_(std::min({x, y, mask_.width - 1 - x, mask_.height - 1 - y}) >= reach) {}

  /// `offset` is causal. There are no holes outside the picture.
  bool is_hole(const Offset& offset) const {
    const int x = x_ + offset.x;
    const int y = y_ + offset.y;
    const bool inside = interior_ || (x >= 0 && x < mask_.width && y >= 0);
    return inside && mask_.at(x, y) != 0;
  }

  /// Returns the companded depth at an offset, relative to the centre. The picture's edges repeat.
  int relative_depth(int dx, int dy) const {
    const int x = interior_ ? x_ + dx : std::clamp(x_ + dx, 0, mask_.width - 1);
    const int y = interior_ ? y_ + dy : std::clamp(y_ + dy, 0, mask_.height - 1);
    return compander_(luma_.at(x, y) - luma_.at(x_, y_));
  }

  int smallest_difference() const { return compander_(1); }

  /// Whether the flag is so nearly certain that the adaptive model codes it alone.
  bool is_trivial() const {
    constexpr int nearest_count = 20;  // these lie within 3 samples
    int holes = 0;
    for (int i = 0; i < nearest_count; ++i) holes += is_hole(causal_template[i]) ? 1 : 0;
    if (holes == nearest_count) return true;
    constexpr int edge_distance = 2;
    return holes == 0 && !has_edge(edge_distance, 0) && !has_edge(0, edge_distance);
  }

 private:
  bool has_edge(int dx, int dy) const {
    // A hole seldom begins where depths differ by no more than this, the companded value of about
    // 1.5 quantiser steps.
    constexpr int max_flat_difference = 54;
    const int forwards = std::abs(relative_depth(dx, dy));
    const int backwards = std::abs(relative_depth(-dx, -dy));
    return std::max(forwards, backwards) > max_flat_difference;
  }

  Plane<const std::uint8_t> mask_;
  ConstView luma_;
  DifferenceCompander compander_;
  int x_;
  int y_;
  bool interior_;  ///< whether both templates lie inside the picture
};

/// Adds the block's intra direction, since a prediction's errors are alike along its direction.
void add_intra_direction(FeatureWriter& out, const Header& header, const Block& block) {
  // VVC's angular modes span half a turn in 64 steps, and mode 34 is the top left diagonal.
  constexpr int half_turn = 64;
  constexpr int quarter_turn = half_turn / 2;
  constexpr int diagonal_mode = 34;
  const bool directional = block.kind == Kind::directional;
  const int mode = directional ? vvc_mode(header, block.mode) : planar_mode;
  const bool angular = mode >= first_angular_mode;
  // This triangle wave is 32 along the axis and -32 across it. Two axes identify a direction.
  const auto alignment = [&](int axis_mode) {
    const int angle = (mode - axis_mode + half_turn) % half_turn;
    return angular ? 2 * std::abs(angle - quarter_turn) - quarter_turn : 0;
  };
  out.add_flag(angular);
  out.add(alignment(diagonal_mode));
  out.add(alignment(diagonal_mode + quarter_turn / 2));
  out.add_flag(mode == dc_mode);
}

}  // namespace

std::optional<Features> hole_features(const Slice& slice, int x, int y) {
  const HoleNeighbourhood around(slice, x, y);
  if (around.is_trivial()) return std::nullopt;

  FeatureWriter out;
  for (const Offset& offset : causal_template) out.add_flag(around.is_hole(offset));
  for (const Offset& offset : depth_template) {
    out.add(around.relative_depth(offset.x, offset.y));
    out.add(around.relative_depth(-offset.x, -offset.y));
  }

  // These say how the depth was coded here, and where the sample lies in its block.
  const Block& block = slice.picture.blocks.at(x, y);
  out.add_block_size(block.size);
  out.add_flag(block.kind == Kind::palette);
  out.add_flag(block.transforms[0] == Transform::dct);
  out.add_flag(block.transforms[0] == Transform::skip);
  for (const int coordinate : {x, y}) {
    out.add_flag(coordinate % 2 != 0);
    out.add_flag(coordinate % block.size == 0);
  }

  // These say how far the templates overhang the picture's left, top and right edges.
  for (const int distance : {x, y, slice.header.width - 1 - x}) {
    const int overhang = std::max(HoleNeighbourhood::reach - distance, 0);
    out.add(overhang * feature_unit / 4);
  }
  out.add(around.smallest_difference());
  return out.features();
}

std::optional<Features> palette_features(const Slice& slice, const Site& site,
                                         const PaletteBlock& block, int x, int y) {
  constexpr int template_size = 28;  // these lie within PaletteBlock::margin
  constexpr int nearest_count = 12;  // these lie within 2 samples
  const int first = block.first_candidate(x, y).value;
  const auto neighbour = [&](int i) {
    return block.at(x + causal_template[i].x, y + causal_template[i].y);
  };
  int matching = 0;
  while (matching < template_size && block.same_region(neighbour(matching), first)) ++matching;
  if (matching == template_size) return std::nullopt;

  // Every sample value is given relative to the first candidate, which continues the region on the
  // left (palette.hpp).
  FeatureWriter out;
  const DifferenceCompander compander(slice);
  for (int i = 0; i < template_size; ++i) {
    out.add(compander(neighbour(i) - first));
    out.add_flag(!block.same_region(neighbour(i), first));
  }

  // These give the shape of the second candidate's region.
  PaletteCandidate others[PaletteBlock::max_other_candidates];
  const int count = block.other_candidates(x, y, others);
  for (int i = 0; i < nearest_count; ++i) {
    out.add_flag(count > 0 && block.same_region(neighbour(i), others[0].value));
  }

  // These give the value that each bin stands for, or 0 if the bin has no candidate.
  int value_of_bin[PaletteBin::escape] = {};
  for (int i = 0; i < count; ++i) value_of_bin[others[i].bin] = compander(others[i].value - first);
  for (int bin = PaletteBin::above; bin < PaletteBin::escape; ++bin) {
    out.add(value_of_bin[bin]);
    if (bin >= PaletteBin::recent) out.add(std::abs(value_of_bin[bin]));
  }

  // The first two columns also see further down, because the block on the left is decoded.
  const int last = site.size() - 1;
  for (const int down : {1, 2}) {
    const int row = std::min(y + down, last);
    out.add(x < 2 ? compander(block.at(-1, row) - first) : 0);
  }
  for (const bool at_edge : {x == 0, x == 1, y == 0, y == 1, x == last, x == last - 1, y == last}) {
    out.add_flag(at_edge);
  }
  out.add_block_size(site.size());
  out.add_sample_precision(slice);
  out.add_flag(block.same_region(first, hole_value));
  return out.features();
}

LevelFeatures::LevelFeatures(const Slice& slice, const Block& block, int size, Position last)
    : slice_(slice), block_(block), size_(size), last_(last) {
  const int used = index(-margin_before, size + margin_after);
  std::fill_n(companded_, used, 0);
}

void LevelFeatures::LineSums::add(int index, int level) {
  plain += level;
  alternating += index % 2 == 0 ? level : -level;
  magnitudes += std::abs(level);
}

void LevelFeatures::put(Position position, int level) {
  // The limit keeps the sums from overflowing on a damaged stream.
  constexpr int max_level = 1 << 20;
  level = std::clamp(level, -max_level, max_level);
  companded_[index(position.x, position.y)] = static_cast<std::int16_t>(compand_level(level));
  rows_[position.y].add(position.x, level);
  columns_[position.x].add(position.y, level);
  ++nonzero_count_;
}

Features LevelFeatures::at(Position position, const LevelNeighbours& neighbours) const {
  // With transform skip the sign is coded relative to a neighbour's, so the features are too.
  const int sign = neighbours.transform_skip && neighbours.nearest_nonzero() < 0 ? -1 : 1;
  FeatureWriter out;
  for (const Offset& offset : level_template) {
    const int level = companded_[index(position.x + offset.x, position.y + offset.y)];
    out.add(sign * level);
    out.add(std::abs(level));
  }

  // These describe the levels coded so far in the position's row or column, the position along it,
  // its place in its 4x4 group, and that coordinate of `last_`.
  const auto add_line = [&](const LineSums& sums, int coordinate, int last_coordinate) {
    const int alternating = coordinate % 2 == 0 ? sums.alternating : -sums.alternating;
    out.add(compand_level(sign * sums.plain));
    out.add(compand_level(sign * alternating));
    out.add(compand_level(sums.magnitudes));
    out.add(compand(coordinate));
    out.add_flag(coordinate == 0);
    out.add_flag(coordinate == size_ - 1);
    out.add(coordinate % group_side * feature_unit / 2);
    out.add(compand(last_coordinate));
  };
  add_line(rows_[position.y], position.x, last_.x);
  add_line(columns_[position.x], position.y, last_.y);

  out.add(compand(nonzero_count_));
  out.add_flag(position == last_);
  out.add(compand(neighbours.golomb_order()) * 2);
  out.add_block_size(size_);
  for (const Kind kind : {Kind::geometric, Kind::attention, Kind::palette}) {
    out.add_flag(block_.kind == kind);
  }
  add_intra_direction(out, slice_.header, block_);
  out.add_sample_precision(slice_);
  return out.features();
}

}  // namespace pelnet::codec
