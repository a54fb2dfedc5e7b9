// The encoder's slow search for better latents, which ImageCodec::with_effort() turns on.
//
// The analysis only approximates the inverse of the synthesis. So each pass also analyses the
// decoded picture, and moves the unquantised latents to make up for what that round trip changed:
//
//     target += rate * ((analysis(source) - analysis(decoded)) + (quantised - target))
#pragma once

#include "pelnet/tools/image_codec/cost.hpp"
#include "pelnet/tools/image_codec/transforms.hpp"

namespace pelnet::detail::image {

class Refinement {
 public:
  Refinement(const Transforms& transforms, int channels, Size picture, Arena& arena)
      : transforms_(transforms),
        analysed_(channels, transforms.grid(picture), arena),
        target_(channels, transforms.grid(picture), arena),
        best_(channels, transforms.grid(picture), arena),
        samples_(arena.take<std::uint8_t>(3 * product(picture.width, picture.height))) {}

  /// `latents` hold the analysis of the source. They are replaced by the target of the pass with
  /// the least rate-distortion cost, which is still unquantised. `quantise()` must replace
  /// `latents` by the decoder's values, and return their size in bytes as a Result.
  template <class T, class Quantise>
  Status run(const Source<T>& source, FineScale scale, int passes, const Latents& latents,
             const Quantise& quantise, Scratch scratch, const Context& context) const {
    const Picture<std::uint8_t> decoded = packed_picture_like(source.picture, samples_);
    analysed_.copy_from(latents);
    target_.copy_from(latents);
    std::uint64_t best_cost = UINT64_MAX;
    for (int pass = 0; pass <= passes; ++pass) {
      PELNET_TRY_VALUE(bytes, quantise());
      PELNET_TRY(transforms_.synthesise(latents, scale, /*top=*/0, decoded, scratch, context));
      const std::uint64_t cost =
          rd_cost(8 * bytes, picture_sse(source.picture, decoded), scale.rounded());
      if (cost < best_cost) {
        best_cost = cost;
        best_.copy_from(target_);
      }
      if (pass == passes) break;
      // The move has two parts, since the second analysis overwrites the quantised latents.
      move_target(pass, [&](std::size_t i) { return analysed_[i] + latents[i] - target_[i]; });
      PELNET_TRY(transforms_.analyse<std::uint8_t>({decoded, source.residual}, scale, latents,
                                                   /*top=*/0, latents.height(), scratch, context));
      move_target(pass, [&](std::size_t i) { return -latents[i]; });
      latents.copy_from(target_);
    }
    latents.copy_from(best_);
    return {};
  }

 private:
  /// The rate is 2 / (pass + 3). It falls so that the quantiser's noise averages out.
  template <class Change>
  void move_target(int pass, const Change& change) const {
    constexpr int rate_bits = 8;
    const int rate = (2 << rate_bits) / (pass + 3);
    for (std::size_t i = 0; i < target_.size(); ++i)
      target_[i] = saturated_latent(target_[i] + rounded_shift(change(i) * rate, rate_bits));
  }

  const Transforms& transforms_;
  Latents analysed_;  ///< This is the analysis of the source.
  Latents target_;    ///< The next pass quantises these.
  Latents best_;
  std::uint8_t* samples_;
};

}  // namespace pelnet::detail::image
