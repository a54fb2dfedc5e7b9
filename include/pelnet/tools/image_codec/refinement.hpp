// The encoder's slow search. The analysis only approximates the inverse of the synthesis, so each
// pass analyses the decoded picture too, and moves the latents by what that round trip changed.
#pragma once

#include "pelnet/tools/image_codec/cost.hpp"
#include "pelnet/tools/image_codec/transforms.hpp"

namespace pelnet::detail::image {

class Refinement {
 public:
  Refinement(const Transforms& transforms, int channels, Size picture, Arena& arena)
      : transforms_(transforms),
        first_(channels, transforms.grid(picture.width, picture.height), arena),
        wanted_(channels, transforms.grid(picture.width, picture.height), arena),
        best_(channels, transforms.grid(picture.width, picture.height), arena),
        samples_(arena.take<std::uint8_t>(3 * product(picture.width, picture.height))) {}

  /// `latents` come from the analysis, and leave as the cheapest that any pass tried. `quantise()`
  /// replaces them by the decoder's, and gives their bytes as a Result.
  template <class T, class Quantise>
  Status run(const Original<T>& in, int level, int passes, const Latents& latents,
             const Quantise& quantise, Scratch scratch, const Context& context) const {
    const int width = in.picture.width(), height = in.picture.height();
    Picture<std::uint8_t> decoded;
    for (int p = 0; p < in.picture.plane_count(); ++p)
      decoded.planes[p] = {samples_ + product(p, width * height), width, width, height};
    first_.copy(latents);
    wanted_.copy(latents);
    std::uint64_t least = UINT64_MAX;
    for (int pass = 0;; ++pass) {
      PELNET_TRY_VALUE(bytes, quantise());
      PELNET_TRY(transforms_.synthesise(latents, level, 0, decoded, scratch, context));
      const std::uint64_t cost = cost_of(8 * bytes, squared_error(in.picture, decoded), level);
      if (cost < least) {
        least = cost;
        best_.copy(wanted_);
      }
      if (pass == passes) break;
      move(pass, [&](std::size_t i) { return first_[i] + latents[i] - wanted_[i]; });
      PELNET_TRY(transforms_.analyse<std::uint8_t>({decoded, in.residual}, level, latents, 0,
                                                   latents.height(), scratch, context));
      move(pass, [&](std::size_t i) { return -latents[i]; });
      latents.copy(wanted_);
    }
    latents.copy(best_);
    return {};
  }

 private:
  /// By a share that falls from pass to pass, so that the quantiser's noise averages out.
  template <class Change>
  void move(int pass, const Change& change) const {
    constexpr int bits = 8;
    const int share = (2 << bits) / (pass + 3);
    for (std::size_t i = 0; i < wanted_.size(); ++i)
      wanted_[i] = saturated_latent(wanted_[i] + ((change(i) * share + (1 << (bits - 1))) >> bits));
  }

  const Transforms& transforms_;
  Latents first_, wanted_, best_;
  std::uint8_t* samples_;
};

}  // namespace pelnet::detail::image
