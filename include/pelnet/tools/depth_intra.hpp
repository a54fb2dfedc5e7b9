// Learned intra prediction for depth maps (docs/reference/depth_intra.md).
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/depth_intra/network.hpp"
#if !defined(PELNET_DISPATCH)
#include "pelnet/tools/depth_intra/forms.hpp"
#endif

namespace pelnet {
namespace detail::depth {

#if defined(PELNET_DISPATCH)
// The three forms are slow to compile, so the library holds them once, in src/depth.cpp.
Result<std::shared_ptr<Network>> make_network(const ModelData& model);
#else
inline Result<std::shared_ptr<Network>> make_network(const ModelData& model) {
  return load_form(model);
}
#endif

}  // namespace detail::depth

/// This is one block of a batch. Its members are the arguments of DepthPredictor::predict().
template <class T>
struct DepthJob {
  Rect block;
  Neighbours neighbours;
  Plane<T> out;
  int first_candidate = 0;
};

/// Predicts square blocks of one size. A DepthPredictor is immutable, so any number of threads may
/// share one.
class DepthPredictor {
 public:
  PELNET_COLD static Result<DepthPredictor> create(const Model& model) {
    return detail::allocating([&]() -> Result<DepthPredictor> {
      PELNET_TRY_VALUE(network, detail::depth::make_network(model.data()));
      return DepthPredictor(std::move(network));
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<DepthPredictor> create(const Result<Model>& model) {
    return model ? create(*model) : model.status();
  }

  /// Returns the side of the blocks that the model predicts.
  int block_size() const { return network_->shape().block; }
  /// Returns how many different predictions the model offers. The earlier ones help more often.
  int candidates() const { return network_->shape().candidates; }
  /// Returns false for a float model, which a codec must not use.
  bool bit_exact() const { return network_->shape().form != detail::depth::Form::published_float; }
  /// Returns the bytes of scratch that a batch needs. A single block needs only those of one
  /// thread.
  std::size_t scratch_size(const Context& context = {}) const {
    return worker_bytes_ * static_cast<std::size_t>(detail::worker_count(context));
  }

  /// Predicts `block` from the decoded samples of `picture` around it. `out` is one block wide and
  /// one or more blocks high. It gets that many candidates from `first_candidate` on, top to
  /// bottom. It may be the block's own place in the picture.
  template <class T>
  Status predict(const Plane<const detail::Same<T>>& picture, const Rect& block,
                 const Neighbours& neighbours, int bit_depth, const Plane<T>& out,
                 int first_candidate, Scratch scratch, const Context& context = {}) const {
    const DepthJob<T> job{block, neighbours, out, first_candidate};
    const Context serial{1, context.isa};
    return predict(picture, &job, /*count=*/1, bit_depth, scratch, serial);
  }

  /// Predicts a batch of blocks on the context's threads. No job's output may be a reference of
  /// another job. On an error nothing is written.
  template <class T>
  Status predict(const Plane<const detail::Same<T>>& picture, const DepthJob<T>* jobs, int count,
                 int bit_depth, Scratch scratch, const Context& context = {}) const {
    using namespace detail;
    PELNET_TRY(check_bit_depth<T>(bit_depth));
    PELNET_TRY(check_scratch(scratch, scratch_size(context)));
    if (count < 0 || (count > 0 && jobs == nullptr))
      return Status(Error::invalid_argument, "there is no list of jobs");
    for (int i = 0; i < count; ++i) PELNET_TRY(check(picture, jobs[i]));
    PELNET_TRY_VALUE(isa, find_level(context));
    parallel_for(context, count, [&](int i, int worker) {
      run(picture, jobs[i], bit_depth, slice(scratch, worker_bytes_, worker), isa);
    });
    return {};
  }

 private:
  explicit DepthPredictor(std::shared_ptr<const detail::depth::Network> network)
      : network_(std::move(network)), worker_bytes_(network_->scratch_size()) {}

  template <class T>
  Status check(const Plane<const T>& picture, const DepthJob<T>& job) const {
    const int side = block_size();
    if (job.block.width != side || job.block.height != side) {
      return Status(Error::invalid_argument, "this model predicts ", side, "x", side,
                    " blocks, not ", job.block.width, "x", job.block.height);
    }
    PELNET_TRY(detail::check_block(picture, job.block, job.neighbours));
    // If the output is not a whole number of blocks high, the message asks for one block.
    const bool whole_blocks = job.out.height > 0 && job.out.height % side == 0;
    const int height = whole_blocks ? job.out.height : side;
    PELNET_TRY(detail::check_plane(job.out, "the prediction", side, height));
    const int wanted = height / side;
    if (job.first_candidate >= 0 && job.first_candidate <= candidates() - wanted) return {};
    return Status(Error::invalid_argument, "this model has only candidates 0..", candidates() - 1);
  }

  template <class T>
  void run(const Plane<const T>& picture, const DepthJob<T>& job, int bit_depth, Scratch scratch,
           Isa isa) const {
    const detail::depth::Shape& shape = network_->shape();
    const int side = shape.block;
    detail::depth::References references;
    references.gather(picture, job.block, job.neighbours, shape.lines, shape.above_span(),
                      bit_depth);
    // Flat references cannot be normalised by their range. Every candidate is then their value.
    if (references.range() == 0) {
      for (int y = 0; y < job.out.height; ++y)
        std::fill_n(job.out.row(y), side, static_cast<T>(references.low));
      return;
    }
    const detail::depth::Prediction prediction =
        network_->predict(references, job.first_candidate, job.out.height / side, scratch, isa);
    for (int y = 0; y < job.out.height; ++y)
      detail::convert_row(prediction.words + y * prediction.pitch, side, job.out.row(y));
  }

  std::shared_ptr<const detail::depth::Network> network_;
  std::size_t worker_bytes_;
};

}  // namespace pelnet
