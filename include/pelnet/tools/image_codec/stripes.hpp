// The payload of stream versions 2 and 3. The picture is cut into horizontal stripes, whose runs
// are independent, so that threads can share the entropy coding:
//
//     | coded quality | latents of stripe 0 | ... n - 1 | repairs of stripe 0 | ... n - 1 |
//
// The coded quality is one byte, and chooses the scale and the steps. It is at most the quality in
// the header. Version 3 has two bytes with a FineScale in its place, and takes the steps of the
// header's quality.
#pragma once

#include <algorithm>

#include "pelnet/core/assert.hpp"
#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/image_codec/refinement.hpp"
#include "pelnet/tools/image_codec/repairs.hpp"
#include "pelnet/tools/image_codec/repetition.hpp"
#include "pelnet/tools/image_codec/trellis.hpp"

namespace pelnet::detail::image {

/// Divides the rows of the latents among the stripes, as evenly as possible.
class StripeLayout {
 public:
  /// A stripe has at most this many rows of latents. Its first row has no context above it, so
  /// shorter stripes would cost bits.
  static constexpr int most_rows = 32;

  StripeLayout(const Transforms& transforms, Size picture)
      : picture_(picture),
        grid_(transforms.grid(picture)),
        cell_height_(transforms.cell().height),
        count_(ceil_div(grid_.height, most_rows)) {}

  int count() const { return count_; }

  /// Returns a stripe's first row of latents. `top(count())` is the height of the latents.
  int top(int stripe) const {
    return static_cast<int>(std::int64_t{grid_.height} * stripe / count_);
  }

  /// No stripe has more positions of latents, or more pixels, than these.
  int most_positions() const { return grid_.width * tallest(); }
  Size most_pixels() const { return {picture_.width, tallest() * cell_height_}; }

  /// Returns a stripe's part of a picture.
  template <class T>
  Picture<T> crop(Picture<T> picture, int stripe) const {
    const int first = top(stripe) * cell_height_;
    const int end = std::min(top(stripe + 1) * cell_height_, picture_.height);
    PELNET_ASSERT(first < end && end - first <= most_pixels().height);
    for (int p = 0; p < picture.plane_count(); ++p)
      picture.planes[p] = picture.planes[p].crop({0, first, picture_.width, end - first});
    return picture;
  }

 private:
  int tallest() const { return ceil_div(grid_.height, count_); }

  Size picture_;
  Size grid_;
  int cell_height_;
  int count_;
};

/// Codes one picture. Its working memory comes from the arena.
class StripeCoder {
 public:
  StripeCoder(const Transforms& transforms, const EntropyModel& model, Size picture, int effort,
              const Context& context, Arena& arena)
      : transforms_(transforms),
        model_(model),
        context_(context),
        effort_(effort),
        stripes_(transforms, picture),
        workers_(std::min(stripes_.count(), worker_count(context))),
        refinement_(transforms, model.channels, effort > 0 ? picture : Size{}, arena),
        latents_(model.channels, transforms.grid(picture), arena),
        network_scratch_(arena.take<std::byte>(transforms.scratch_size(context)),
                         transforms.scratch_size(context)) {
    Arena counter;
    static_cast<void>(Workspace(*this, counter));
    workspace_bytes_ = counter.size();
    const std::size_t bytes = workspace_bytes_ * as_size(workers_);
    workspaces_ = {arena.take<std::byte>(bytes), bytes};
  }

  /// Returns a bound on the payload's size.
  std::uint64_t most_bytes() const {
    const std::uint64_t per_stripe =
        2 * std::uint64_t{most_length_bytes} + most_latent_run_bytes() + most_repair_run_bytes();
    return coded_quality_bytes + as_size(stripes_.count()) * per_stripe;
  }

  template <class T>
  Status encode(const Source<T>& source, int quality, Payload& out) {
    PELNET_TRY_VALUE(coded_quality, choose_coded_quality(source, quality));
    out.put_byte(static_cast<std::uint8_t>(coded_quality));
    return encode_runs(source, coded_quality, model_.scale(coded_quality), out, /*sse=*/nullptr);
  }

  /// Writes a payload of version 3.
  template <class T>
  Status encode_with_own_scale(const Source<T>& source, int quality, FineScale scale,
                               Payload& out) {
    std::uint8_t field[sizeof(ScaleField)];
    put_field(field, static_cast<ScaleField>(scale.sixteenths));
    out.put(field, sizeof field);
    return encode_runs(source, quality, scale, out, /*sse=*/nullptr);
  }

