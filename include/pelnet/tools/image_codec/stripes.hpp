// The payload of stream version 2: stripes of latents, and then each one's filter and corrections.
// Each is a range-coded run of its own, so that threads can share them.
#pragma once

#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/image_codec/corrections.hpp"
#include "pelnet/tools/image_codec/filter_fit.hpp"
#include "pelnet/tools/image_codec/refinement.hpp"
#include "pelnet/tools/image_codec/repetition.hpp"
#include "pelnet/tools/image_codec/runs.hpp"
#include "pelnet/tools/image_codec/trellis.hpp"

namespace pelnet::detail::image {

/// For one picture, with its working memory.
class Stripes {
 public:
  /// A stripe's first row has no context above it, so shorter stripes would cost bits.
  static constexpr int most_rows = 32;

  Stripes(const Transforms& transforms, const EntropyModel& model, Size picture, int effort,
          const Context& context, Arena& arena)
      : transforms_(transforms),
        model_(model),
        context_(context),
        picture_(picture),
        effort_(effort),
        refinement_(transforms, model.channels, effort > 0 ? picture : Size{}, arena),
        latents_(model.channels, transforms.grid(picture.width, picture.height), arena),
        count_(ceil_div(latents_.height(), most_rows)),
        workers_(std::min(count_, worker_count(context))),
        engine_(arena.take<std::byte>(transforms.scratch_size(context)),
                transforms.scratch_size(context)) {
    Arena counter;
    static_cast<void>(Worker(*this, counter));
    worker_bytes_ = counter.size();
    memory_ = {arena.take<std::byte>(worker_bytes_ * product(1, workers_)), 0};
  }

  std::uint64_t most_bytes() const {
    return 1 + product(1, count_) * (most_stripe_latent_bytes() + most_repair_bytes() +
                                     2 * std::uint64_t{longest_length});
  }

  /// A repetitive picture gets the closest of all steps down to its quality's.
  template <class T>
  Status encode(const Original<T>& in, int quality, Payload& out) {
    int best = quality;
    if (quality > 1 && is_repetitive(in.picture)) {
      std::uint64_t least = UINT64_MAX;
      for (int tried = 1; tried <= quality && least > 0; ++tried) {
        Payload nowhere{nullptr, 0};
        std::atomic<std::uint64_t> error{0};
        PELNET_TRY(encode_at(in, tried, nowhere, &error));
        if (error < least) least = error, best = tried;
      }
    }
    return encode_at(in, best, out, nullptr);
  }

  template <class T>
  Status decode(const std::uint8_t* data, std::size_t size, int quality, const Picture<T>& out) {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    if (size == 0 || data[0] < 1 || data[0] > quality)
      return Status(Error::bad_data, "the stream's step is not one of its quality");
    const int coded = data[0], level = model_.level(coded);
    const Runs runs{data + 1, size - 1};
    PELNET_TRY(runs.find(2 * count_ - 1).status());
    FirstFailure failure;
    parallel_for(context_, count_, [&](int stripe, int worker) {
      Contexts contexts = worker_at(worker).contexts;
      contexts.start(coded, top(stripe), *kernels);
      failure.note(get_latents(stripe, *runs.find(stripe), contexts));
    });
    PELNET_TRY(failure.status());
    PELNET_TRY(transforms_.synthesise(latents_, level, 0, out, engine_, context_));
    parallel_for(context_, count_, [&](int stripe, int worker) {
      get_repairs(*runs.find(count_ + stripe), part_of(out, stripe), level, worker_at(worker));
    });
    return {};
  }

 private:
  struct Worker {
    Contexts contexts;
    TrellisSearch search;
    FilterFeatures features;
    FilterFit fit;
    std::uint8_t *bytes, *samples;

    Worker(const Stripes& all, Arena& arena)
        : contexts(all.model_, all.latents_.width(), arena),
          search(all.model_, arena),
          features(all.picture_.width, arena),
          fit(arena),
          bytes(arena.take<std::uint8_t>(
              std::max(all.most_stripe_latent_bytes(), all.most_repair_bytes()))),
          samples(arena.take<std::uint8_t>(3 * all.stripe_pixels())) {}
  };

  Worker worker_at(int index) const {
    Arena arena(slice(memory_, worker_bytes_, index));
    return {*this, arena};
  }

  int top(int stripe) const {
    return static_cast<int>(std::int64_t{latents_.height()} * stripe / count_);
  }
  int tallest() const { return ceil_div(latents_.height(), count_); }
  std::size_t stripe_pixels() const {
    return product(picture_.width, tallest() * transforms_.cell().height);
  }
  std::size_t most_stripe_latent_bytes() const {
    return static_cast<std::size_t>(
        most_latent_bytes(model_.channels, latents_.width() * tallest()));
  }
  /// Two bytes a sample, to hold noise. A narrow picture still has whole blocks.
  std::size_t most_repair_bytes() const {
    return StripeFilter::most_bytes +
           3 * 2 *
               product(round_up(picture_.width, block_side),
                       round_up(tallest() * transforms_.cell().height, block_side));
  }

  template <class T>
  Picture<T> part_of(Picture<T> picture, int stripe) const {
    const int cell = transforms_.cell().height, first = top(stripe) * cell;
    const int rows = std::min(top(stripe + 1) * cell, picture_.height) - first;
    for (int p = 0; p < picture.plane_count(); ++p)
      picture.planes[p] = picture.planes[p].crop({0, first, picture_.width, rows});
    return picture;
  }

