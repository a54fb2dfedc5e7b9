// Samples pictures at computed positions, as ONNX's GridSample does.
#pragma once

#include <cmath>

#include "pelnet/engine/operators/whole/interpolation.hpp"

namespace pelnet::detail::whole {

/// The second input is the grid, as [picture][row][column][x, y]. Its coordinates -1 and 1 are the
/// ends of the picture.
class GridSample final : public Operator {
 public:
  static constexpr const char* op = "grid_sample";
  static constexpr std::size_t least_inputs = 2;
  static constexpr std::size_t most_inputs = 2;

  Status read(const WholeLayer& at) {
    static constexpr const char* names[] = {"zero", "edge", "reflect"};
    PELNET_TRY_VALUE(outside, at.choice<Outside>("pad_mode", names, "zero"));
    outside_ = outside;
    PELNET_TRY(at.layer.read("align_corners", 0, 1, &align_corners_));
    if (!at.is_float()) PELNET_TRY(at.layer.read("grid_step", 1, INT32_MAX, &grid_step_));
    return interpolation_.read(at);
  }

  ScratchNeed measure(const StageCall& call) const override {
    const TensorShape& source = in(call).shape();
    const TensorShape& grid = in(call, 1).shape();
    const int pictures = source.sides[nchw::batch];
    const bool source_suits =
        source.rank == nchw::rank &&
        std::max(source.sides[nchw::row], source.sides[nchw::column]) <= max_picture_side;
    const bool grid_suits = grid.rank == 4 && grid.sides[0] == pictures && grid.sides[3] == 2;
    if (!source_suits || !grid_suits)
      return refuse(ShapeText(grid), " is no grid for ", ShapeText(source));
    return set_shape(call, {pictures, source.sides[nchw::channel], grid.sides[1], grid.sides[2]});
  }

  void compute(const StageCall& call) const override {
    const int* const source_sides = in(call).shape().sides;
    const int channels = source_sides[nchw::channel];
    const Size source{source_sides[nchw::column], source_sides[nchw::row]};
    const int width = out(call).shape().sides[nchw::column];
    const int height = out(call).shape().sides[nchw::row];
    const int lines = source_sides[nchw::batch] * height;
    with_element_type(in(call), [&](auto element) {
      using T = decltype(element);
      parallel_for(call.context, lines, [&](int line, int /*worker*/) {
        const int picture = line / height;
        const int row = line % height;
        const T* const from = in(call).as<T>() + picture * channels * source.height * source.width;
        const T* const coordinates = in(call, 1).as<T>() + 2 * line * width;
        T* const to = out(call).as<T>() + (picture * channels * height + row) * width;
        for (int x = 0; x < width; ++x) {
          const PlacedTaps across = taps_at(coordinates[2 * x], source.width);
          const PlacedTaps down = taps_at(coordinates[2 * x + 1], source.height);
          for (int c = 0; c < channels; ++c) {
            const T* const plane = from + c * source.height * source.width;
            to[c * height * width + x] = interpolate(plane, source.width, down, across);
          }
        }
      });
    });
  }

 private:
  enum class Outside { zero, edge, reflect };

  /// `grid_step`, the coordinate that an integer grid's 1 stands for, has so many fractional bits.
  static constexpr int grid_step_bits = 36;
  static constexpr int max_coordinate = 64;  ///< A greater one counts as this.

  /// Each tap has the index of a sample inside the picture.
  struct PlacedTaps : Taps {
    int indices[max_count];
  };

  /// Turns a coordinate c into a position: (c * span + side - 1) / 2. The span is side - 1 with
  /// aligned corners, and otherwise the side.
  std::int64_t position(std::int16_t value, int side) const {
    constexpr std::int64_t one = std::int64_t{1} << grid_step_bits;
    const std::int64_t coordinate =
        std::clamp(std::int64_t{value} * grid_step_, -max_coordinate * one, max_coordinate * one);
    const std::int64_t twice = coordinate * (side - align_corners_) + (side - 1) * one;
    return rounded_shift(twice, grid_step_bits + 1 - position_bits);
  }

  /// This does the same for a float. It rounds as other runtimes do, which decides what is nearest.
  std::int64_t position(Word bits, int side) const {
    constexpr auto limit = static_cast<float>(max_coordinate);
    const float from_start = std::fmin(std::fmax(as_float(bits), -limit), limit) + 1;
    const auto span = static_cast<float>(side - align_corners_);
    const float at = align_corners_ != 0 ? from_start / 2 * span : (from_start * span - 1) / 2;
    return std::llrint(double{at} * one_sample);
  }

  /// Applies the padding mode to a position. With zeros it may stay outside the picture.
  std::int64_t padded(std::int64_t at, int side) const {
    if (outside_ == Outside::zero) return at;
    const std::int64_t last = (side - 1) * one_sample;
    if (outside_ == Outside::reflect) {
      // The mirrors lie on the outermost samples, or half a sample beyond them.
      const std::int64_t margin = align_corners_ != 0 ? 0 : one_sample / 2;
      const std::int64_t span = std::max<std::int64_t>(last + 2 * margin, 1);
      const std::int64_t in_period = std::abs(at + margin) % (2 * span);
      at = span - std::abs(in_period - span) - margin;
    }
    return std::clamp<std::int64_t>(at, 0, last);
  }

  template <class T>
  PlacedTaps taps_at(T coordinate, int side) const {
    std::int64_t at = position(coordinate, side);
    if (interpolation_.kind() != Interpolation::Kind::cubic) at = padded(at, side);
    if (interpolation_.kind() == Interpolation::Kind::nearest) {
      // Ties go to the even sample.
      const std::int64_t is_odd = at >> position_bits & 1;
      at += one_sample / 2 - 1 + is_odd;
    }
    PlacedTaps taps{interpolation_.at(at), {}};
    for (int t = 0; t < taps.count; ++t) {
      const std::int64_t index = padded((taps.first + t) * one_sample, side) >> position_bits;
      const bool inside = index >= 0 && index < side;
      taps.indices[t] = inside ? static_cast<int>(index) : 0;
      taps.weights[t] = inside ? taps.weights[t] : 0;
    }
    return taps;
  }

  template <class T>
  static T interpolate(const T* plane, int width, const PlacedTaps& y, const PlacedTaps& x) {
    WeightedSum<T> sum;
    for (int v = 0; v < y.count; ++v) {
      const T* const row = plane + y.indices[v] * width;
      for (int u = 0; u < x.count; ++u)
        sum.add(row[x.indices[u]], rounded_shift(y.weights[v] * x.weights[u], position_bits));
    }
    return sum.result();
  }

  Interpolation interpolation_;
  Outside outside_ = Outside::zero;
  int align_corners_ = 0;  ///< It is 1 or 0.
  int grid_step_ = 0;
};

}  // namespace pelnet::detail::whole
