// Finds, for each block of the missing picture, the straight path from one neighbour to the other.
#pragma once

#include <algorithm>

#include "pelnet/core/context.hpp"
#include "pelnet/core/plane.hpp"
#include "pelnet/core/scratch.hpp"

namespace pelnet::detail::interpolation {

inline constexpr int block = 8;

/// In eighths of a sample: the block is at -vector in the first picture and +vector in the second.
struct Vector {
  int x = 0;
  int y = 0;

  bool operator==(const Vector& other) const { return x == other.x && y == other.y; }
};

inline constexpr int vector_bits = 3, whole_sample = 1 << vector_bits;

/// In blocks: above, left, right and below. Of equally good vectors the earlier one wins.
inline constexpr Vector four_neighbours[] = {{0, -1}, {-1, 0}, {1, 0}, {0, 1}};

/// A plane whose outer entries stand for everything beyond them.
template <class T>
const T& nearest(const Plane<T>& plane, int x, int y) {
  return plane.at(std::clamp(x, 0, plane.width - 1), std::clamp(y, 0, plane.height - 1));
}

template <class T>
Plane<T> take_plane(Arena& arena, int width, int height) {
  return {arena.take<T>(static_cast<std::size_t>(width * height)), width, width, height};
}

/// Coarse to fine block matching. Each pass reads only the pass before, so rows run in parallel.
class MotionSearch {
 public:
  /// For windows up to this size, whose sides are whole blocks.
  MotionSearch(Arena& arena, int width, int height) {
    for (int level = 0; level < levels; ++level) {
      const int margin = 2 * margin_at(level), w = round_up(ceil_div(width, 1 << level), block);
      const int h = round_up(ceil_div(height, 1 << level), block);
      for (auto& pyramid : pyramids_)
        pyramid[level] = take_plane<std::uint8_t>(arena, w + margin, h + margin);
    }
    for (auto& field : fields_) field = take_plane<Vector>(arena, width / block, height / block);
  }

  /// `sample(picture, x, y, count, row)` gives 8-bit luma anywhere in or around the window.
  template <class Sample>
  Plane<const Vector> search(int width, int height, const Sample& sample, const Context& context) {
    for (int level = 0; level < levels; ++level) {
      const int margin = margin_at(level);
      for (int p = 0; p < 2; ++p) {
        Plane<std::uint8_t>& plane = pyramids_[p][level];
        plane.width = round_up(ceil_div(width, 1 << level), block) + 2 * margin;
        plane.height = round_up(ceil_div(height, 1 << level), block) + 2 * margin;
        parallel_for(context, plane.height, [&](int y, int /*worker*/) {
          if (level == 0) return sample(p, -margin, y - margin, plane.width, plane.row(y));
          halve(pyramids_[p][level - 1], margin_at(level - 1) - 2 * margin, y, plane.width,
                plane.row(y));
        });
      }
    }
    for (level_ = levels - 1; level_ >= 0; --level_) {
      pass(context,
           [&](int x, int y) { return level_ == levels - 1 ? exhaustive(x, y) : inherited(x, y); });
      // Halving steps end at an eighth of a sample, or on coarse levels at a quarter. The last pass
      // only lets neighbours' vectors spread.
      const int finest = level_ == 0 ? 1 : 2;
      for (const int step : {4 * finest, 2 * finest, finest, 0}) {
        pass(context, [&](int x, int y) { return refined(x, y, step); });
      }
    }
    level_ = 0;
    return fields_[0];
  }