  /// Also replaces them by the decoder's values.
  Status put_latents(int quality, Payload& out) const {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    return put_runs(out, [&](int stripe, Worker& worker, int /*index*/) {
      RangeEncoder coder(worker.bytes, most_stripe_latent_bytes());
      worker.contexts.start(quality, top(stripe), *kernels);
      quantise_rows(
          model_.channels, worker.contexts, worker.search, latents_, top(stripe), top(stripe + 1),
          [&](int table, int symbol) { put_latent(coder, model_.tables.data()[table], symbol); });
      return coder.finish();
    });
  }

  /// `error`, unless it is null, gets the squared error of the decoded picture.
  template <class T>
  Status encode_at(const Original<T>& in, int quality, Payload& out,
                   std::atomic<std::uint64_t>* error) {
    const int level = model_.level(quality);
    PELNET_TRY(transforms_.analyse(in, level, latents_, 0, latents_.height(), engine_, context_));
    const auto rehearse = [&]() -> Result<std::uint64_t> {
      Payload nowhere{nullptr, 0};
      PELNET_TRY(put_latents(quality, nowhere));
      return std::uint64_t{nowhere.size};
    };
    if (effort_ > 0)
      PELNET_TRY(refinement_.run(in, level, effort_, latents_, rehearse, engine_, context_));
    const auto coded = static_cast<std::uint8_t>(quality);
    out.put(&coded, 1);
    PELNET_TRY(put_latents(quality, out));
    return put_runs(out, [&](int stripe, Worker& worker, int index) -> Result<std::size_t> {
      const Picture<const T> source = part_of(in.picture, stripe);
      Picture<std::uint8_t> decoded;
      for (int p = 0; p < source.plane_count(); ++p) {
        decoded.planes[p] = {worker.samples + product(1, p) * stripe_pixels(), picture_.width,
                             picture_.width, source.height()};
      }
      const Context serial{1, context_.isa};
      PELNET_TRY(transforms_.synthesise(latents_, level, top(stripe), decoded,
                                        slice(engine_, transforms_.scratch_size(serial), index),
                                        serial));
      Result<std::size_t> size = put_repairs(source, decoded, level, worker);
      if (error != nullptr) *error += squared_error(source, decoded);
      return size;
    });
  }

  /// A stripe's filter and corrections, which `decoded` gets too. Without either the run is empty.
  template <class T>
  Result<std::size_t> put_repairs(const Picture<const T>& source,
                                  const Picture<std::uint8_t>& decoded, int level,
                                  const Worker& worker) const {
    StripeFilter filter = worker.fit.choose(source, decoded, level, worker.features);
    filter.apply(decoded, level, worker.features);
    const auto start = [&](bool corrected) {
      RangeEncoder coder(worker.bytes, most_repair_bytes());
      filter.code(BitWriter{coder});
      coder.put_bypass(corrected ? 1 : 0, 1);
      return coder;
    };
    RangeEncoder coder = start(true);
    if (put_corrections(coder, source, decoded, level)) return coder.finish();
    return filter.empty() ? std::size_t{0} : start(false).finish();
  }

  /// Any bytes give some picture, so that nothing can fail once the output has been written to.
  template <class T>
  static void get_repairs(Run run, const Picture<T>& decoded, int level, const Worker& worker) {
    if (run.size == 0) return;
    RangeDecoder coder(run.data, run.size);
    StripeFilter filter;
    filter.code(BitReader{coder});
    filter.apply(decoded, level, worker.features);
    if (coder.get_bypass(1) != 0) get_corrections(coder, decoded, level);
  }

  /// `code(stripe, worker, its index)` leaves a run in the worker's bytes, and gives its size. The
  /// workers take one stripe each and then wait, since runs join the stream in order.
  template <class Code>
  Status put_runs(Payload& out, const Code& code) const {
    for (int first = 0; first < count_; first += workers_) {
      const int count = std::min(workers_, count_ - first);
      std::size_t sizes[max_threads];
      FirstFailure failure;
      parallel_for(context_, count, [&](int index, int /*worker*/) {
        Worker worker = worker_at(index);
        const Result<std::size_t> size = code(first + index, worker, index);
        failure.note(size.status());
        sizes[index] = size ? *size : 0;
      });
      PELNET_TRY(failure.status());
      for (int index = 0; index < count; ++index)
        put_run(out, {worker_at(index).bytes, sizes[index]});
    }
    return {};
  }

  Status get_latents(int stripe, Run run, Contexts& contexts) const {
    RangeDecoder coder(run.data, run.size);
    const auto get = [&](int /*channel*/, int table) {
      return get_latent(coder, model_.tables.data()[table]);
    };
    for (int y = top(stripe); y < top(stripe + 1); ++y) {
      latents_.clear(y, y + 1);
      for (int x = 0; x < latents_.width(); ++x) {
        contexts.enter(latents_, x, y);
        code_trellis_position(model_.channels, contexts, latents_.at(x, y), get);
      }
      PELNET_TRY(coder.status());
    }
    return {};
  }

  const Transforms& transforms_;
  const EntropyModel& model_;
  const Context& context_;
  Size picture_;
  int effort_;
  Refinement refinement_;
  Latents latents_;
  int count_, workers_;
  Scratch engine_, memory_;
  std::size_t worker_bytes_ = 0;
};

}  // namespace pelnet::detail::image
