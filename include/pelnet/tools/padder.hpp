// Fills the inactive samples of a picture so that an unmodified encoder spends the fewest bits on
// it (docs/reference/padding.md).
#pragma once

#include <optional>

#include "pelnet/core/overlap.hpp"
#include "pelnet/tools/padder/partition_policy.hpp"
#include "pelnet/tools/padder/steering_policy.hpp"

namespace pelnet {

/// Only an encoder needs a padder. Its result is the same on every instruction set and with any
/// number of threads.
class Padder {
 public:
  /// Fills by normalized convolution alone. That suits any codec, and the first frame of moving
  /// video.
  static Padder plain() { return {}; }

  /// Minimises the cost of intra coding in one standard. In another standard the result can cost
  /// more than that of `plain`.
  static Padder search(Standard standard) {
    Padder padder;
    padder.search_ = standard;
    return padder;
  }

  /// The model "pad_policy_v2" chooses the block sizes of a short search for `standard`. The model
  /// "pad_policy" steers the published tool, and takes no account of `standard`.
  static Result<Padder> create(const Model& model, Standard standard = Standard::hevc) {
    return detail::allocating([&]() -> Result<Padder> {
      PELNET_TRY(model.data().require_tool("pad_policy"));
      int partition = 0;
      PELNET_TRY(model.data().attribute("partition", 0, 1, partition));
      const bool chooses_sizes = partition != 0;
      PELNET_TRY_VALUE(network, Network::create(model));
      PELNET_TRY(chooses_sizes ? check_shapes<PartitionPolicy>(network)
                               : check_shapes<SteeringPolicy>(network));
      Padder padder = chooses_sizes ? search(standard) : plain();
      padder.policy_ = network;
      return padder;
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<Padder> create(const Result<Model>& model, Standard standard = Standard::hevc) {
    return model ? create(*model, standard) : model.status();
  }

  /// The size is about 4.5 bytes a luma sample, plus 0.4 MB a thread.
  std::size_t scratch_size(int width, int height, const Context& context = {}) const {
    detail::Arena arena;
    const auto side = [](int length) { return std::clamp(length, 1, max_picture_side); };
    const PaddingJob job(arena, side(width), side(height), Standard::hevc, context);
    arena.take<std::byte>(policy_bytes(context));
    return arena.size();
  }

  /// Pads a picture that will be intra coded at `qp`. Active samples are copied unchanged, and
  /// inactive ones are never read. `output` may be `input`.
  template <class T>
  Status pad(const Picture<const detail::Same<T>>& input, const Mask& mask,
             const Picture<T>& output, int qp, Scratch scratch, const Context& context = {}) const {
    return run<T>(input, mask, nullptr, output, qp, scratch, context);
  }

  /// Pads a frame that will be predicted from `previous`, the last frame's output. That padding
  /// stays, except beside active samples that changed. `output` may be `input` or `previous`.
  template <class T>
  Status pad_next(const Picture<const detail::Same<T>>& input, const Mask& mask,
                  const Picture<const detail::Same<T>>& previous, const Picture<T>& output, int qp,
                  Scratch scratch, const Context& context = {}) const {
    return run<T>(input, mask, &previous, output, qp, scratch, context);
  }

 private:
  using PaddingJob = detail::padding::PaddingJob;
  using PartitionPolicy = detail::padding::PartitionPolicy;
  using SteeringPolicy = detail::padding::SteeringPolicy;

  static constexpr int largest_qp = 63;

  Padder() = default;

  template <class Policy>
  static Status check_shapes(const Network& network) {
    static_assert(Policy::input_side == 16 && Policy::output_side == 8, "as the message says");
    if (network.input_channels() == Policy::input_channels &&
        network.output_channels() == Policy::output_channels && network.outputs().size() == 1) {
      TensorShape input{1, Policy::input_side, Policy::input_side, Policy::input_side};
      input.sides[network.inputs()[0].channel_axis] = Policy::input_channels;
      TensorShape output{1, Policy::output_side, Policy::output_side, Policy::output_side};
      output.sides[network.outputs()[0].channel_axis] = Policy::output_channels;
      const Result<NetworkSizes> sizes = network.measure({input});
      if (sizes && sizes->outputs[0] == output) return {};
      if (sizes.status().code() == Error::out_of_memory) return sizes.status();
    }
    return Status(Error::bad_model, "a padding policy turns ", Policy::input_channels,
                  " planes of 16x16 into ", Policy::output_channels, " of 8x8");
  }

  /// Each worker runs the network by itself, in its own slice of the scratch. That takes more than
  /// one run on all the context's threads would.
  std::size_t policy_bytes(const Context& context) const {
    if (!policy_) return 0;
    return policy_->scratch_size() * static_cast<std::size_t>(detail::worker_count(context));
  }

  /// `previous` is null for an intra picture.
  template <class T>
  Status run(const Picture<const T>& input, const Mask& mask, const Picture<const T>* previous,
             const Picture<T>& output, int qp, const Scratch& scratch,
             const Context& context) const {
    using namespace detail;
    PELNET_TRY(check_picture(input, "the input"));
    PELNET_TRY(check_alike(output, "the output", input));
    if (previous != nullptr) PELNET_TRY(check_alike(*previous, "the previous frame", input));
    PELNET_TRY(check_plane(mask, "the mask", input.width(), input.height()));
    PELNET_TRY(check_overlap(input, mask, previous, output));
    if (qp < 0 || qp > largest_qp)
      return Status(Error::invalid_argument, "QP ", qp, " is outside 0..", largest_qp);
    PELNET_TRY(check_scratch(scratch, scratch_size(input.width(), input.height(), context)));

    Arena arena(scratch);
    PaddingJob job(arena, input.width(), input.height(), search_.value_or(Standard::hevc), context);
    PELNET_TRY(job.find_kernels());
    const std::size_t for_policy = policy_bytes(context);
    const Scratch policy_scratch(arena.take<std::byte>(for_policy), for_policy);
    PELNET_ASSERT(arena.size() <= scratch.size);
    for (int p = 0; p < input.plane_count(); ++p) {
      job.load(input, p, mask, qp);
      if (previous != nullptr) {
        job.blend_with_previous(previous->planes[p], input.bit_depth);
      } else {
        improve_for_intra(job, policy_scratch, context);
      }
      job.canvas().store(input.planes[p], output.planes[p], input.bit_depth, context);
    }
    return {};
  }

  /// Improves the smooth fill of the job's present plane. A plain padder leaves it as it is.
  void improve_for_intra(PaddingJob& job, const Scratch& policy_scratch,
                         const Context& context) const {
    if (!policy_) {
      if (search_) job.search();
      return;
    }
    const Network& policy = *policy_;
    const std::size_t bytes_each = policy.scratch_size();
    if (search_) {
      job.search_with_sizes([&](const Rect& block, int worker) {
        const Scratch own = detail::slice(policy_scratch, bytes_each, worker);
        PartitionPolicy::choose_sizes(policy, job.canvas(), block, job.quantiser(), job.choices(),
                                      own, context.isa);
      });
    } else {
      const auto agent = [&](const detail::padding::SteeredBlock& block, int worker) {
        const Scratch own = detail::slice(policy_scratch, bytes_each, worker);
        return SteeringPolicy::choose_actions(policy, block, own, context.isa);
      };
      detail::padding::steer_blocks(job, context, agent);
    }
  }

  /// Planes are padded one after another, and each is read whole before it is written. So an output
  /// plane may be its own input, but it must not overlap what later planes still need.
  template <class T>
  static Status check_overlap(const Picture<const T>& input, const Mask& mask,
                              const Picture<const T>* previous, const Picture<T>& output) {
    using namespace detail;
    for (int p = 0; p < input.plane_count(); ++p) {
      const Plane<T>& out = output.planes[p];
      bool conflict = overlaps_shifted(out, input.planes[p]);
      for (int later = p + 1; later < input.plane_count(); ++later) {
        if (overlaps(out, input.planes[later]) || overlaps(out, mask)) conflict = true;
        if (previous != nullptr && overlaps(out, previous->planes[later])) conflict = true;
      }
      if (conflict) {
        return Status(Error::invalid_argument, "plane ", p,
                      " of the output overlaps an input other than its own plane");
      }
    }
    return {};
  }

  /// With both set, the policy is a PartitionPolicy. A policy alone is a SteeringPolicy.
  std::optional<Standard> search_;
  std::optional<Network> policy_;
};

}  // namespace pelnet