  /// After search(): whether the pictures still differ along the vectors, both by many levels and
  /// by much of their own detail.
  bool unrelated() const {
    constexpr int cut_levels =
        14;  // the mean error, in 8 bits, that noise and occlusion stay under
    constexpr int detail_reach =
        2;  // detail is a picture's error against itself, moved both ways by this
    std::int64_t error = 0, detail = 0;
    for (int y = 0; y < fields_[0].height; ++y) {
      for (int x = 0; x < fields_[0].width; ++x) {
        error += mismatch(x, y, fields_[0].at(x, y));
        for (int p = 0; p < 2; ++p) {
          const std::ptrdiff_t stride = pyramids_[p][0].stride;
          const std::uint8_t* const at = corner(p, x, y, 0, 0);
          const std::ptrdiff_t diagonal = detail_reach * (stride + 1);
          detail += difference(at - diagonal, at + diagonal, stride) / 2;
        }
      }
    }
    const std::int64_t samples = std::int64_t{fields_[0].width} * fields_[0].height * side * side;
    return error > cut_levels * samples && error > detail / 2 + samples;
  }

 private:
  static constexpr int levels = 4;
  static constexpr int side = 2 * block;  ///< of the area that is compared
  static constexpr int reach = 48;        ///< the longest vector, in samples
  // Costs are in the units of the mismatch: absolute differences of 8-bit samples, summed.
  static constexpr int smoothness = 6;  ///< the cost of an eighth's difference from a neighbour
  /// Differences count up to this, so that an object may break away from its surroundings.
  static constexpr int break_cost = 2 * whole_sample;
  /// The cost of an eighth of length while there are no neighbours to go by; with them it is 1.
  static constexpr int lone_length_cost = 4;

  static constexpr int margin_at(int level) { return (reach >> level) + block; }

  static void halve(const Plane<std::uint8_t>& from, int offset, int y, int count,
                    std::uint8_t* to) {
    const std::uint8_t *const upper = &nearest(from, 0, 2 * y + offset), *const lower = &nearest(
                                                                             from, 0,
                                                                             2 * y + offset + 1);
    for (int x = 0, last = from.width - 2; x < count; ++x) {
      const int at = std::clamp(2 * x + offset, 0, last);
      to[x] = static_cast<std::uint8_t>(
          (upper[at] + upper[at + 1] + lower[at] + lower[at + 1] + 2) >> 2);
    }
  }

  template <class Choose>
  void pass(const Context& context, const Choose& choose) {
    const Plane<std::uint8_t>& plane = pyramids_[0][level_];
    Plane<Vector>& next = fields_[1];
    next.width = (plane.width - 2 * margin_at(level_)) / block;
    next.height = (plane.height - 2 * margin_at(level_)) / block;
    parallel_for(context, next.height, [&](int y, int /*worker*/) {
      for (int x = 0; x < next.width; ++x) next.at(x, y) = choose(x, y);
    });
    std::swap(fields_[0], fields_[1]);
  }

  const std::uint8_t* corner(int picture, int x, int y, int dx, int dy) const {
    const int offset = margin_at(level_) - block / 2;
    return &pyramids_[picture][level_].at(x * block + offset + dx, y * block + offset + dy);
  }

  static int difference(const std::uint8_t* a, const std::uint8_t* b, std::ptrdiff_t stride) {
    int sum = 0;
    for (int y = 0; y < side; ++y, a += stride, b += stride) {
      for (int x = 0; x < side; ++x) sum += std::abs(a[x] - b[x]);
    }
    return sum;
  }

