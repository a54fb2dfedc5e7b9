// The published padder (Kim, Uddin and Oh, 2021). It works on one 64x64 block at a time. Before
// each pass of normalized convolution, an agent steers the kernel and moves control points.
#pragma once

#include "pelnet/tools/padder/job.hpp"

namespace pelnet::detail::padding {

/// An action is an index into a table of SteeredBlock::step.
struct PaddingActions {
  static constexpr int choices = 5;
  static constexpr int no_change = choices / 2;
  /// The kernel's parameters are its scale, its elongation and its angle, in that order.
  static constexpr int kernel_parameters = 3;
  /// A block has 8x8 cells of 8x8 samples, in raster order.
  static constexpr int cells_per_side = 8;
  static constexpr int cells = cells_per_side * cells_per_side;

  PaddingActions() { std::fill_n(control, cells, no_change); }

  int kernel[kernel_parameters] = {no_change, no_change, no_change};
  int control[cells];  ///< for the control point of each cell
};

class SteeredBlock {
 public:
  static constexpr int steps = 30;

  /// Each position of the agent's input stands for 4x4 samples. The first three channels are their
  /// mean value, their mean confidence, and the share of them that is active. Three constant
  /// channels give the kernel. A fourth gives the step, without which the agent cannot know when to
  /// stop.
  static constexpr int input_side = 16;
  static constexpr int input_channels = 7;
  static constexpr int input_area = input_side * input_side;
  static constexpr int input_size = input_channels * input_area;

  /// The block works in `tile`, and changes the canvas only in `store`.
  SteeredBlock(const Canvas& canvas, const Rect& block, const NormalizedKernels& kernels,
               NormalizedTile& tile)
      : canvas_(canvas), block_(block), kernels_(kernels), tile_(tile) {
    // The blocks above and to the left are finished, and the codec will predict from them. So their
    // padding has full confidence, and all other padding has none.
    const auto confidence = [&](int x, int y) {
      const bool finished = y < 0 || (x < 0 && y < block.height);
      return finished ? 1.0F : 0.0F;
    };
    load_tile(canvas, block, steering_.radius, confidence, tile);
    measure_active_samples();
    place_control_points();
  }

  /// A cell has a control point if it is whole and has no active sample.
  bool has_point(int cell) const { return has_point_[cell]; }

  /// Makes the agent's input.
  void observe(float* input) const {
    // The elongation and the angle are given as one vector. Its angle is doubled, since a kernel is
    // the same after half a turn.
    const float stretch = std::log2(steering_.elongation) / 2;
    const float turn = 2 * steering_.angle;
    const float constants[] = {std::log2(steering_.scale) / 2, stretch * std::cos(turn),
                               stretch * std::sin(turn),
                               static_cast<float>(2 * step_ - steps) / steps};
    constexpr int varying_channels = 3;
    std::fill_n(input, varying_channels * input_area, 0.0F);
    for (std::ptrdiff_t c = varying_channels; c < input_channels; ++c)
      std::fill_n(input + c * input_area, input_area, constants[c - varying_channels]);

    // A value counts from the active samples' mean, and 1 stands for 32 levels of 8 bits.
    constexpr float value_unit = 32 * Canvas::unit;
    for (int row = 0; row < block_.height / 4; ++row) {
      for (int column = 0; column < block_.width / 4; ++column) {
        const int corner = NormalizedTile::index(4 * column, 4 * row);
        const int at = row * input_side + column;
        input[at] = (mean_of_4x4(tile_.values + corner) - active_mean_) / value_unit;
        input[input_area + at] = mean_of_4x4(tile_.confidence + corner);
        input[2 * input_area + at] = static_cast<float>(active_counts_[at]) / 16;
      }
    }
  }

  /// Applies the actions, and then one pass of normalized convolution.
  void step(const PaddingActions& actions) {
    // The four tables are the paper's. A control point moves in 8-bit levels.
    static constexpr float scale_factors[] = {0.5F, 0.83F, 1, 1.2F, 2};
    static constexpr float elongation_factors[] = {0.67F, 0.91F, 1, 1.1F, 1.5F};
    static constexpr float turns_in_degrees[] = {-45, -15, 0, 15, 45};
    static constexpr float moves[] = {-10, -2, 0, 2, 10};
    constexpr float radians_per_degree = 0.0174532925F;
    // These limits keep the parameters well inside the ranges that Steering allows.
    constexpr float largest_scale = 16;
    constexpr float largest_elongation = 8;

    const float scale = steering_.scale * scale_factors[actions.kernel[0]];
    const float elongation = steering_.elongation * elongation_factors[actions.kernel[1]];
    steering_.scale = std::clamp(scale, 1 / largest_scale, largest_scale);
    steering_.elongation = std::clamp(elongation, 1 / largest_elongation, largest_elongation);
    steering_.angle += turns_in_degrees[actions.kernel[2]] * radians_per_degree;
    for (int cell = 0; cell < cells; ++cell) {
      if (!has_point_[cell]) continue;
      float& value = tile_.values[point_index(cell)];
      const float moved = value + moves[actions.control[cell]] * Canvas::unit;
      value = std::clamp<float>(moved, 0, Canvas::peak);
    }
    tile_.pass(kernels_, NormalizedTile::steer(kernels_, steering_));
    ++step_;
  }

