// Resizing by any factor, and sampling at computed positions. Positions and weights are integers
// for floats too, so both read the same samples.
#pragma once

#include <cmath>

#include "pelnet/engine/whole/whole.hpp"

namespace pelnet::detail::whole {

inline constexpr int position_bits = 24;  ///< of fraction: as fine as a float near 1
inline constexpr std::int64_t one_sample = std::int64_t{1} << position_bits;

/// The samples around a position on one axis, and their weights.
struct Taps {
  std::int64_t first = 0;
  int count = 1;
  std::int64_t weights[4] = {one_sample};
};

class Interpolation {
 public:
  enum class Kind { nearest, linear, cubic };

  Status read(const WholeLayer& at) {
    static constexpr const char* names[] = {"nearest", "linear", "cubic"};
    PELNET_TRY_VALUE(named, at.choice<Kind>("mode", names));
    kind = named;
    return at.layer.read("sharpness", 0, 2 * sharpness_unit, &sharpness_);
  }

  /// `nearest` takes the sample at or before the position.
  Taps at(std::int64_t position) const {
    const std::int64_t whole = position >> position_bits, t = position & (one_sample - 1);
    if (kind == Kind::nearest) return {whole};
    if (kind == Kind::linear) return {whole, 2, {one_sample - t, t}};
    // Keys's cubic, in factors: with s = 1 - t, the outer taps are a t s^2 and a t^2 s.
    const auto times = [](std::int64_t x, std::int64_t y) {
      return rounded_shift(x * y, position_bits);
    };
    const std::int64_t s = one_sample - t, a_t_s = -times(t, s) * sharpness_ / sharpness_unit;
    const std::int64_t before = times(a_t_s, s), after = times(a_t_s, t);
    const std::int64_t third = times(times(t, t), 3 * one_sample - 2 * t) - before;
    return {whole - 1, 4, {before, one_sample - before - third - after, third, after}};
  }

  Kind kind = Kind::nearest;

 private:
  static constexpr int sharpness_unit = 1024;
  int sharpness_ = 3 * sharpness_unit / 4;  ///< minus the cubic's a
};

/// A weighted sum of floats, or of 16-bit integers that is rounded and saturated.
template <class T>
class Blend {
 public:
  void add(T sample, std::int64_t weight) {
    if constexpr (real) {
      sum_ += as_float(sample) * (static_cast<float>(weight) / static_cast<float>(one_sample));
    } else {
      sum_ += sample * weight;
    }
  }
  T result() const {
    if constexpr (real) {
      return as_bits(sum_);
    } else {
      return static_cast<T>(saturate16(rounded_shift(sum_, position_bits)));
    }
  }

 private:
  static constexpr bool real = sizeof(T) == sizeof(float);
  std::conditional_t<real, float, std::int64_t> sum_ = 0;
};

/// Along one axis, output i lies at (start + i * step) / over. Beyond the ends they repeat.
class Resample final : public Operator {
 public:
  static constexpr const char* op = "resample";

  Status read(const WholeLayer& at) {
    PELNET_TRY_VALUE(grid, at.formulas("grid", 4, 4));
    grid_ = grid;
    PELNET_TRY(interpolation_.read(at));
    return at.axis(axis_);
  }

  Needs measure(const Run& run) const override {
    TensorShape shape = in(run).shape();
    PELNET_TRY(check_axis(shape, axis_));
    if (grid_[3](run.free) < 1) return refuse("its grid divides by ", grid_[3](run.free));
    shape.sides[axis_] = grid_[0](run.free);
    return gives(run, shape);
  }

  void compute(const Run& run) const override {
    const TensorShape& shape = in(run).shape();
    const int side = shape.sides[axis_], count = out(run).shape().sides[axis_];
    const std::int64_t start = grid_[1](run.free), step = grid_[2](run.free),
                       over = grid_[3](run.free);
    const auto inner = static_cast<std::ptrdiff_t>(shape.count(axis_ + 1));
    const auto outers = static_cast<std::ptrdiff_t>(shape.count(0, axis_));
    with_element(in(run), [&](auto element) {
      using T = decltype(element);
      for (int i = 0; i < count; ++i) {
        constexpr int beyond = 4;  // samples outside, from where on all taps are the last one
        const std::int64_t at =
            std::clamp(start + i * step, -beyond * over, (side + beyond) * over) + beyond * over;
        const Taps taps =
            interpolation_.at((at / over - beyond) * one_sample + at % over * one_sample / over);
        std::ptrdiff_t offsets[4] = {};
        for (int t = 0; t < taps.count; ++t)
          offsets[t] =
              static_cast<std::ptrdiff_t>(std::clamp<std::int64_t>(taps.first + t, 0, side - 1)) *
              inner;
        for (std::ptrdiff_t outer = 0; outer < outers; ++outer) {
          const T* const from = in(run).as<T>() + outer * side * inner;
          T* const to = out(run).as<T>() + (outer * count + i) * inner;
          for (std::ptrdiff_t x = 0; x < inner; ++x) {
            Blend<T> blend;
            for (int t = 0; t < taps.count; ++t) blend.add(from[offsets[t] + x], taps.weights[t]);
            to[x] = blend.result();
          }
        }
      }
    });
  }