  int mismatch(int x, int y, Vector v) const {
    const std::ptrdiff_t stride = pyramids_[0][level_].stride;
    const int dx = v.x >> vector_bits, dy = v.y >> vector_bits;
    const int fx = v.x & (whole_sample - 1), fy = v.y & (whole_sample - 1);
    const std::uint8_t *a = corner(0, x, y, -dx, -dy), *b = corner(1, x, y, dx, dy);
    if ((fx | fy) == 0) return difference(a, b, stride);
    // The two fractions mirror each other, so one set of bilinear weights serves the difference.
    using Short = std::int16_t;
    const int gx = whole_sample - fx, gy = whole_sample - fy;
    const auto w0 = static_cast<Short>(gx * gy), w1 = static_cast<Short>(fx * gy);
    const auto w2 = static_cast<Short>(gx * fy), w3 = static_cast<Short>(fx * fy);
    // Of the weights' six bits, two go at once, so that a column's sum fits 16.
    constexpr int early_bits = 2, late_bits = 2 * vector_bits - early_bits;
    std::uint16_t sums[side] = {};
    for (int row = 0; row < side; ++row, a += stride, b += stride) {
      for (int i = 0; i < side; ++i) {
        const auto d = static_cast<Short>(w0 * (a[i] - b[i]) + w1 * (a[i - 1] - b[i + 1]) +
                                          w2 * (a[i - stride] - b[i + stride]) +
                                          w3 * (a[i - stride - 1] - b[i + stride + 1]));
        sums[i] = static_cast<std::uint16_t>(sums[i] +
                                             (std::max(d, static_cast<Short>(-d)) >> early_bits));
      }
    }
    int sum = 0;
    for (const int part : sums) sum += part;
    return sum >> late_bits;
  }

  /// The cheapest of the vectors offered, each tried once.
  class Best {
   public:
    Best(const MotionSearch& search, int x, int y, bool smooth)
        : search_(search), x_(x), y_(y), smooth_(smooth) {}

    void offer(Vector v) {
      const int limit = (reach >> search_.level_) * whole_sample;
      v = {std::clamp(v.x, -limit, limit), std::clamp(v.y, -limit, limit)};
      if (std::find(tried_, tried_ + count_, v) != tried_ + count_) return;
      if (count_ < remembered) tried_[count_++] = v;
      int cost = std::abs(v.x) + std::abs(v.y);
      cost = smooth_ ? cost + roughness(v) : cost * lone_length_cost;
      if (cost < least_) cost += search_.mismatch(x_, y_, v);
      if (cost >= least_) return;
      least_ = cost;
      vector = v;
    }

    Vector vector;

   private:
    int roughness(Vector v) const {
      int sum = 0;
      for (const Vector offset : four_neighbours) {
        const Vector& other = nearest(search_.fields_[0], x_ + offset.x, y_ + offset.y);
        sum += std::min(std::abs(v.x - other.x) + std::abs(v.y - other.y), break_cost);
      }
      return smoothness * sum;
    }

    static constexpr int remembered = 16;  ///< only spares work

    const MotionSearch& search_;
    int x_, y_;
    bool smooth_;
    int least_ = INT32_MAX, count_ = 0;
    Vector tried_[remembered];
  };

  Vector exhaustive(int x, int y) const {
    Best best(*this, x, y, false);
    constexpr int range = reach >> (levels - 1);
    for (int dy = -range; dy <= range; ++dy) {
      for (int dx = -range; dx <= range; ++dx) best.offer({whole_sample * dx, whole_sample * dy});
    }
    return best.vector;
  }

  Vector inherited(int x, int y) const {
    Best best(*this, x, y, false);
    best.offer({});
    // The four blocks of the coarser level whose centres surround this one's.
    for (const int dy : {-1, 1}) {
      for (const int dx : {-1, 1}) {
        const Vector& parent = nearest(fields_[0], (x + dx) / 2, (y + dy) / 2);
        best.offer({2 * parent.x, 2 * parent.y});
      }
    }
    return best.vector;
  }

  Vector refined(int x, int y, int step) const {
    Best best(*this, x, y, true);
    best.offer(fields_[0].at(x, y));
    for (const Vector offset : four_neighbours)
      best.offer(nearest(fields_[0], x + offset.x, y + offset.y));
    for (const Vector along : {Vector{step, 0}, Vector{0, step}}) {
      const Vector centre = best.vector;
      for (const int sign : {-1, 1})
        best.offer({centre.x + sign * along.x, centre.y + sign * along.y});
    }
    return best.vector;
  }

  Plane<std::uint8_t> pyramids_[2][levels];
  Plane<Vector> fields_[2];  ///< the last pass's, and the one being made
  int level_ = 0;
};

}  // namespace pelnet::detail::interpolation