  /// Everything that can be wrong with the stream is found before `out` is written.
  template <class T>
  Status decode(const std::uint8_t* data, std::size_t size, int quality, const Picture<T>& out) {
    if (size < coded_quality_bytes || data[0] < 1 || data[0] > quality)
      return Status(Error::bad_data, "the stream's step is not one of its quality");
    const int coded_quality = data[0];
    const Runs runs{data + coded_quality_bytes, size - coded_quality_bytes};
    return decode_runs(runs, coded_quality, model_.scale(coded_quality), out);
  }

  /// Reads a payload of version 3.
  template <class T>
  Status decode_with_own_scale(const std::uint8_t* data, std::size_t size, int quality,
                               const Picture<T>& out) {
    const FineScale scale{size < sizeof(ScaleField) ? 0 : get_field<ScaleField>(data)};
    if (scale.sixteenths < FineScale::finest || scale.sixteenths > FineScale::coarsest)
      return Status(Error::bad_data, "the stream's scale is out of range");
    return decode_runs({data + sizeof(ScaleField), size - sizeof(ScaleField)}, quality, scale, out);
  }

 private:
  static constexpr std::size_t coded_quality_bytes = 1;
  using ScaleField = std::uint16_t;

  template <class T>
  Status decode_runs(const Runs& runs, int quality, FineScale scale, const Picture<T>& out) {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    const int count = stripes_.count();
    // If the last run is whole, so are all the others.
    PELNET_TRY(runs.find(2 * count - 1).status());

    FirstFailure failure;
    parallel_for(context_, count, [&](int stripe, int worker) {
      if (failure) return;
      Contexts contexts = workspace_of(worker).contexts;
      contexts.start(quality, stripes_.top(stripe), *kernels);
      failure.note(get_latents(stripe, *runs.find(stripe), contexts));
    });
    PELNET_TRY(failure.status());
    PELNET_TRY(transforms_.synthesise(latents_, scale, /*top=*/0, out, network_scratch_, context_));
    parallel_for(context_, count, [&](int stripe, int worker) {
      const Run run = *runs.find(count + stripe);
      workspace_of(worker).repairs.decode(run, stripes_.crop(out, stripe), scale.rounded());
    });
    return {};
  }

  /// This is one worker's memory, which serves one stripe at a time.
  struct Workspace {
    Contexts contexts;
    TrellisSearch search;
    RepairCoder repairs;
    std::uint8_t* run;      ///< The encoder writes a run here, before it joins the payload.
    std::uint8_t* samples;  ///< The encoder decodes its own stripe here.

    Workspace(const StripeCoder& coder, Arena& arena)
        : contexts(coder.model_, coder.latents_.width(), arena),
          search(coder.model_, arena),
          repairs(coder.stripes_.most_pixels().width, arena),
          run(arena.take<std::uint8_t>(
              std::max(coder.most_latent_run_bytes(), coder.most_repair_run_bytes()))),
          samples(arena.take<std::uint8_t>(3 * product(coder.stripes_.most_pixels().width,
                                                       coder.stripes_.most_pixels().height))) {}
  };

  /// Each call lays out the same memory again, and changes none of it.
  Workspace workspace_of(int worker) const {
    PELNET_ASSERT(worker >= 0 && worker < workers_);
    Arena arena(slice(workspaces_, workspace_bytes_, worker));
    return {*this, arena};
  }

  std::size_t most_latent_run_bytes() const {
    return static_cast<std::size_t>(most_latent_bytes(model_.channels, stripes_.most_positions()));
  }
  std::size_t most_repair_run_bytes() const {
    return RepairCoder::most_bytes(stripes_.most_pixels());
  }

  /// A repetitive picture is coded at whichever quality up to `quality` gives the least SSE.
  template <class T>
  Result<int> choose_coded_quality(const Source<T>& source, int quality) {
    if (quality == 1 || !is_repetitive(source.picture)) return quality;
    int best = quality;
    std::uint64_t best_sse = UINT64_MAX;
    for (int trial = 1; trial <= quality && best_sse > 0; ++trial) {
      Payload discarded;
      SharedSum sse;
      PELNET_TRY(encode_runs(source, trial, model_.scale(trial), discarded, &sse));
      if (sse.total() < best_sse) {
        best_sse = sse.total();
        best = trial;
      }
    }
    return best;
  }