 private:
  int axis_ = 0;
  std::vector<Formula> grid_;  ///< count, start, step, over
  Interpolation interpolation_;
};

/// Pictures, at the positions in a grid of [picture][row][column][x, y], where ±1 are their ends.
class GridSample final : public Operator {
 public:
  static constexpr const char* op = "grid_sample";
  static constexpr std::size_t least_inputs = 2, most_inputs = 2;

  Status read(const WholeLayer& at) {
    static constexpr const char* names[] = {"zero", "edge", "reflect"};
    PELNET_TRY_VALUE(outside, at.choice<Outside>("pad_mode", names, "zero"));
    outside_ = outside;
    PELNET_TRY(at.layer.read("align_corners", 0, 1, &corners_));
    if (!at.real()) PELNET_TRY(at.layer.read("grid_step", 1, INT32_MAX, &grid_step_));
    return interpolation_.read(at);
  }

  Needs measure(const Run& run) const override {
    const TensorShape &source = in(run).shape(), &grid = in(run, 1).shape();
    if (source.rank != 4 || grid.rank != 4 || grid.sides[0] != source.sides[0] ||
        grid.sides[3] != 2 || std::max(source.sides[2], source.sides[3]) > max_picture_side)
      return refuse(ShapeText(grid), " is no grid for ", ShapeText(source));
    return gives(run, {source.sides[0], source.sides[1], grid.sides[1], grid.sides[2]});
  }

  void compute(const Run& run) const override {
    const int* const from = in(run).shape().sides;
    const int* const to = out(run).shape().sides;
    with_element(in(run), [&](auto element) {
      using T = decltype(element);
      parallel_for(run.context, to[0] * to[2], [&](int line, int /*worker*/) {
        const int picture = line / to[2], row = line % to[2];
        const T* const source = in(run).as<T>() + picture * from[1] * from[2] * from[3];
        for (int x = 0; x < to[3]; ++x) {
          const T* const place = in(run, 1).as<T>() + 2 * (line * to[3] + x);
          sample(source, from, taps(place[1], from[2]), taps(place[0], from[3]),
                 out(run).as<T>() + (picture * to[1] * to[2] + row) * to[3] + x, to[2] * to[3]);
        }
      });
    });
  }

 private:
  enum class Outside { zero, edge, reflect };
  static constexpr int step_bits = 36;  ///< of fraction, in the value of one step of the grid
  static constexpr int farthest = 64;   ///< times the half-width; further positions count as this

  std::int64_t position(std::int16_t value, int side) const {
    constexpr std::int64_t one = std::int64_t{1} << step_bits;
    const std::int64_t place =
        std::clamp(std::int64_t{value} * grid_step_, -farthest * one, farthest * one);
    return rounded_shift(place * (side - corners_) + (side - 1) * one,
                         step_bits + 1 - position_bits);
  }

  /// Rounded as other runtimes round it, which decides what is nearest.
  std::int64_t position(Word bits, int side) const {
    constexpr auto limit = static_cast<float>(farthest);
    const float place = std::fmin(std::fmax(as_float(bits), -limit), limit) + 1;
    const auto span = static_cast<float>(side - corners_);
    const float at = corners_ != 0 ? place / 2 * span : (place * span - 1) / 2;
    return std::llrint(double{at} * one_sample);
  }

  std::int64_t brought_inside(std::int64_t at, int side) const {
    const std::int64_t last = (side - 1) * one_sample;
    if (outside_ == Outside::reflect) {
      const std::int64_t margin = corners_ != 0 ? 0 : one_sample / 2;
      const std::int64_t span = std::max<std::int64_t>(last + 2 * margin, 1);
      at = span - std::abs(std::abs(at + margin) % (2 * span) - span) - margin;
    }
    return outside_ == Outside::zero ? at : std::clamp<std::int64_t>(at, 0, last);
  }

  struct Placed : Taps {
    int indices[4];
  };

  template <class T>
  Placed taps(T value, int side) const {
    std::int64_t at = position(value, side);
    if (interpolation_.kind != Interpolation::Kind::cubic) at = brought_inside(at, side);
    // Ties go to the even sample.
    if (interpolation_.kind == Interpolation::Kind::nearest)
      at += one_sample / 2 - 1 + (at >> position_bits & 1);
    Placed placed{interpolation_.at(at), {}};
    for (int t = 0; t < placed.count; ++t) {
      const std::int64_t index =
          brought_inside((placed.first + t) * one_sample, side) >> position_bits;
      const bool inside = index >= 0 && index < side;
      placed.indices[t] = inside ? static_cast<int>(index) : 0;
      placed.weights[t] = inside ? placed.weights[t] : 0;
    }
    return placed;
  }

  template <class T>
  static void sample(const T* source, const int* sides, const Placed& y, const Placed& x, T* to,
                     int stride) {
    for (int c = 0; c < sides[1]; ++c) {
      Blend<T> blend;
      for (int v = 0; v < y.count; ++v) {
        const T* const row = source + (c * sides[2] + y.indices[v]) * sides[3];
        for (int u = 0; u < x.count; ++u)
          blend.add(row[x.indices[u]], rounded_shift(y.weights[v] * x.weights[u], position_bits));
      }
      to[c * stride] = blend.result();
    }
  }

  Interpolation interpolation_;
  Outside outside_ = Outside::zero;
  int corners_ = 0, grid_step_ = 0;
};

}  // namespace pelnet::detail::whole