  /// Writes the block to the canvas. A control point would stand out as a spike, so it takes the
  /// mean of its four neighbours.
  void store() const {
    store_tile(tile_, block_, canvas_);
    const std::ptrdiff_t stride = canvas_.samples.stride;
    for (int cell = 0; cell < cells; ++cell) {
      if (!has_point_[cell]) continue;
      std::int16_t* const at =
          &canvas_.samples.at(block_.x + point_x(cell), block_.y + point_y(cell));
      *at = static_cast<std::int16_t>((at[-1] + at[1] + at[-stride] + at[stride]) / 4);
    }
  }

 private:
  static constexpr int cells = PaddingActions::cells;
  static constexpr int cell_side = NormalizedTile::side / PaddingActions::cells_per_side;

  /// These count samples from the block's corner.
  static Rect cell_area(int cell) {
    constexpr int columns = PaddingActions::cells_per_side;
    return {cell % columns * cell_side, cell / columns * cell_side, cell_side, cell_side};
  }
  static int point_x(int cell) { return cell_area(cell).x + cell_side / 2; }
  static int point_y(int cell) { return cell_area(cell).y + cell_side / 2; }
  static int point_index(int cell) { return NormalizedTile::index(point_x(cell), point_y(cell)); }

  /// `corner` points into one of the tile's arrays. Columns are summed first, which vectorises.
  static float mean_of_4x4(const float* corner) {
    float columns[4] = {};
    for (int y = 0; y < 4; ++y) {
      for (int x = 0; x < 4; ++x) columns[x] += corner[y * NormalizedTile::stride + x];
    }
    return (columns[0] + columns[1] + columns[2] + columns[3]) / 16;
  }

  void measure_active_samples() {
    int sum = 0;
    int count = 0;
    for (int y = 0; y < block_.height; ++y) {
      for (int x = 0; x < block_.width; ++x) {
        if (canvas_.active.at(block_.x + x, block_.y + y) == 0) continue;
        sum += canvas_.samples.at(block_.x + x, block_.y + y);
        ++count;
        ++active_counts_[y / 4 * input_side + x / 4];
      }
    }
    active_mean_ = static_cast<float>(sum) / static_cast<float>(std::max(count, 1));
  }

  /// The convolution treats a control point like an active sample. Only the agent changes it.
  void place_control_points() {
    for (int cell = 0; cell < cells; ++cell) {
      const Rect area = cell_area(cell);
      const bool whole = area.x + cell_side <= block_.width && area.y + cell_side <= block_.height;
      const Rect on_canvas{block_.x + area.x, block_.y + area.y, cell_side, cell_side};
      has_point_[cell] = whole && canvas_.count_active(on_canvas) == 0;
      if (!has_point_[cell]) continue;
      tile_.confidence[point_index(cell)] = 1;
      tile_.held[point_index(cell)] = held_sample;
    }
  }

  Canvas canvas_;
  Rect block_;
  const NormalizedKernels& kernels_;
  NormalizedTile& tile_;
  Steering steering_;
  int step_ = 0;
  float active_mean_ = 0;
  bool has_point_[cells] = {};
  std::uint8_t active_counts_[input_area] = {};  ///< for each position of the agent's input
};

/// Pads each block that has both active and inactive samples. `agent(block, worker)` returns the
/// actions for each step.
template <class Agent>
void steer_blocks(const PaddingJob& job, const Context& context, const Agent& agent) {
  const auto steer = [&](const Rect& area, int worker) {
    if (job.canvas().count_active(area) == 0) return;
    SteeredBlock block(job.canvas(), area, job.normalized(), job.tile(worker));
    for (int step = 0; step < SteeredBlock::steps; ++step) block.step(agent(block, worker));
    block.store();
  };
  for_each_block_to_pad(job.canvas(), NormalizedTile::side, context, steer);
}

}  // namespace pelnet::detail::padding
