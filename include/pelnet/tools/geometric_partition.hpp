// Intra prediction for depth maps that extends a neighbour's edge through the block as a straight
// line, and predicts each side from its own border samples (Kang, Lee and Ho, 2009).
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdlib>

#include "pelnet/tools/geometric_partition/border.hpp"
#include "pelnet/tools/geometric_partition/hough.hpp"
#include "pelnet/tools/geometric_partition/sides.hpp"
#include "pelnet/tools/neighbours.hpp"
#include "pelnet/tools/quantiser_step.hpp"

namespace pelnet {

enum class GeometricForm {
  published,  ///< one prediction, to take the place of DC mode
  refined,    ///< a line through a step of the border, which the encoder may correct
};

/// A correction to the derived line. The default is none, which needs no side information.
struct LineRefinement {
  int step = 0;   ///< which step of the border the line starts from, largest first
  int turn = 0;   ///< about that step, in units of 45 / size degrees; at most 4 * size either way
  int shift = 0;  ///< along the border, in units of 3/8 sample: -1, 0 or 1
};

/// The published form's T1, T2 and T3, which an encoder may choose and signal. Each is 0 to 64.
struct GeometricThresholds {
  int step = 4;   ///< of the border, in eighths of the quantiser's step; less may be coding noise
  int edge = 4;   ///< of the neighbour's edges, likewise
  int votes = 2;  ///< for the line, in eighths of the block's side
};

/// Analyse a block of 8x8, 16x16 or 32x32, then predict it. The object allocates nothing.
/// It holds the block, so each thread needs its own; predict_geometric() needs none.
/// `qp` is on HEVC's scale, from -6 * (bit_depth - 8) to 51, and sets every threshold.
class GeometricPartition {
 public:
  static constexpr int max_steps = 3;

  explicit GeometricPartition(GeometricForm form = GeometricForm::refined) : form_(form) {}
  /// The published form.
  static GeometricPartition with_thresholds(const GeometricThresholds& thresholds) {
    GeometricPartition tool(GeometricForm::published);
    tool.eighths_ = thresholds;
    return tool;
  }

  template <class T>
  Status analyse(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                 int bit_depth, int qp) {
    PELNET_TRY(find_steps(picture, block, neighbours, bit_depth, qp));
    if (form_ == GeometricForm::published) {
      find_published_line(picture, block, neighbours);
    } else {
      for (int i = 0; i < count_; ++i)
        angles_[i] = find_angle(picture, block, neighbours, steps_[i]);
    }
    analysed_ = true;
    return {};
  }

