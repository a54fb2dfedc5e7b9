// The syntax of one block's coefficient levels.
//
// As in HEVC and VVC, the block is divided into coefficient groups of 4x4. The groups, and the
// levels in each, are coded in reverse diagonal scan order. A level's contexts come from five
// neighbours to its right and below, which are therefore already known.
#pragma once

#include <vector>

#include "codec/contexts.hpp"
#include "codec/features.hpp"
#include "codec/transform.hpp"

namespace pelnet::codec {

inline constexpr int group_side = 4;
inline constexpr int group_area = group_side * group_side;

/// The bins of a level, as the learned contexts number them.
struct LevelBin {
  static constexpr int nonzero = 0;
  static constexpr int repeat = 1;
  static constexpr int above_one = 2;
  static constexpr int above_two = 3;
  static constexpr int sign = 4;  ///< the first of three, for the magnitudes 1, 2 and more
  static constexpr int remainder = sign + 3;  ///< the first of the Exp-Golomb prefix
};

/// Returns every position of a block in scan order, from the lowest frequency.
const Position* scan_of(int size);

/// Returns the scan index at which the group of scan index `index` starts.
constexpr int group_start(int index) { return index / group_area * group_area; }

/// Remembers which groups of a block are coded. A group is named by any position in it.
class CodedGroups {
 public:
  void set(Position position) { rows_[position.y / group_side] |= 1U << (position.x / group_side); }

  /// Returns how many of the groups to the right and below are coded.
  int context(Position position) const {
    const int column = position.x / group_side;
    const int row = position.y / group_side;
    const std::uint32_t right = (rows_[row] >> (column + 1)) & 1;
    const std::uint32_t below = (rows_[row + 1] >> column) & 1;
    return static_cast<int>(right + below);
  }

 private:
  std::uint32_t rows_[ctu_size / group_side + 1] = {};  ///< a bit for each group
};

/// The five neighbours that select the contexts of the level X:
///
///   X        right     right2
///   below    diagonal
///   below2
struct LevelNeighbours {
  LevelNeighbours(const Levels& levels, Position position, bool is_transform_skip)
      : transform_skip(is_transform_skip) {
    const std::int32_t* const centre = &levels.at(position);
    right = centre[1];
    below = centre[levels.stride()];
    diagonal = centre[levels.stride() + 1];
    const int right2 = centre[2];
    const int below2 = centre[2 * levels.stride()];
    const int adjacent_count = (right != 0) + (below != 0);
    const int outer_count = (diagonal != 0) + (right2 != 0) + (below2 != 0);
    nonzero_count = adjacent_count + outer_count;
    magnitude_sum = std::abs(right) + std::abs(below) + std::abs(diagonal) + std::abs(right2) +
                    std::abs(below2);

    // Levels thin out with frequency, so three bands of diagonals have models of their own.
    constexpr int band_starts[] = {2, 5};
    const int frequency = position.x + position.y;
    band = (frequency >= band_starts[0]) + (frequency >= band_starts[1]);

    if (transform_skip) {
      // There are no frequencies, so it matters only where the neighbours are.
      constexpr int outer_classes = 3;
      nonzero_context = outer_classes * adjacent_count + std::min(outer_count, outer_classes - 1);
    } else {
      constexpr int sum_classes = 5;
      constexpr int max_sum = 6;
      constexpr int class_of_sum[max_sum + 1] = {0, 1, 2, 2, 3, 3, 4};
      nonzero_context = sum_classes * band + class_of_sum[std::min(magnitude_sum, max_sum)];
    }
  }

  /// Returns the first of `right`, `below` and `diagonal` that is not zero, or else 0. With
  /// transform skip it predicts the level, since a misplaced edge leaves a run of equal levels.
  int nearest_nonzero() const {
    if (right != 0) return right;
    if (below != 0) return below;
    return diagonal;
  }

