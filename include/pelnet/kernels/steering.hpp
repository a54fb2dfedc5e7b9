// Steering kernels, and normalized convolution with them. Every instruction set gives the same
// bits.
#pragma once

#include <algorithm>
#include <cmath>

#include "pelnet/core/overlap.hpp"
#include "pelnet/core/scratch.hpp"
#include "pelnet/kernels/normalized.hpp"
#include "pelnet/kernels/table.hpp"

namespace pelnet {

/// The weight at an offset d is exp(-d'Cd / 2h^2), where C = scale * U diag(elongation,
/// 1 / elongation) U' and U rotates by `angle`.
struct Steering {
  float scale = 1;        ///< It is in 1/32..32. A larger one narrows the kernel.
  float elongation = 1;   ///< It is in 1/16..16. Above 1 it narrows the kernel along `angle`.
  float angle = 0;        ///< It counts radians, from the x axis towards the y axis.
  float smoothing = 1.5;  ///< This is h, in samples. It is in 0.5..16.
  int radius = 4;         ///< It is in 1..7.
};

namespace detail {
struct NormalizedTile;
}

/// The weights that a Steering describes. Making one allocates nothing.
class SteeringKernel {
 public:
  static constexpr int max_radius = 7;

  static Result<SteeringKernel> create(const Steering& s, const Context& context = {}) {
    const auto within = [](float value, float low, float high) {
      return value >= low && value <= high;
    };
    if (!within(s.scale, 1.0F / 32, 32) || !within(s.elongation, 1.0F / 16, 16) ||
        !within(s.smoothing, 0.5F, 16) || !within(s.angle, -1e4F, 1e4F) || s.radius < 1 ||
        s.radius > max_radius) {
      return Status(Error::invalid_argument, "a steering parameter is outside its range");
    }
    PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::NormalizedKernels>(context));
    return SteeringKernel(s, *kernels);
  }

  int radius() const { return radius_; }
  /// Returns the weight at an offset within the radius. It has 8 significant bits, and a weight of
  /// 2^-14 or less is 0.
  float weight(int dx, int dy) const { return weights_[(dy + radius_) * stride + dx + radius_]; }

 private:
  friend struct detail::NormalizedTile;
  static constexpr int stride = detail::NormalizedRows::weight_stride;

  SteeringKernel(const Steering& s, const detail::NormalizedKernels& kernels) : radius_(s.radius) {
    // The kernel takes the quadratic form in Q12, as an exponent of 2.
    const double unit = 4096 / std::log(2.0) * s.scale / (2 * s.smoothing * s.smoothing);
    const double along = unit * s.elongation;
    const double across = unit / s.elongation;
    const double cosine = std::cos(double{s.angle});
    const double sine = std::sin(double{s.angle});
    const auto fixed = [](double value) { return static_cast<int>(std::lround(value)); };
    const int xx = fixed(along * cosine * cosine + across * sine * sine);
    const int xy = fixed(2 * (along - across) * cosine * sine);
    const int yy = fixed(along * sine * sine + across * cosine * cosine);
    kernels.steer(xx, xy, yy, radius_, weights_);
    for (int i = 0; i < (2 * radius_ + 1) * stride; ++i) total_ += weights_[i];
  }

  int radius_;
  float total_ = 0;
  float weights_[(2 * max_radius + 1) * stride] = {};
};

namespace detail {

/// The working memory for up to 64x64 samples of the output. It has a margin of their neighbours,
/// which a pass reads but does not change. NormalizedRows describes the arrays.
struct NormalizedTile {
  static constexpr int side = 64;
  static constexpr int margin = 8;
  static constexpr int stride = NormalizedRows::stride;
  static constexpr int size = stride * (side + 2 * margin);

  static constexpr int index(int x, int y) { return (y + margin) * stride + x + margin; }

  /// Empties the tile: nothing is held, and nothing has confidence.
  void reset(int columns, int rows) {
    width = columns;
    height = rows;
    const int used = stride * (rows + 2 * margin);
    std::fill_n(values, used, 0.0F);
    std::fill_n(confidence, used, 0.0F);
    std::fill_n(held, used, 0);
    // The kernel writes whole vectors, so the samples to the right of a narrow tile are held.
    constexpr Word is_held = -1;
    for (int y = 0; y < rows; ++y) std::fill_n(held + index(columns, y), side - columns, is_held);
  }

