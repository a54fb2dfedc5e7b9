// The published padder (Kim, Uddin, Oh, 2021): an agent steers normalized convolution and moves
// control points, in one 64x64 block at a time.
#pragma once

#include "pelnet/tools/padder/job.hpp"

namespace pelnet::detail {

/// Indices into the action table. The middle one changes nothing.
struct PaddingActions {
  static constexpr int choices = 5, cells = 8;

  PaddingActions() { std::fill_n(control, cells * cells, 2); }

  int kernel[3] = {2, 2, 2};  ///< scale, elongation, angle
  int control[cells * cells];
};

class SteeredBlock {
 public:
  static constexpr int steps = 30, cells = PaddingActions::cells;
  /// The agent sees means of 4x4 samples: their value, their confidence and how many are active.
  /// Four flat planes add the kernel and the step, without which it cannot know when to stop.
  static constexpr int view_side = 16, view_channels = 7,
                       view_size = view_channels * view_side * view_side;

  SteeredBlock(const Canvas& canvas, const Rect& block, const NormalizedKernels& kernels,
               NormalizedTile& tile)
      : canvas_(canvas), block_(block), kernels_(kernels), tile_(tile) {
    // The blocks above and to the left are done, and the codec will predict from them.
    const auto done = [&](int x, int y) {
      return y < 0 || (x < 0 && y < block.height) ? 1.0F : 0.0F;
    };
    load_tile(canvas, block, steering_.radius, done, tile);
    int sum = 0, count = 0;
    for (int y = 0; y < block.height; ++y) {
      for (int x = 0; x < block.width; ++x) {
        if (canvas.active.at(block.x + x, block.y + y) == 0) continue;
        sum += canvas.samples.at(block.x + x, block.y + y);
        ++count;
        ++active_[y / 4 * view_side + x / 4];
      }
    }
    mean_ = static_cast<float>(sum) / static_cast<float>(std::max(count, 1));
    for (int cell = 0; cell < cells * cells; ++cell) {
      const Rect r{cell % cells * 8, cell / cells * 8, 8, 8};
      has_point_[cell] = r.x + 8 <= block.width && r.y + 8 <= block.height &&
                         canvas.count_active({block.x + r.x, block.y + r.y, 8, 8}) == 0;
      if (!has_point_[cell]) continue;
      tile.confidence[point_index(cell)] = 1;
      tile.held[point_index(cell)] = -1;
    }
  }

  /// Whether an 8x8 cell is inactive, and so has a control point.
  bool has_point(int cell) const { return has_point_[cell]; }

  void observe(float* view) const {
    constexpr int area = view_side * view_side;
    const float stretch = std::log2(steering_.elongation) / 2, turn = 2 * steering_.angle;
    const float levels[view_channels] = {0,
                                         0,
                                         0,
                                         std::log2(steering_.scale) / 2,
                                         stretch * std::cos(turn),
                                         stretch * std::sin(turn),
                                         static_cast<float>(2 * step_ - steps) / steps};
    for (std::ptrdiff_t c = 0; c < view_channels; ++c)
      std::fill_n(view + c * area, area, levels[c]);
    for (int j = 0; j < block_.height / 4; ++j) {
      for (int i = 0; i < block_.width / 4; ++i) {
        float value[4] = {}, trust[4] = {};
        for (int y = 4 * j; y < 4 * j + 4; ++y) {
          const int first = NormalizedTile::index(4 * i, y);
          for (int x = 0; x < 4; ++x) value[x] += tile_.values[first + x];
          for (int x = 0; x < 4; ++x) trust[x] += tile_.confidence[first + x];
        }
        const int at = j * view_side + i;
        view[at] = ((value[0] + value[1] + value[2] + value[3]) / 16 - mean_) / (32 * Canvas::unit);
        view[area + at] = (trust[0] + trust[1] + trust[2] + trust[3]) / 16;
        view[2 * area + at] = static_cast<float>(active_[at]) / 16;
      }
    }
  }

  /// Applies the actions, then one pass of normalized convolution.
  void step(const PaddingActions& actions) {
    static constexpr float scales[] = {0.5F, 0.83F, 1, 1.2F, 2};
    static constexpr float elongations[] = {0.67F, 0.91F, 1, 1.1F, 1.5F};
    static constexpr float degrees[] = {-45, -15, 0, 15, 45}, moves[] = {-10, -2, 0, 2, 10};
    steering_.scale = std::clamp(steering_.scale * scales[actions.kernel[0]], 1.0F / 16, 16.0F);
    steering_.elongation =
        std::clamp(steering_.elongation * elongations[actions.kernel[1]], 1.0F / 8, 8.0F);
    steering_.angle += degrees[actions.kernel[2]] * 0.0174532925F;
    for (int cell = 0; cell < cells * cells; ++cell) {
      if (!has_point_[cell]) continue;
      float& value = tile_.values[point_index(cell)];
      value =
          std::clamp<float>(value + moves[actions.control[cell]] * Canvas::unit, 0, Canvas::peak);
    }
    tile_.pass(kernels_, NormalizedTile::steer(kernels_, steering_));
    ++step_;
  }

  /// Writes the block to the canvas. A control point would stand out as a spike, so it takes the
  /// mean of its neighbours.
  void store() const {
    store_tile(tile_, block_, canvas_);
    for (int cell = 0; cell < cells * cells; ++cell) {
      if (!has_point_[cell]) continue;
      std::int16_t* const at =
          &canvas_.samples.at(block_.x + cell % cells * 8 + 4, block_.y + cell / cells * 8 + 4);
      *at = static_cast<std::int16_t>(
          (at[-1] + at[1] + at[-canvas_.samples.stride] + at[canvas_.samples.stride]) / 4);
    }
  }

 private:
  static int point_index(int cell) {
    return NormalizedTile::index(cell % cells * 8 + 4, cell / cells * 8 + 4);
  }

  Canvas canvas_;
  Rect block_;
  const NormalizedKernels& kernels_;
  NormalizedTile& tile_;
  Steering steering_;
  int step_ = 0;
  float mean_;
  bool has_point_[cells * cells];
  std::uint8_t active_[view_side * view_side] = {};
};

/// Pads each block that has samples of both kinds; `agent(block, worker)` returns the actions.
template <class Agent>
void steer_blocks(const PaddingJob& job, const Context& context, const Agent& agent) {
  for_each_open_block(job.canvas(), NormalizedTile::side, context,
                      [&](const Rect& area, int worker) {
                        if (job.canvas().count_active(area) == 0) return;
                        SteeredBlock block(job.canvas(), area, job.normalized(), job.tile(worker));
                        for (int step = 0; step < SteeredBlock::steps; ++step)
                          block.step(agent(block, worker));
                        block.store();
                      });
}

}  // namespace pelnet::detail