  /// Returns 0 if `right` or `below` is zero, 1 if their signs agree, and else 2.
  int sign_context() const {
    if (right == 0 || below == 0) return 0;
    return (right < 0) == (below < 0) ? 1 : 2;
  }

  /// The order of the remainder's Exp-Golomb code follows half the neighbours' mean magnitude.
  int golomb_order() const {
    constexpr int neighbour_count = 5;
    constexpr int max_order = 20;
    const int counted = transform_skip ? std::max(nonzero_count, 1) : neighbour_count;
    const int half_mean = magnitude_sum / (2 * counted);
    return std::min(log2_of(half_mean + 1), max_order);
  }

  bool transform_skip;
  int right;
  int below;
  int diagonal;
  int nonzero_count;
  int magnitude_sum;
  int band;
  int nonzero_context;
};

/// Codes the magnitude of a level that is not zero.
template <class Coder>
int code_magnitude(Coder& coder, LevelContexts& contexts, const LevelNeighbours& neighbours,
                   int magnitude) {
  const int predicted = std::abs(neighbours.nearest_nonzero());
  if (neighbours.transform_skip && predicted >= 2) {
    BitModel& repeat = contexts.repeat[neighbours.right == neighbours.below];
    if (code_bin(coder, LevelBin::repeat, repeat, magnitude == predicted)) return predicted;
  }

  constexpr int excess_classes = 5;
  const int excess =
      std::min(neighbours.magnitude_sum - neighbours.nonzero_count, excess_classes - 1);
  // The lowest band has models of its own, and with transform skip so has an isolated level.
  const bool second_set =
      neighbours.transform_skip ? neighbours.nonzero_count == 0 : neighbours.band == 0;
  BitModel& above_one = contexts.above_one[excess + (second_set ? excess_classes : 0)];
  if (!code_bin(coder, LevelBin::above_one, above_one, magnitude > 1)) return 1;
  if (!code_bin(coder, LevelBin::above_two, contexts.above_two[excess], magnitude > 2)) return 2;
  return 3 + code_golomb(coder, contexts.remainder, magnitude - 3, neighbours.golomb_order(),
                         LevelBin::remainder);
}

/// Codes whether a level is negative. With transform skip, that is relative to a neighbour's sign.
template <class Coder>
bool code_sign(Coder& coder, LevelContexts& contexts, const LevelNeighbours& neighbours,
               int magnitude, bool negative) {
  const int bin = LevelBin::sign + std::min(magnitude, 3) - 1;
  const int predicted = neighbours.nearest_nonzero();
  if (!neighbours.transform_skip || predicted == 0) return code_bypass_bin(coder, bin, negative);
  const bool predicted_negative = predicted < 0;
  BitModel& model = contexts.sign[neighbours.sign_context()];
  const bool flipped = code_bin(coder, bin, model, negative != predicted_negative);
  return flipped != predicted_negative;
}

template <class Coder>
int code_nonzero_level(Coder& coder, LevelContexts& contexts, const LevelNeighbours& neighbours,
                       int level) {
  const int magnitude = code_magnitude(coder, contexts, neighbours, std::abs(level));
  const bool negative = code_sign(coder, contexts, neighbours, magnitude, level < 0);
  return negative ? -magnitude : magnitude;
}

/// The prefix of a last coordinate names one of the intervals 0, 1, 2, 3, 4-5, 6-7, 8-11 and so on,
/// as in HEVC. From 4 on there are two intervals an octave.
constexpr int last_prefix_of(int coordinate) {
  if (coordinate < 4) return coordinate;
  const int octave = log2_of(coordinate);
  const int upper_half = (coordinate >> (octave - 1)) & 1;
  return 2 * octave + upper_half;
}

template <class Coder>
std::uint8_t code_last_coordinate(Coder& coder, LevelContexts& contexts, int size, int coordinate) {
  const int prefix = code_unary(coder, contexts.last_prefix[size_index(size)],
                                last_prefix_of(coordinate), last_prefix_of(size - 1));
  if (prefix < 4) return static_cast<std::uint8_t>(prefix);
  const int suffix_bits = prefix / 2 - 1;
  const int interval_start = (2 + prefix % 2) << suffix_bits;
  return static_cast<std::uint8_t>(interval_start + coder.bypass(coordinate, suffix_bits));
}

/// Codes the position of the last level in scan order that is not zero.
template <class Coder>
Position code_last_position(Coder& coder, LevelContexts& contexts, int size, Position last) {
  const std::uint8_t x = code_last_coordinate(coder, contexts, size, last.x);
  const std::uint8_t y = code_last_coordinate(coder, contexts, size, last.y);
  return {x, y};
}

/// Returns the scan index of a DCT block's last level, and codes its position.
template <class Coder>
int code_last_index(Coder& coder, LevelContexts& contexts, const Levels& levels) {
  const Position* const scan = scan_of(levels.size);
  int index = levels.size * levels.size - 1;
  if constexpr (!Coder::reads) {
    while (levels.at(scan[index]) == 0) --index;
  }
  const Position last = code_last_position(coder, contexts, levels.size, scan[index]);
  if constexpr (Coder::reads) {
    index = 0;
    while (scan[index] != last) ++index;
  }
  return index;
}

/// Whether a flag says if the group from scan index `start` is coded. A group without a flag is
/// coded: that is the only group of a 4x4 block, and the first and last group of a DCT block.
constexpr bool has_group_flag(int size, bool transform_skip, int start, int last) {
  if (size == group_side) return false;
  return transform_skip || (start > 0 && last >= start + group_area);
}

/// `group` points to the positions of one group.
inline bool has_nonzero_level(const Levels& levels, const Position* group) {
  return std::any_of(group, group + group_area, [&](Position p) { return levels.at(p) != 0; });
}

/// Codes the levels of one plane of `block`. At least one of them is not zero.
template <class Coder>
void code_levels(Coder& coder, LevelContexts& contexts, const Slice& slice, const Block& block,
                 const Levels& levels, Transform transform) {
  const int size = levels.size;
  const Position* const scan = scan_of(size);
  const bool transform_skip = transform == Transform::skip;
  if constexpr (Coder::reads) std::fill_n(levels.data, Levels::count(size), 0);
  const int last = transform_skip ? size * size - 1 : code_last_index(coder, contexts, levels);

  const Element element = transform_skip ? Element::transform_skip_level : Element::dct_level;
  std::optional<LevelFeatures> features;
  if (coder.predictor != nullptr) features.emplace(slice, block, size, scan[last]);

  CodedGroups groups;
  for (int start = group_start(last); start >= 0; start -= group_area) {
    if (has_group_flag(size, transform_skip, start, last)) {
      const bool coded = !Coder::reads && has_nonzero_level(levels, scan + start);
      if (!coder.bit(contexts.group_coded[groups.context(scan[start])], coded)) continue;
    }
    groups.set(scan[start]);
    for (int i = std::min(last, start + group_area - 1); i >= start; --i) {
      const LevelNeighbours neighbours(levels, scan[i], transform_skip);
      if (features) coder.predictor->begin_element(element, features->at(scan[i], neighbours));
      std::int32_t& level = levels.at(scan[i]);
      const bool known_nonzero = i == last && !transform_skip;
      BitModel& nonzero = contexts.nonzero[neighbours.nonzero_context];
      if (!known_nonzero && !code_bin(coder, LevelBin::nonzero, nonzero, level != 0)) continue;
      level = code_nonzero_level(coder, contexts, neighbours, level);
      if (features) features->put(scan[i], level);
    }
  }
}

/// The encoder's rate-distortion optimised quantisation (quantise.cpp). It picks the `levels` with
/// the least distortion + `lambda` * bits, where distortion is counted in squared steps. It returns
/// that cost less the cost of coding no levels. If that is 0, `levels` must not be used.
double quantise(const float* coefficients, float step, float lambda, LevelContexts& contexts,
                Transform transform, const Levels& levels);

}  // namespace pelnet::codec
