// The state of one clip in the video filter, and the order in which a call does its work.
#pragma once

#include "pelnet/tools/video_filter/checks.hpp"
#include "pelnet/tools/video_filter/pass.hpp"
#include "pelnet/tools/video_filter/shot_changes.hpp"

namespace pelnet::detail::video {

/// Analyses frame `number`, whose samples have just been stored.
inline void analyse_frame(const Call& call, History& history, std::int64_t number,
                          Workspace& workspace) {
  RememberedFrame& frame = history.frame(number);
  const RememberedFrame* const previous = number > 0 ? &history.frame(number - 1) : nullptr;
  frame.pyramid.build(call.kernels.motion, call.context);
  classify_blocks(frame.samples, previous != nullptr ? &previous->samples : nullptr, frame.kinds,
                  call.context);
  frame.starts_shot = true;
  frame.lost_contrast = false;
  frame.contrast_drop = 0;
  if (previous == nullptr) return;
  workspace.search.run(call.kernels.motion, frame.pyramid, previous->pyramid, frame.to_previous,
                       call.context);
  const ShotChange change =
      find_shot_change(call.kernels.motion, frame.pyramid, previous->pyramid, workspace.search);
  frame.starts_shot = change.is_cut;
  // A frame can pass for both a cut and a fade-out. A steep fade does so again and again, and a
  // cut to a plainer scene only once.
  frame.lost_contrast = change.contrast_drop > 0;
  if (!change.is_cut || previous->lost_contrast) frame.contrast_drop = change.contrast_drop;
}

/// Luma and 4:2:0 chroma go through the network together, and share one history. Any other chroma
/// plane is filtered like a grey picture, and has a history of its own.
class Pipeline {
 public:
  /// Lays the state out in `arena`, which may only be counting. The format has been checked.
  Pipeline(const Networks& networks, const VideoFormat& format, const VideoOptions& options,
           Arena& arena)
      : networks_(networks), format_(format), options_(options) {
    const bool grey = format.chroma.width == 0;
    if (!grey) {
      shift_x_ = subsampling(format.luma.width, format.chroma.width);
      shift_y_ = subsampling(format.luma.height, format.chroma.height);
    }
    joint_chroma_ = shift_x_ == 1 && shift_y_ == 1;
    history_count_ = grey || joint_chroma_ ? 1 : 3;
    for (int i = 0; i < history_count_; ++i) {
      const Size size = i == 0 ? format.luma : format.chroma;
      histories_[i] = History(arena, size, options.delay, networks.search.cell_side);
    }
    qps_ = QpTracker(arena, format.luma, histories_[0].blocks(), options.delay, options.trust_qp);
  }

  /// Prepares the state's memory, once it is real.
  void initialise() const {
    for (int i = 0; i < history_count_ && !joint_chroma_; ++i) histories_[i].make_chroma_neutral();
  }

  const VideoFormat& format() const { return format_; }
  const History& luma_history() const { return histories_[0]; }
  const QpTracker& qps() const { return qps_; }
  int last_qp() const { return last_qp_; }

  /// The frames that have arrived and have not been given back.
  int waiting() const { return static_cast<int>(received_ - returned_); }
  bool frame_is_due() const { return waiting() > options_.delay; }

  /// Forgets every frame, so that the next one starts a new clip.
  void restart() {
    received_ = 0;
    returned_ = 0;
  }

  /// Luma's history is the largest, so its workspace is too.
  std::size_t scratch_size(const Context& context) const {
    Arena counter;
    const Workspace counted(counter, networks_, histories_[0], context);
    return counter.size();
  }

  Result<Call> prepare_call(const Scratch& scratch, const Context& context) const {
    PELNET_TRY_VALUE(level, find_level(context));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    return Call{
        networks_, {table_at<MotionKernels>(level), table_at<FeatureKernels>(level)}, context};
  }

  template <class T>
  void receive(const Call& call, const Picture<const T>& picture, const FrameQp& qp,
               const Scratch& scratch) {
    PELNET_ASSERT(!frame_is_due());
    for (int i = 0; i < history_count_; ++i) {
      History& history = histories_[i];
      Arena arena(scratch);
      Workspace workspace(arena, networks_, history, call.context);
      RememberedFrame& frame = history.frame(received_);
      import_frame(part_of(picture, i), coding(), frame.samples, call.context);
      analyse_frame(call, history, received_, workspace);
      if (i == 0) {
        qps_.receive(call, history, received_, qp, workspace);
      } else {
        // Chroma alone may be too flat to show a cut or a fade.
        frame.starts_shot = histories_[0].frame(received_).starts_shot;
        frame.contrast_drop = histories_[0].frame(received_).contrast_drop;
      }
    }
    ++received_;
  }

  /// Filters the oldest waiting frame.
  template <class T>
  void output_frame(const Call& call, const Picture<T>& picture, const Scratch& scratch) {
    PELNET_ASSERT(waiting() > 0);
    const int later_frames = later_frames_in_shot(histories_[0], returned_, received_);
    last_qp_ = qps_.decide(histories_[0], returned_, later_frames, networks_.max_qp_raise);
    for (int i = 0; i < history_count_; ++i) {
      const History& history = histories_[i];
      const StoredFrame& decoded = history.frame(returned_).samples;
      const bool filters = options_.strength > 0;
      if (filters) {
        Arena arena(scratch);
        Workspace workspace(arena, networks_, history, call.context);
        const BlockQps qps{qps_, i == 0 ? 0 : shift_x_, i == 0 ? 0 : shift_y_};
        FramePass(call, history, returned_, later_frames, qps, workspace).run();
      }
      const FrameExport<T> writer(decoded, filters ? history.filtered() : decoded, coding(),
                                  options_.strength);
      writer.write(part_of(picture, i), call.context);
    }
    ++returned_;
  }

 private:
  SampleCoding coding() const { return {format_.bit_depth, format_.high_bits}; }

  /// Returns the components that a history holds.
  template <class T>
  HostFrame<T> part_of(const Picture<T>& picture, int history) const {
    if (!joint_chroma_) return {component_of(picture, history), {}, {}};
    return {component_of(picture, 0), component_of(picture, 1), component_of(picture, 2)};
  }

  Networks networks_;
  VideoFormat format_;
  VideoOptions options_;
  int shift_x_ = 0;  ///< The base-2 logarithms of the chroma's subsampling.
  int shift_y_ = 0;
  bool joint_chroma_ = false;
  int history_count_ = 1;
  History histories_[3];
  QpTracker qps_;
  std::int64_t received_ = 0;
  std::int64_t returned_ = 0;
  int last_qp_ = 0;
};

}  // namespace pelnet::detail::video
