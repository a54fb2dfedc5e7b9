// The payload of stream version 1: all latents in one range-coded run.
#pragma once

#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/image_codec/scalar.hpp"
#include "pelnet/tools/image_codec/transforms.hpp"

namespace pelnet::detail::image {

/// For one picture, with its working memory.
class SingleRun {
 public:
  SingleRun(const Transforms& transforms, const EntropyModel& model, Size picture,
            const Context& context, Arena& arena)
      : transforms_(transforms),
        model_(model),
        context_(context),
        latents_(model.channels, transforms.grid(picture.width, picture.height), arena),
        contexts_(model, latents_.width(), arena),
        engine_(arena.take<std::byte>(transforms.scratch_size(context)),
                transforms.scratch_size(context)) {}

  std::uint64_t most_bytes() const {
    return most_latent_bytes(model_.channels, latents_.width() * latents_.height());
  }

  /// Entropy coding is serial, so with threads it follows the analysis band by band.
  template <class T>
  Status encode(const Original<T>& in, int quality, Payload& out) {
    constexpr int least_band_rows = 12;  // fewer lose more to their halo than they gain
    PELNET_TRY(start(quality));
    const int height = latents_.height(), workers = worker_count(context_);
    const int bands = workers == 1 ? 1 : std::clamp(height / least_band_rows, 1, max_pipeline_jobs);
    const auto top = [&](int band) { return height * band / bands; };
    const Context serial{1, context_.isa};
    RangeEncoder coder(out.data, out.capacity);
    const auto put = [&](const FrequencyTable& table, int wanted, int step) {
      const int symbol = nearest_symbol(model_, table, wanted, step);
      put_latent(coder, table, symbol);
      return symbol;
    };
    FirstFailure failure;
    pipeline(
        context_, bands,
        [&](int band, int worker) {
          failure.note(transforms_.analyse(
              in, model_.level(quality), latents_, top(band), top(band + 1),
              slice(engine_, transforms_.scratch_size(serial), worker), serial));
        },
        [&](int band) {
          for (int y = top(band); y < top(band + 1) && !failure; ++y)
            code_scalar_row(model_, contexts_, latents_, y, put);
        });
    const Result<std::size_t> size = coder.finish();
    out.size = size ? *size : out.capacity + 1;
    return failure.status();
  }

  template <class T>
  Status decode(const std::uint8_t* data, std::size_t size, int quality, const Picture<T>& out) {
    PELNET_TRY(start(quality));
    RangeDecoder coder(data, size);
    const auto get = [&](const FrequencyTable& table, int /*wanted*/, int /*step*/) {
      return get_latent(coder, table);
    };
    for (int y = 0; y < latents_.height(); ++y) {
      latents_.clear(y, y + 1);
      code_scalar_row(model_, contexts_, latents_, y, get);
      PELNET_TRY(coder.status());
    }
    return transforms_.synthesise(latents_, model_.level(quality), 0, out, engine_, context_);
  }

 private:
  Status start(int quality) {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    contexts_.start(quality, 0, *kernels);
    return {};
  }

  const Transforms& transforms_;
  const EntropyModel& model_;
  const Context& context_;
  Latents latents_;
  Contexts contexts_;
  Scratch engine_;
};

}  // namespace pelnet::detail::image