  /// Convolves once, in place.
  void pass(const NormalizedKernels& kernels, const SteeringKernel& kernel) {
    const int first = index(-margin, -kernel.radius_);
    const int origin = index(0, 0);
    kernels.weigh(values + first, confidence + first, stride * (height + 2 * kernel.radius_),
                  products + first, trust + first);
    kernels.convolve({products + origin, trust + origin, held + origin, values + origin,
                      confidence + origin, width, height},
                     kernel.weights_, kernel.radius_, kernel.total_);
  }

  /// Makes a kernel from parameters that are known to be in range.
  static SteeringKernel steer(const NormalizedKernels& kernels, const Steering& s) {
    return {s, kernels};
  }

  alignas(64) float values[size];
  alignas(64) float confidence[size];
  alignas(64) float products[size];
  alignas(64) float trust[size];
  Word held[size];
  int width;
  int height;
};

}  // namespace detail

inline std::size_t normalized_convolution_scratch_size(const Context& context = {}) {
  detail::Arena arena;
  arena.take<detail::NormalizedTile>(static_cast<std::size_t>(detail::worker_count(context)));
  return arena.size();
}

/// Makes one pass, which gives value = sum(w c x) / sum(w c) and confidence = sum(w c) / sum(w), to
/// 16 significant bits. Confidence is 0 outside the plane, and a sample that none reaches keeps its
/// value. All planes have one size, and outputs must not overlap inputs.
inline Status normalized_convolution(const Plane<const float>& values,
                                     const Plane<const float>& confidence,
                                     const Plane<float>& new_values,
                                     const Plane<float>& new_confidence,
                                     const SteeringKernel& kernel, Scratch scratch,
                                     const Context& context = {}) {
  using Tile = detail::NormalizedTile;
  for (const Plane<const float>& plane :
       std::initializer_list<Plane<const float>>{values, confidence, new_values, new_confidence}) {
    PELNET_TRY(detail::check_plane(plane, "a plane"));
    if (plane.width != values.width || plane.height != values.height) {
      return Status(Error::invalid_argument, "the planes differ in size");
    }
  }
  for (const Plane<float>& out : {new_values, new_confidence}) {
    PELNET_TRY(detail::check_apart("normalized convolution", out, values, "the values"));
    PELNET_TRY(detail::check_apart("normalized convolution", out, confidence, "the confidence"));
  }
  PELNET_TRY(detail::check_scratch(scratch, normalized_convolution_scratch_size(context)));
  PELNET_TRY_VALUE(kernels, detail::find_kernels<detail::NormalizedKernels>(context));
  Tile* const tiles = detail::Arena(scratch).take<Tile>(1);
  const int columns = detail::ceil_div(values.width, Tile::side);
  const int r = kernel.radius();
  const int count = columns * detail::ceil_div(values.height, Tile::side);
  detail::parallel_for(context, count, [&](int index, int worker) {
    Tile& tile = tiles[worker];
    const int x = index % columns * Tile::side;
    const int y = index / columns * Tile::side;
    tile.reset(std::min(Tile::side, values.width - x), std::min(Tile::side, values.height - y));
    const int left = std::max(x - r, 0);
    const int span = std::min(x + tile.width + r, values.width) - left;
    for (int v = std::max(y - r, 0); v < std::min(y + tile.height + r, values.height); ++v) {
      std::copy_n(&values.at(left, v), span, tile.values + Tile::index(left - x, v - y));
      std::copy_n(&confidence.at(left, v), span, tile.confidence + Tile::index(left - x, v - y));
    }
    tile.pass(*kernels, kernel);
    for (int v = 0; v < tile.height; ++v) {
      std::copy_n(tile.values + Tile::index(0, v), tile.width, &new_values.at(x, y + v));
      std::copy_n(tile.confidence + Tile::index(0, v), tile.width, &new_confidence.at(x, y + v));
    }
  });
  return {};
}

}  // namespace pelnet
