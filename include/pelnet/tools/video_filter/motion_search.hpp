// The video filter's motion search: block matching from coarse to fine.
//
// At each pyramid level a cell tries a few candidates, runs a small diamond search in whole
// samples, and fits a parabola for the fraction. At level 0, Lucas-Kanade steps then refine the
// vector. A cell depends only on the coarser level and on the cell to its left, so rows can run on
// any threads.
#pragma once

#include <cstdlib>

#include "pelnet/tools/video_filter/motion_field.hpp"

namespace pelnet::detail::video {

/// The weights of a match taper mildly towards the window's edges. That aligned the training clips
/// better than a sine window. Their squares sum to just under 2^30, as the kernels need.
inline constexpr WindowWeights match_weights =
    separable_window({22, 32, 40, 46, 50, 52, 54, 55}, 1);

/// The match error of a window in which every sample is one level off.
inline constexpr int error_of_one_level = stored_per_level * stored_per_level;

/// The search for one cell. Its `Offset`s count whole samples.
class WindowSearch {
 public:
  struct Offset {
    int x;
    int y;
  };

  /// The search starts at the zero vector.
  WindowSearch(const MotionKernels& kernels, const Plane<Stored>& current,
               const Plane<Stored>& reference, int x, int y)
      : kernels_(kernels),
        current_(&current.at(x, y)),
        reference_(reference),
        x_(x),
        y_(y),
        best_error_(error_at({0, 0})) {}

  bool found_exact_match() const { return best_error_ == 0; }

  void try_candidate(MotionVector vector) {
    const Offset offset{(vector.x + vector_unit / 2) >> vector_fraction_bits,
                        (vector.y + vector_unit / 2) >> vector_fraction_bits};
    if (allowed(offset)) keep_if_better(offset, error_at(offset));
  }

  /// Moves to the best of the four adjacent offsets until none is better, and returns the match
  /// with the fraction that a parabola through their errors gives.
  Match descend() {
    constexpr int most_steps = 8;
    for (int step = 0; !found_exact_match(); ++step) {
      const Offset centre = best_;
      const int centre_error = best_error_;
      const Offset around[4] = {{centre.x - 1, centre.y},
                                {centre.x + 1, centre.y},
                                {centre.x, centre.y - 1},
                                {centre.x, centre.y + 1}};
      int errors[4];
      for (int i = 0; i < 4; ++i) {
        errors[i] = error_at(around[i]);
        if (step < most_steps && allowed(around[i])) keep_if_better(around[i], errors[i]);
      }
      if (best_.x == centre.x && best_.y == centre.y) {
        const MotionVector fraction{parabola_minimum(errors[0], centre_error, errors[1]),
                                    parabola_minimum(errors[2], centre_error, errors[3])};
        return {to_vector(centre) + fraction, centre_error};
      }
    }
    return {to_vector(best_), 0};
  }

  /// Takes up to `steps` Lucas-Kanade steps from the result of `descend`. Each but the last is
  /// checked, and the search ends at the first vector that is worse than the one before. The error
  /// that it returns is that of the last vector that was checked.
  Match refine(Match start, int steps) const {
    Match best{to_vector(best_), best_error_};
    MotionVector next = start.vector;
    for (int step = 0; step < steps && best.error != 0; ++step) {
      alignas(32) std::int16_t prediction[window_area];
      kernels_.predict_luma(
          window_at<1>(reference_, x_ * vector_unit + next.x, y_ * vector_unit + next.y), nullptr,
          prediction, window_side);
      const GradientSums sums =
          kernels_.gradient_sums(current_, reference_.stride, prediction, match_weights.data());
      if (sums.ee > best.error) return best;
      best = {next, sums.ee};
      next = next + lucas_kanade_step(sums);
      if (next == best.vector) break;
    }
    return best.error == 0 ? best : Match{next, best.error};
  }

 private:
  static MotionVector to_vector(Offset offset) {
    return {offset.x * vector_unit, offset.y * vector_unit};
  }

  bool allowed(Offset offset) const {
    const int x = x_ + offset.x;
    const int y = y_ + offset.y;
    constexpr int after = window_overhang - window_side;
    return x >= -window_overhang && x <= reference_.width + after && y >= -window_overhang &&
           y <= reference_.height + after;
  }

  /// Candidates often repeat, so the latest errors are remembered.
  int error_at(Offset offset) {
    const Word key = word_of(offset.x, offset.y);
    for (int i = 0; i < std::min(tried_, remembered); ++i) {
      if (tried_keys_[i] == key) return tried_errors_[i];
    }
    const int error = kernels_.match_error(current_, &reference_.at(x_ + offset.x, y_ + offset.y),
                                           reference_.stride, match_weights.data());
    tried_keys_[tried_ % remembered] = key;
    tried_errors_[tried_ % remembered] = error;
    ++tried_;
    return error;
  }

  void keep_if_better(Offset offset, int error) {
    if (error >= best_error_) return;
    best_ = offset;
    best_error_ = error;
  }

  /// Returns where the parabola through three errors, one sample apart, has its minimum.
  static int parabola_minimum(std::int64_t before, std::int64_t centre, std::int64_t after) {
    const std::int64_t curvature = before + after - 2 * centre;
    if (curvature <= 0) return 0;
    return clamped_ratio((before - after) * vector_unit, 2 * curvature, vector_unit / 2);
  }