  /// The first and cheapest part of `analyse`: enough for `lines()` in the refined form.
  template <class T>
  Status find_steps(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                    int bit_depth, int qp) {
    analysed_ = false;
    count_ = 0;
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth));
    PELNET_TRY(detail::check_block(picture, block, neighbours));
    if (block.width != block.height ||
        (block.width != 8 && block.width != 16 && block.width != 32)) {
      return Status(Error::unsupported, "geometric partition takes 8x8, 16x16 or 32x32, not ",
                    block.width, "x", block.height);
    }
    const int finest = -6 * (bit_depth - 8);
    if (qp < finest || qp > 51) {
      return Status(Error::invalid_argument, "QP ", qp, " is outside ", finest, "..51");
    }
    for (const int eighths : {eighths_.step, eighths_.edge, eighths_.votes}) {
      if (eighths < 0 || eighths > 64)
        return Status(Error::invalid_argument, "threshold ", eighths, " is outside 0..64");
    }
    size_ = block.width;
    bit_depth_ = bit_depth;
    const int step = detail::quantiser_step(qp - finest);
    threshold_ = 1 + step * eighths_.step / (8 * 64);
    least_edge_ = 2 * (1 + step * eighths_.edge / (8 * 64));  // Roberts sums two steps
    const bool refined = form_ == GeometricForm::refined;
    border_.gather(picture, block, neighbours, refined ? size_ / 4 : 0, 1 << (bit_depth - 1));
    if (refined) count_ = border_.find_steps(threshold_, steps_, max_steps);
    return {};
  }

  /// How many lines were found: up to `max_steps`, or up to 1 in the published form.
  int lines() const { return count_; }

  /// Without a line, the prediction is the mean of the border.
  template <class T>
  Status predict(const Plane<T>& out, const LineRefinement& refinement = {}) const {
    using namespace detail::geometric;
    PELNET_TRY(check(out));
    PELNET_TRY(detail::check_bit_depth<T>(bit_depth_));
    const int refinable = form_ == GeometricForm::refined && count_ > 0 ? 1 : 0;
    const auto within = [&](int value, int most) {
      return value >= -most * refinable && value <= most * refinable;
    };
    if (refinement.step < 0 || !within(refinement.step, count_ - 1) ||
        !within(refinement.turn, 4 * size_) || !within(refinement.shift, 1)) {
      return Status(Error::invalid_argument, "this block has no line ", refinement.step,
                    " with turn ", refinement.turn, " and shift ", refinement.shift);
    }
    if (count_ == 0) {
      predict_mean(out);
    } else if (form_ == GeometricForm::published) {
      predict_published(out);
    } else {
      const Line line = line_of(refinement);
      const Side left(border_, size_, steps_[refinement.step], line.left_side());
      const Side right(border_, size_, steps_[refinement.step], 1 - line.left_side());
      for (int y = 0; y < size_; ++y) {
        const int cut = line.cut(y, size_);
        left.predict(y, 0, cut, out.row(y));
        right.predict(y, cut, size_, out.row(y));
      }
    }
    return {};
  }

  /// For encoders: the refinement with the least squared error against `source`, plus `lambda` for
  /// each bit that a Golomb code would spend on it.
  template <class T>
  Result<LineRefinement> search(const Plane<T>& source, std::uint32_t lambda) const {
    using namespace detail::geometric;
    PELNET_TRY(check(source));
    LineRefinement best;
    std::int64_t least = INT64_MAX;
    for (int step = 0; form_ == GeometricForm::refined && step < count_; ++step) {
      // gain[y][x]: what side 0 adds to the error of side 1 over the first x samples of row y.
      std::int64_t gain[max_size][max_size + 1], whole[2] = {};
      const Side sides[2] = {{border_, size_, steps_[step], 0}, {border_, size_, steps_[step], 1}};
      for (int y = 0; y < size_; ++y) {
        int rows[2][max_size];
        for (const int side : {0, 1}) sides[side].predict(y, 0, size_, rows[side]);
        gain[y][0] = 0;
        for (int x = 0; x < size_; ++x) {
          const std::int64_t a = source.at(x, y) - rows[0][x], b = source.at(x, y) - rows[1][x];
          gain[y][x + 1] = gain[y][x] + a * a - b * b;
          whole[0] += a * a;
          whole[1] += b * b;
        }
      }
      for (int angle = 0; angle <= half_turn; angle += angle_unit()) {
        for (const int shift : {0, -1, 1}) {
          const LineRefinement trial{step, (angle - angles_[step]) / angle_unit(), shift};
          const Line line = line_of(trial);
          std::int64_t sum = 0;
          for (int y = 0; y < size_; ++y) sum += gain[y][line.cut(y, size_)];
          const int bits =
              step + std::abs(shift) + detail::floor_log2(2 * std::abs(trial.turn) + 1);
          const std::int64_t cost = (line.left_side() == 0 ? whole[1] + sum : whole[0] - sum) +
                                    std::int64_t{lambda} * bits;
          if (cost < least) {
            least = cost;
            best = trial;
          }
        }
      }
    }
    return best;
  }

 private:
  using Border = detail::geometric::Border;

  int angle_unit() const { return detail::geometric::half_turn / (4 * size_); }

  template <class T>
  Status check(const Plane<T>& block) const {
    if (!analysed_) return Status(Error::invalid_argument, "no block has been analysed");
    return detail::check_plane(block, "the prediction", size_, size_);
  }

  template <class T>
  int find_angle(const Plane<T>& picture, const Rect& block, const Neighbours& neighbours,
                 int step) const {
    using namespace detail::geometric;
    constexpr int reach = 8;  // edges bend, so only the nearest part votes
    // The neighbour's origin is level with the sample before the step.
    const int along = step - Border::corner;
    const int x = along >= 0 ? along - 1 : 0, y = along >= 0 ? 0 : -along - 1;
    Neighbour<T> neighbour{&picture.at(block.x + x, block.y + y), 1, picture.stride};
    int first = -x - (neighbours.left ? block.x : 0), last = size_ + neighbours.above_right - 1 - x;
    if (along < 0) {
      neighbour = {neighbour.origin, -picture.stride, 1};
      first = y + 1 - size_ - neighbours.below_left;
      last = y + (neighbours.above ? block.y : 0);
    }
    // Only edges nearly as high as the step itself vote, so that another edge cannot take the line.
    Edges edges;
    find_edges(neighbour, std::max(first, 1 - reach), std::min(last, reach),
               std::min(along >= 0 ? block.y : block.x, reach),
               std::abs(border_.rise(step)) * 3 / 4, border_.rise(step) < 0 ? -1 : 1, edges);
    return strongest_angle(edges, angle_unit());
  }

  detail::geometric::Line line_of(const LineRefinement& refinement) const {
    using detail::geometric::eighths;
    constexpr int shift_unit = 3;  // either way, it nearly reaches the samples beside the step
    // Midway between the step's two samples, on the border, which is one sample outside the block.
    const int along = eighths * (steps_[refinement.step] - Border::corner) + eighths / 2 +
                      shift_unit * refinement.shift;
    const int angle = angles_[refinement.step] + refinement.turn * angle_unit();
    if (along >= 0) return {along - eighths, -eighths, angle};
    return {-eighths, -along - eighths, angle - detail::geometric::half_turn / 2};
  }

  template <class T>
  void find_published_line(const Plane<T>& picture, const Rect& block,
                           const Neighbours& neighbours) {
    using namespace detail::geometric;
    const int left = border_.largest_step(0, Border::corner - 1, threshold_);
    const int above = border_.largest_step(Border::corner + 1, 2 * Border::corner, threshold_);
    from_left_ =
        above < 0 || (left >= 0 && std::abs(border_.rise(left)) > std::abs(border_.rise(above)));
    if (from_left_ ? left < 0 || !neighbours.left : !neighbours.above) return;
    const Neighbour<T> neighbour{&picture.at(block.x, block.y), from_left_ ? picture.stride : 1,
                                 from_left_ ? 1 : picture.stride};
    Edges edges;
    find_edges(neighbour, 0, size_ - 1, std::min(size_, from_left_ ? block.x : block.y),
               least_edge_, 0, edges);
    line_ = strongest_line(edges, size_);
    const bool crosses = (line_.distance(0, -1) > 0) != (line_.distance(size_ - 1, -1) > 0);
    count_ = line_.votes > size_ * eighths_.votes / 8 && crosses ? 1 : 0;
  }

  template <class T>
  void predict_published(const Plane<T>& out) const {
    const auto sample = [&](int u) { return from_left_ ? border_.left(u) : border_.above(u); };
    int sums[2] = {}, counts[2] = {};
    for (int u = 0; u < size_; ++u) {
      sums[line_.distance(u, -1) > 0] += sample(u);
      ++counts[line_.distance(u, -1) > 0];
    }
    const int means[2] = {(sums[0] + counts[0] / 2) / counts[0],
                          (sums[1] + counts[1] / 2) / counts[1]};
    for (int u = 0; u < size_; ++u) {
      const bool own = line_.distance(u, -1) > 0;
      for (int v = 0; v < size_; ++v) {
        const bool side = line_.distance(u, v) > 0;
        (from_left_ ? out.at(v, u) : out.at(u, v)) =
            static_cast<T>(side == own ? sample(u) : means[side]);
      }
    }
  }

  template <class T>
  void predict_mean(const Plane<T>& out) const {
    int sum = size_;
    for (int i = 0; i < size_; ++i) sum += border_.above(i) + border_.left(i);
    for (int y = 0; y < size_; ++y)
      std::fill_n(out.row(y), size_, static_cast<T>(sum / (2 * size_)));
  }

  GeometricForm form_;
  GeometricThresholds eighths_;
  Border border_;
  int size_ = 0;
  int bit_depth_ = 8;
  int threshold_ = 0, least_edge_ = 0;
  int count_ = 0;
  bool analysed_ = false;
  int steps_[max_steps] = {};
  int angles_[max_steps] = {};
  detail::geometric::HoughLine line_;
  bool from_left_ = false;
};

/// Analyses and predicts in one call, without state, and gives the number of lines found. `out` may
/// be the block's own place in the picture.
template <class In, class Out>
Result<int> predict_geometric(const Plane<In>& picture, const Rect& block,
                              const Neighbours& neighbours, int bit_depth, int qp,
                              const Plane<Out>& out, const LineRefinement& refinement = {},
                              GeometricForm form = GeometricForm::refined) {
  GeometricPartition tool(form);
  PELNET_TRY(tool.analyse(picture, block, neighbours, bit_depth, qp));
  PELNET_TRY(tool.predict(out, refinement));
  return tool.lines();
}

/// Analyses and searches in one call, without state.
template <class In, class Source>
Result<LineRefinement> search_geometric(const Plane<In>& picture, const Rect& block,
                                        const Neighbours& neighbours, int bit_depth, int qp,
                                        const Plane<Source>& source, std::uint32_t lambda) {
  GeometricPartition tool;
  PELNET_TRY(tool.analyse(picture, block, neighbours, bit_depth, qp));
  return tool.search(source, lambda);
}

}  // namespace pelnet
