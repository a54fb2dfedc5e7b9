// What one call of the video filter works with: its scratch memory, its kernels and its threads.
#pragma once

#include "pelnet/tools/video_filter/history.hpp"

namespace pelnet::detail::video {

/// The scratch memory for work on one history. Nothing in it outlasts a call.
class Workspace {
 public:
  /// The most patches that the estimator sees in one frame.
  static constexpr int max_patches = 96;

  MotionSearch search;
  MotionField to_later[max_later_frames];
  Plane<OutputScale> output_scales;
  FeatureRows filter_input;
  FeatureRows estimator_input;  ///< The patches lie side by side.

  Workspace(Arena& arena, const Networks& networks, const History& history, const Context& context)
      : search(arena, history.frame(0).pyramid, networks.search),
        output_scales(take_map<OutputScale>(arena, history.blocks())),
        filter_input(take_input(arena, history.blocks(), networks.neighbourhood.frames())),
        estimator_input(
            take_input(arena, {max_patches * patch_blocks, patch_blocks}, estimator_frames)) {
    for (int i = 0; i < networks.neighbourhood.later_frames; ++i)
      to_later[i] = MotionField::take(arena, history.filtered().luma, networks.search.cell_side);

    Arena counter;
    const Compensation counted(counter);
    worker_bytes_ = std::max(
        {counter.size(), networks.filter.scratch_size({}), networks.estimator.scratch_size({})});
    workers_.size = worker_bytes_ * static_cast<std::size_t>(worker_count(context));
    workers_.data = arena.take<std::byte>(workers_.size);
  }

  /// A worker uses its own part either for compensation or for a network, never for both at once.
  Scratch scratch_of(int worker) const { return slice(workers_, worker_bytes_, worker); }
  Compensation compensation_of(int worker) const {
    Arena arena(scratch_of(worker));
    return Compensation(arena);
  }

 private:
  std::size_t worker_bytes_ = 0;
  Scratch workers_;
};

/// What every step of one call needs.
struct Call {
  const Networks& networks;
  Kernels kernels;
  Context context;

  /// Runs a network within a job, on that job's thread.
  template <class Load, class Store>
  void run(const Engine& engine, Size size, const Rect& region, const Load& load,
           const Store& store, const Scratch& scratch) const {
    Context serial;
    serial.isa = context.isa;
    const Status status = engine.run(size, region, load, store, scratch, serial);
    // The model, the ISA level and the scratch were checked before any work began.
    PELNET_ASSERT(status.ok());
  }
};

}  // namespace pelnet::detail::video
