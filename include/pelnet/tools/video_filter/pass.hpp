// Filters one remembered frame.
//
// The steps each cover the whole picture, one after the other:
//   1. Search the motion to the later frames.
//   2. Make the network's input around the blocks that changed. This reads the last output.
//   3. Run the network on those blocks, and overwrite them in the last output.
#pragma once

#include "pelnet/tools/video_filter/cover.hpp"
#include "pelnet/tools/video_filter/qp_tracker.hpp"

namespace pelnet::detail::video {

/// The QPs of a plane's blocks. A block of a subsampled plane covers several of luma, and takes
/// the lowest of their QPs.
struct BlockQps {
  const QpTracker& tracker;
  int shift_x = 0;
  int shift_y = 0;

  int operator()(int x, int y) const {
    int lowest = tracker.qp_of(x << shift_x, y << shift_y);
    for (int row = y << shift_y; row < (y + 1) << shift_y; ++row) {
      for (int column = x << shift_x; column < (x + 1) << shift_x; ++column)
        lowest = std::min(lowest, tracker.qp_of(column, row));
    }
    return lowest;
  }
};

class FramePass {
 public:
  /// `later_frames` counts those of the frame's shot that have arrived.
  FramePass(const Call& call, const History& history, std::int64_t number, int later_frames,
            const BlockQps& qps, Workspace& workspace)
      : call_(call),
        history_(history),
        number_(number),
        frame_(history.frame(number)),
        later_frames_(std::min(later_frames, call.networks.neighbourhood.later_frames)),
        qps_(qps),
        workspace_(workspace) {}

  void run() const {
    if (choose_output_scales()) {
      search_later_frames();
      make_input();
      run_network();
    }
    copy_other_changed_blocks();
    history_.filtered().extend_margins(call_.context);
  }

 private:
  /// Returns whether any block needs the network.
  bool choose_output_scales() const {
    const Plane<OutputScale>& scales = workspace_.output_scales;
    bool any = false;
    for (int y = 0; y < scales.height; ++y) {
      for (int x = 0; x < scales.width; ++x) {
        scales.at(x, y) = QpScale(qps_(x, y)).output(frame_.kinds.at(x, y));
        any = any || scales.at(x, y).computed;
      }
    }
    return any;
  }

  bool computed(int x, int y) const { return workspace_.output_scales.at(x, y).computed; }

  /// The network reads up to one block around those that it computes.
  bool needs_input(int x, int y) const {
    if (computed(x, y)) return true;
    const Size blocks = history_.blocks();
    for (int row = std::max(y - 1, 0); row <= std::min(y + 1, blocks.height - 1); ++row) {
      for (int column = std::max(x - 1, 0); column <= std::min(x + 1, blocks.width - 1); ++column) {
        if (computed(column, row)) return true;
      }
    }
    return false;
  }

  void search_later_frames() const {
    for (int i = 0; i < later_frames_; ++i) {
      workspace_.search.run(call_.kernels.motion, frame_.pyramid,
                            history_.frame(number_ + 1 + i).pyramid, workspace_.to_later[i],
                            call_.context);
    }
  }

  /// Lists the neighbours in the order of the network's input, and returns their number.
  int list_neighbours(Neighbour* neighbours) const {
    const Neighbourhood& seen = call_.networks.neighbourhood;
    int count = 0;
    const auto add = [&](const StoredFrame* frame, const MotionField& field) {
      neighbours[count] = {frame, &field};
      ++count;
    };
    const bool has_past = frame_.uses_previous();
    if (seen.previous_filtered != 0)
      add(has_past ? &history_.filtered() : nullptr, frame_.to_previous);
    if (seen.previous_decoded != 0)
      add(has_past ? &history_.frame(number_ - 1).samples : nullptr, frame_.to_previous);
    for (int i = 0; i < seen.later_frames; ++i) {
      add(i < later_frames_ ? &history_.frame(number_ + 1 + i).samples : nullptr,
          workspace_.to_later[i]);
    }
    return count;
  }

  void make_input() const {
    Neighbour neighbours[Neighbourhood::most_neighbours];
    const int count = list_neighbours(neighbours);
    const auto wanted = [&](int x, int y) { return needs_input(x, y); };
    const auto work = [&](const Rect& blocks, int worker) {
      const FeatureRows out =
          workspace_.filter_input.at(blocks.x * block_positions, blocks.y * block_positions);
      const InputWriter writer(call_.kernels, frame_.samples, blocks, qps_, out);
      writer.write_current();
      for (int i = 0; i < count; ++i)
        writer.write_neighbour(1 + i, neighbours[i], workspace_.compensation_of(worker));
    };
    for_each_rectangle(history_.blocks(), Compensation::largest, wanted, work, call_.context);
  }

  /// A rectangle may include blocks that are not computed, and whose input was not made. The
  /// network's output for those is meaningless, and `apply_output` skips it.
  void run_network() const {
    const Engine& network = call_.networks.filter;
    const int frames = call_.networks.neighbourhood.frames();
    const Size all = history_.blocks();
    const auto load = [&](const WordRow& row, int /*worker*/) {
      load_input(workspace_.filter_input, frames, row);
    };
    const auto store = [&](const WordRow& row, int /*worker*/) {
      PELNET_ASSERT(row.x % block_positions == 0 && row.count % block_positions == 0);
      call_.kernels.features.apply_output(
          workspace_.filter_input.at(row.x, row.y), {row.words, row.stride, 0}, frames,
          frame_.samples.read_block(0, 0).at(row.x, row.y),
          &workspace_.output_scales.at(row.x / block_positions, row.y / block_positions),
          row.count / block_positions, history_.filtered().write_block(0, 0).at(row.x, row.y));
    };
    const auto wanted = [&](int x, int y) { return computed(x, y); };
    const auto work = [&](const Rect& blocks, int worker) {
      const Rect region{blocks.x * block_positions, blocks.y * block_positions,
                        blocks.width * block_positions, blocks.height * block_positions};
      call_.run(network, {all.width * block_positions, all.height * block_positions}, region, load,
                store, workspace_.scratch_of(worker));
    };

    // A rectangle fits one strip of the engine, so that its rows arrive as whole blocks. At this
    // height the rows of halo cost a few percent, and 1080p still has enough jobs for many threads.
    constexpr int tallest = 18;
    const Size largest{network.plan().strip / block_positions, tallest};
    for_each_rectangle(all, largest, wanted, work, call_.context);
  }

  /// A block that changed but is flat or finely coded comes out as it was decoded.
  void copy_other_changed_blocks() const {
    parallel_for(call_.context, frame_.kinds.height, [&](int y, int /*worker*/) {
      for (int x = 0; x < frame_.kinds.width; ++x) {
        if (frame_.kinds.at(x, y).changed && !computed(x, y))
          copy_block(frame_.samples.read_block(x, y), history_.filtered().write_block(x, y));
      }
    });
  }

  const Call& call_;
  const History& history_;
  std::int64_t number_;
  const RememberedFrame& frame_;
  int later_frames_;
  BlockQps qps_;
  Workspace& workspace_;
};

}  // namespace pelnet::detail::video
