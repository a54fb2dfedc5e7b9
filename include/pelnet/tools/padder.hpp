// Fills the inactive samples of a picture so that an unmodified encoder spends least on it.
#pragma once

#include <numeric>
#include <optional>

#include "pelnet/core/overlap.hpp"
#include "pelnet/tools/padder/partition.hpp"
#include "pelnet/tools/padder/steered.hpp"

namespace pelnet {

/// For the encoder only. The result is the same on every instruction set and number of threads.
class Padder {
 public:
  /// Normalized convolution alone. It suits any codec, and the first frame of moving video.
  static Padder plain() { return {}; }

  /// Minimises the cost of intra coding in one standard. With another, it can cost more than plain.
  static Padder search(Standard standard) {
    Padder padder;
    padder.search_ = standard;
    return padder;
  }

  /// "pad_policy_v2" guides a short search, for `standard`. "pad_policy" steers the published tool.
  static Result<Padder> create(const Model& model, Standard standard = Standard::hevc) {
    return detail::allocating([&]() -> Result<Padder> {
      using detail::PartitionPolicy, detail::SteeredBlock;
      PELNET_TRY(model.data().require_tool("pad_policy"));
      int partition = 0;
      PELNET_TRY(model.data().attribute("partition", 0, 1, partition));
      PELNET_TRY_VALUE(network, Network::create(model));
      const int inputs =
          partition != 0 ? PartitionPolicy::view_channels : SteeredBlock::view_channels;
      const int outputs = partition != 0 ? PartitionPolicy::vote_channels : logit_planes;
      static_assert(PartitionPolicy::view_side == SteeredBlock::view_side &&
                    PartitionPolicy::vote_side == cells);
      std::vector<std::byte> scratch(network.scratch_size());
      const Result<Size> size =
          network.output_size({SteeredBlock::view_side, SteeredBlock::view_side}, scratch);
      if (network.input_channels() != inputs || network.output_channels() != outputs || !size ||
          size->width != cells || size->height != cells) {
        return Status(Error::bad_model, "a padding policy turns ", inputs, " planes of 16x16 into ",
                      outputs, " of 8x8");
      }
      Padder padder = partition != 0 ? search(standard) : plain();
      padder.policy_ = network;
      return padder;
    });
  }

  /// Passes on the error of a model that did not load.
  static Result<Padder> create(const Result<Model>& model, Standard standard = Standard::hevc) {
    return model ? create(*model, standard) : model.status();
  }

  /// About 4.5 bytes a luma sample, and 0.4 MB a thread.
  std::size_t scratch_size(int width, int height, const Context& context = {}) const {
    detail::Arena arena;
    const auto side = [](int length) { return std::clamp(length, 1, max_picture_side); };
    const detail::PaddingJob job(arena, side(width), side(height), Standard::hevc, context);
    arena.take<std::byte>(policy_ ? policy_->scratch_size(context) : 0);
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
  static constexpr int cells = detail::PaddingActions::cells,
                       choices = detail::PaddingActions::choices;
  /// Scale, elongation, angle and control point.
  static constexpr int logit_planes = 4 * choices;

  Padder() = default;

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
    if (qp < 0 || qp > 63) return Status(Error::invalid_argument, "QP ", qp, " is outside 0..63");
    PELNET_TRY(check_scratch(scratch, scratch_size(input.width(), input.height(), context)));
    Arena arena(scratch);
    PaddingJob job(arena, input.width(), input.height(), search_.value_or(Standard::hevc), context);
    PELNET_TRY(job.find_kernels());
    const std::size_t each = policy_ ? policy_->scratch_size() : 0;
    const Scratch rest(arena.take<std::byte>(0),
                       each * static_cast<std::size_t>(worker_count(context)));

    for (int p = 0; p < input.plane_count(); ++p) {
      job.load(input, p, mask, qp);
      if (previous != nullptr) {
        job.follow(previous->planes[p], input.bit_depth);
      } else if (search_) {
        job.search(p, policy_.has_value(), [&](const Rect& block, int worker) {
          if (!policy_ || job.canvas().count_active(block) == 0) return;
          PartitionPolicy::decide(*policy_, job.canvas(), block, job.quantiser(), job.choices(),
                                  slice(rest, each, worker), context.isa);
        });
      } else if (policy_) {
        steer_blocks(job, context, [&](const SteeredBlock& block, int worker) {
          return decide(*policy_, block, slice(rest, each, worker), context.isa);
        });
      }
      job.canvas().store(input.planes[p], output.planes[p], input.bit_depth, context);
    }
    return {};
  }

  /// Planes are padded one after another, each read whole before it is written. So an output plane
  /// may be its own input, but must leave alone what later planes need.
  template <class T>
  static Status check_overlap(const Picture<const T>& input, const Mask& mask,
                              const Picture<const T>* previous, const Picture<T>& output) {
    using namespace detail;
    for (int p = 0; p < input.plane_count(); ++p) {
      const Plane<T>& out = output.planes[p];
      bool spoils = overlaps_shifted(out, input.planes[p]);
      for (int later = p + 1; later < input.plane_count(); ++later) {
        spoils = spoils || overlaps(out, input.planes[later]) || overlaps(out, mask) ||
                 (previous != nullptr && overlaps(out, previous->planes[later]));
      }
      if (spoils) {
        return Status(Error::invalid_argument, "plane ", p,
                      " of the output overlaps an input other than its own plane");
      }
    }
    return {};
  }

  /// The likeliest actions. Those for the kernel go by the mean over all cells.
  static detail::PaddingActions decide(const Network& policy, const detail::SteeredBlock& block,
                                       const Scratch& scratch, Isa isa) {
    using detail::SteeredBlock;
    constexpr int side = SteeredBlock::view_side, area = cells * cells;
    float view[SteeredBlock::view_size], logits[logit_planes][area];
    block.observe(view);
    detail::PaddingActions actions;
    const Features<const float> in{
        {view, side, side, side}, SteeredBlock::view_channels, std::ptrdiff_t{side} * side};
    const Features<float> out{{&logits[0][0], cells, cells, cells}, logit_planes, area};
    if (!policy.run(in, out, scratch, {1, isa})) return actions;  // all was checked before
    float scores[choices];
    const auto best = [&] {
      return static_cast<int>(std::max_element(scores, scores + choices) - scores);
    };
    for (int head = 0; head < 3; ++head) {
      for (int i = 0; i < choices; ++i) {
        const float* const plane = logits[head * choices + i];
        scores[i] = std::accumulate(plane, plane + area, 0.0F);
      }
      actions.kernel[head] = best();
    }
    for (int cell = 0; cell < area; ++cell) {
      for (int i = 0; i < choices; ++i) scores[i] = logits[3 * choices + i][cell];
      actions.control[cell] = best();
    }
    return actions;
  }

  std::optional<Standard> search_;
  std::optional<Network> policy_;
};

}  // namespace pelnet
