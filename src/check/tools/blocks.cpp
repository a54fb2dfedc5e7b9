// The workloads of the intra predictors, which take one block at a time.
#include "check/tools/inputs.hpp"
#include "check/tools/workload.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/vvc_intra.hpp"

namespace check {
namespace blocks {

using namespace pelnet;

constexpr int usual_side = 16;
constexpr int batch_blocks = 64;

/// A depth map, and a block that is somewhere else in each call.
template <class T>
class MovingBlock {
 public:
  MovingBlock(int side, int bit_depth)
      : side_(side),
        map_(Frame<T>({span + 3 * side, span + 2 * side}, bit_depth, Chroma::none).paint_depth()) {}

  const Plane<T>& picture() const { return map_.luma(); }
  Neighbours neighbours() const { return {true, true, side_, 0}; }

  Rect next() {
    step_ = (step_ + 1) % span;
    return {side_ + step_ * 7 % span, side_ + step_ * 13 % span, side_, side_};
  }

 private:
  /// The block's corner moves over this many samples. A prime makes every step a new place.
  static constexpr int span = 181;

  int side_;
  Frame<T> map_;
  int step_ = 0;
};

/// Only a batch can use threads. Each job gets all candidates.
template <class T>
Call depth_batch(const DepthPredictor& tool, MovingBlock<T> block, const Memory& scratch,
                 const Settings& settings) {
  const int side = tool.block_size();
  const int height = side * tool.candidates();
  const Frame<T> out({side, height * batch_blocks}, settings.bit_depth, Chroma::none);
  std::vector<DepthJob<T>> jobs;
  jobs.reserve(batch_blocks);
  for (int i = 0; i < batch_blocks; ++i)
    jobs.push_back(
        {block.next(), block.neighbours(), {out.luma().row(i * height), side, side, height}});
  return {"batch_of_" + std::to_string(batch_blocks), [=] {
            return tool.predict(block.picture(), jobs.data(), batch_blocks, out.view.bit_depth,
                                scratch, settings.context);
          }};
}

template <class T>
Result<Workload> prepare_depth(const DepthPredictor& tool, const Settings& settings) {
  const int side = tool.block_size();
  if (settings.block.value_or(side) != side)
    return Status(Error::unsupported, "this model predicts only blocks of ", side);
  MovingBlock<T> block(side, settings.bit_depth);
  const Memory scratch(tool.scratch_size(settings.context));
  const auto predict = [&](int candidates) {
    const Frame<T> out({side, side * candidates}, settings.bit_depth, Chroma::none);
    return [=]() mutable {
      return tool.predict(block.picture(), block.next(), block.neighbours(), settings.bit_depth,
                          out.luma(), /*first_candidate=*/0, scratch, settings.context);
    };
  };
  Workload workload{size_text({side, side}), scratch.size(), {}};
  if (settings.context.threads == 1) {
    workload.calls.push_back({"one_candidate", predict(1)});
    if (tool.candidates() > 1)
      workload.calls.push_back({"all_candidates", predict(tool.candidates())});
  }
  workload.calls.push_back(depth_batch(tool, block, scratch, settings));
  return workload;
}

template <class T>
Result<Workload> prepare_vvc(const Settings& settings) {
  const int side = settings.block.value_or(usual_side);
  MovingBlock<T> block(side, settings.bit_depth);
  const Frame<T> out({side, side}, settings.bit_depth, Chroma::none);
  const auto all_modes = [=]() mutable {
    VvcIntra tool;
    PELNET_TRY(tool.gather(block.picture(), block.next(), block.neighbours(), settings.bit_depth));
    for (int mode = 0; mode < VvcIntra::mode_count; ++mode)
      PELNET_TRY(tool.predict(out.luma(), mode));
    return Status();
  };
  return Workload{size_text({side, side}), 0, {{"all_modes", all_modes}}};
}

template <class T>
Result<Workload> prepare_geometric(const Settings& settings) {
  const int side = settings.block.value_or(usual_side);
  MovingBlock<T> block(side, settings.bit_depth);
  const Frame<T> out({side, side}, settings.bit_depth, Chroma::none);
  const auto in_form = [&](GeometricForm form) {
    return [=]() mutable {
      GeometricPartition tool(form);
      PELNET_TRY(tool.analyse(block.picture(), block.next(), block.neighbours(), settings.bit_depth,
                              settings.qp));
      return tool.predict(out.luma());
    };
  };
  return Workload{size_text({side, side}),
                  0,
                  {{"refined", in_form(GeometricForm::refined)},
                   {"published", in_form(GeometricForm::published)}}};
}

}  // namespace blocks

template <class T>
pelnet::Result<Prepare> create_depth_intra(const pelnet::Model* model) {
  PELNET_TRY_VALUE(tool, pelnet::DepthPredictor::create(*model));
  return Prepare(
      [tool](const Settings& settings) { return blocks::prepare_depth<T>(tool, settings); });
}

template <class T>
pelnet::Result<Prepare> create_vvc_intra(const pelnet::Model* /*model*/) {
  return Prepare(blocks::prepare_vvc<T>);
}

template <class T>
pelnet::Result<Prepare> create_geometric_partition(const pelnet::Model* /*model*/) {
  return Prepare(blocks::prepare_geometric<T>);
}

PELNET_CHECK_COMPILE(create_depth_intra);
PELNET_CHECK_COMPILE(create_vvc_intra);
PELNET_CHECK_COMPILE(create_geometric_partition);

}  // namespace check