  /// Solves the 2x2 least-squares system for the move that cancels the prediction's error.
  static MotionVector lucas_kanade_step(const GradientSums& sums) {
    // Dropping low bits keeps the products of two sums well within 64 bits.
    constexpr int dropped_bits = 6;
    // Damping keeps the step short along an edge and in a flat area, where the system is singular.
    // It is an eighth of the gradients' energy, plus the energy of half a level of noise.
    const std::int64_t damping = (std::int64_t{sums.xx} + sums.yy) / 8 + error_of_one_level / 4;
    const std::int64_t xx = (sums.xx + damping) >> dropped_bits;
    const std::int64_t yy = (sums.yy + damping) >> dropped_bits;
    const std::int64_t xy = sums.xy >> dropped_bits;
    const std::int64_t xe = sums.xe >> dropped_bits;
    const std::int64_t ye = sums.ye >> dropped_bits;
    const std::int64_t determinant = xx * yy - xy * xy;
    // The central differences are twice the gradient.
    constexpr int scale = 2 * vector_unit;
    constexpr int longest_step = vector_unit / 2;
    return {clamped_ratio((xy * ye - yy * xe) * scale, determinant, longest_step),
            clamped_ratio((xy * xe - xx * ye) * scale, determinant, longest_step)};
  }

  /// Rounds to the nearest whole number within -limit..limit. The denominator is positive.
  static int clamped_ratio(std::int64_t numerator, std::int64_t denominator, int limit) {
    const std::int64_t size = (std::abs(numerator) + denominator / 2) / denominator;
    const int clamped = static_cast<int>(std::min<std::int64_t>(size, limit));
    return numerator < 0 ? -clamped : clamped;
  }

  static constexpr int remembered = 8;

  const MotionKernels& kernels_;
  const Stored* current_;
  const Plane<Stored>& reference_;
  int x_;
  int y_;
  Word tried_keys_[remembered] = {};
  int tried_errors_[remembered] = {};
  int tried_ = 0;
  Offset best_{0, 0};
  int best_error_;
};

/// The settings of the search, which a model's attributes give.
struct SearchSettings {
  int cell_side = window_side;
  int refinements = 1;  ///< The Lucas-Kanade steps.
};

/// The search between two frames. It owns the fields of the coarser levels.
class MotionSearch {
 public:
  MotionSearch() = default;
  MotionSearch(Arena& arena, const Pyramid& shape, SearchSettings settings) : settings_(settings) {
    for (int level = 1; level < shape.count; ++level)
      fields_[level] = MotionField::take(arena, shape.levels[level], settings.cell_side);
  }

  void run(const MotionKernels& kernels, const Pyramid& current, const Pyramid& reference,
           const MotionField& result, const Context& context) {
    fields_[0] = result;
    for (int level = current.count - 1; level >= 0; --level) {
      const MotionField& field = fields_[level];
      parallel_for(context, field.cells.height, [&](int y, int /*worker*/) {
        for (int x = 0; x < field.cells.width; ++x)
          field.cells.at(x, y) = match_cell(kernels, current, reference, level, x, y);
      });
    }
  }

  /// The field that the last run found at a pyramid level.
  const MotionField& field(int level) const { return fields_[level]; }

 private:
  Match match_cell(const MotionKernels& kernels, const Pyramid& current, const Pyramid& reference,
                   int level, int x, int y) const {
    const MotionField& field = fields_[level];
    const bool coarsest = level == current.count - 1;
    const auto from_coarser = [&](int parent_x, int parent_y) {
      const MotionVector vector = fields_[level + 1].nearest(parent_x, parent_y).vector;
      return vector + vector;
    };

    WindowSearch search(kernels, current.levels[level], reference.levels[level],
                        field.window_start(x), field.window_start(y));
    if (search.found_exact_match()) return {};

    if (coarsest) {
      try_grid(search);
    } else {
      // A cell is a quarter of its parent. The three parents beside that quarter count too.
      const int other_x = x / 2 + (x % 2 == 0 ? -1 : 1);
      const int other_y = y / 2 + (y % 2 == 0 ? -1 : 1);
      search.try_candidate(from_coarser(x / 2, y / 2));
      search.try_candidate(from_coarser(other_x, y / 2));
      search.try_candidate(from_coarser(x / 2, other_y));
      search.try_candidate(from_coarser(other_x, other_y));
    }
    if (x > 0) search.try_candidate(field.cells.at(x - 1, y).vector);

    const Match match = search.descend();
    return level == 0 ? search.refine(match, settings_.refinements) : match;
  }

  /// The coarsest level has no candidates to inherit, so it tries every other offset nearby.
  static void try_grid(WindowSearch& search) {
    constexpr int reach = 4 * vector_unit;
    for (int y = -reach; y <= reach; y += 2 * vector_unit) {
      for (int x = -reach; x <= reach; x += 2 * vector_unit) search.try_candidate({x, y});
    }
  }

  SearchSettings settings_;
  MotionField fields_[Pyramid::most_levels];
};

}  // namespace pelnet::detail::video
