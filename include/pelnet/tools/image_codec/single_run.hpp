// The payload of stream version 1, which has all latents in one range-coded run.
#pragma once

#include <algorithm>

#include "pelnet/core/pipeline.hpp"
#include "pelnet/tools/image_codec/scalar.hpp"
#include "pelnet/tools/image_codec/transforms.hpp"

namespace pelnet::detail::image {

/// Codes one picture. Its working memory comes from the arena.
class SingleRunCoder {
 public:
  SingleRunCoder(const Transforms& transforms, const EntropyModel& model, Size picture,
                 const Context& context, Arena& arena)
      : transforms_(transforms),
        model_(model),
        context_(context),
        latents_(model.channels, transforms.grid(picture), arena),
        contexts_(model, latents_.width(), arena),
        network_scratch_(arena.take<std::byte>(transforms.scratch_size(context)),
                         transforms.scratch_size(context)) {}

  /// Returns a bound on the payload's size.
  std::uint64_t most_bytes() const {
    return most_latent_bytes(model_.channels, latents_.width() * latents_.height());
  }

  /// Entropy coding is serial. So with threads the analysis runs in bands of rows, and the entropy
  /// coder follows it band by band.
  template <class T>
  Status encode(const Source<T>& source, int quality, Payload& out) {
    PELNET_TRY(start_contexts(quality));
    const int bands = band_count();
    const auto top_of = [&](int band) { return latents_.height() * band / bands; };
    FirstFailure failure;

    const Context serial{1, context_.isa};
    const auto analyse_band = [&](int band, int worker) {
      const Scratch scratch = slice(network_scratch_, transforms_.scratch_size(serial), worker);
      failure.note(transforms_.analyse(source, model_.scale(quality), latents_, top_of(band),
                                       top_of(band + 1), scratch, serial));
    };

    RangeEncoder coder(out.data, out.capacity);
    const auto put = [&](const FrequencyTable& table, int residual, int step) {
      const int symbol = choose_scalar_symbol(model_, table, residual, step);
      put_latent(coder, table, symbol);
      return symbol;
    };
    // The pipeline calls this for one band at a time, in order, once that band has been analysed.
    // Contexts asserts the order.
    const auto code_band = [&](int band) {
      for (int y = top_of(band); y < top_of(band + 1) && !failure; ++y)
        code_scalar_row(model_, contexts_, latents_, y, put);
    };

    pipeline(context_, bands, analyse_band, code_band);
    const Result<std::size_t> size = coder.finish();
    // A size above the capacity tells the caller that the buffer was too small.
    out.size = size ? *size : out.capacity + 1;
    return failure.status();
  }

  /// All latents are decoded before `out` is written, so a bad stream leaves it untouched.
  template <class T>
  Status decode(const std::uint8_t* data, std::size_t size, int quality, const Picture<T>& out) {
    PELNET_TRY(start_contexts(quality));
    RangeDecoder coder(data, size);
    const auto get = [&](const FrequencyTable& table, int /*residual*/, int /*step*/) {
      return get_latent(coder, table);
    };
    for (int y = 0; y < latents_.height(); ++y) {
      latents_.clear_row(y);
      code_scalar_row(model_, contexts_, latents_, y, get);
      PELNET_TRY(coder.status());
    }
    return transforms_.synthesise(latents_, model_.scale(quality), /*top=*/0, out, network_scratch_,
                                  context_);
  }

 private:
  int band_count() const {
    // Each band recomputes a halo of rows. With fewer rows than this, that costs more than it
    // gains.
    constexpr int least_band_rows = 12;
    if (worker_count(context_) == 1) return 1;
    return std::clamp(latents_.height() / least_band_rows, 1, max_pipeline_jobs);
  }

  Status start_contexts(int quality) {
    PELNET_TRY_VALUE(kernels, find_kernels<SparseKernels>(context_));
    contexts_.start(quality, /*top=*/0, *kernels);
    return {};
  }

  const Transforms& transforms_;
  const EntropyModel& model_;
  const Context& context_;
  Latents latents_;
  Contexts contexts_;
  Scratch network_scratch_;
};

}  // namespace pelnet::detail::image