  /// Writes all runs. Unless `sse` is null, the decoded picture's SSE is added to it.
  template <class T>
  Status encode_runs(const Source<T>& source, int quality, FineScale scale, Payload& out,
                     SharedSum* sse) {
    PELNET_TRY(transforms_.analyse(source, scale, latents_, /*top=*/0, latents_.height(),
                                   network_scratch_, context_));
    if (effort_ > 0) {
      const auto quantise = [&]() -> Result<std::uint64_t> {
        Payload discarded;
        PELNET_TRY(put_latents(quality, discarded));
        return std::uint64_t{discarded.size};
      };
      PELNET_TRY(
          refinement_.run(source, scale, effort_, latents_, quantise, network_scratch_, context_));
    }
    // The synthesis of one stripe reads the latents of its neighbours. So the repairs can start
    // only when every stripe has been quantised.
    PELNET_TRY(put_latents(quality, out));
    return put_repairs(source.picture, scale, out, sse);
  }

  /// Writes each stripe's run of latents, and replaces the latents by the decoder's values.
  Status put_latents(int quality, Payload& out) const {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    return put_runs(out, [&](int stripe, int worker) {
      Workspace workspace = workspace_of(worker);
      RangeEncoder coder(workspace.run, most_latent_run_bytes());
      const auto put = [&](int table, int symbol) {
        put_latent(coder, model_.tables[as_size(table)], symbol);
      };
      workspace.contexts.start(quality, stripes_.top(stripe), *kernels);
      quantise_rows(model_.channels, workspace.contexts, workspace.search, latents_,
                    stripes_.top(stripe), stripes_.top(stripe + 1), put);
      return coder.finish();
    });
  }

  /// Decodes each stripe from the quantised latents, and writes its run of repairs.
  template <class T>
  Status put_repairs(const Picture<const T>& picture, FineScale scale, Payload& out,
                     SharedSum* sse) const {
    const Context serial{1, context_.isa};
    return put_runs(out, [&](int stripe, int worker) -> Result<std::size_t> {
      const Workspace workspace = workspace_of(worker);
      const Picture<const T> source = stripes_.crop(picture, stripe);
      const Picture<std::uint8_t> decoded = packed_picture_like(source, workspace.samples);
      const Scratch scratch = slice(network_scratch_, transforms_.scratch_size(serial), worker);
      PELNET_TRY(
          transforms_.synthesise(latents_, scale, stripes_.top(stripe), decoded, scratch, serial));
      Result<std::size_t> size = workspace.repairs.encode(source, decoded, scale.rounded(),
                                                          workspace.run, most_repair_run_bytes());
      if (sse != nullptr) sse->add(picture_sse(source, decoded));
      return size;
    });
  }

  /// Writes one run for each stripe. `code(stripe, worker)` must leave the run in that worker's
  /// workspace, and return its size.
  ///
  /// A run stays in its workspace until it joins the payload, and runs join in order. So the
  /// stripes go in batches of one for each workspace, whichever threads run them.
  template <class Code>
  Status put_runs(Payload& out, const Code& code) const {
    for (int first = 0; first < stripes_.count(); first += workers_) {
      const int batch = std::min(workers_, stripes_.count() - first);
      std::size_t sizes[max_threads];
      FirstFailure failure;
      parallel_for(context_, batch, [&](int index, int /*worker*/) {
        const Result<std::size_t> size = code(first + index, index);
        failure.note(size.status());
        sizes[index] = size ? *size : 0;
      });
      PELNET_TRY(failure.status());
      for (int index = 0; index < batch; ++index)
        put_run(out, {workspace_of(index).run, sizes[index]});
    }
    return {};
  }

  /// Decodes one stripe's latents. `contexts` must have been started at the stripe's top.
  Status get_latents(int stripe, Run run, Contexts& contexts) const {
    RangeDecoder coder(run.data, run.size);
    const auto get = [&](int /*channel*/, int table) {
      return get_latent(coder, model_.tables[as_size(table)]);
    };
    for (int y = stripes_.top(stripe); y < stripes_.top(stripe + 1); ++y) {
      latents_.clear_row(y);
      for (int x = 0; x < latents_.width(); ++x) {
        contexts.begin_position(latents_, x, y);
        code_trellis_position(model_.channels, contexts, latents_.at(x, y), get);
      }
      PELNET_TRY(coder.status());
    }
    return {};
  }

  const Transforms& transforms_;
  const EntropyModel& model_;
  const Context& context_;
  int effort_;
  StripeLayout stripes_;
  int workers_;
  Refinement refinement_;
  Latents latents_;
  Scratch network_scratch_;
  Scratch workspaces_;
  std::size_t workspace_bytes_ = 0;
};

}  // namespace pelnet::detail::image
