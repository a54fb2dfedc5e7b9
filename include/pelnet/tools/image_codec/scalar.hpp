// Scalar quantisation, as in stream version 1. Each latent is its mean plus its symbol times the
// channel's quantiser step.
#pragma once

#include <cstdlib>

#include "pelnet/tools/image_codec/contexts.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// Returns the encoder's symbol for `residual`, which is a latent less its mean. It rounds with the
/// model's dead zone. It then lowers the magnitude by one if the bits saved outweigh the added
/// error.
inline int choose_scalar_symbol(const EntropyModel& model, const FrequencyTable& table,
                                int residual, int step) {
  constexpr int one = 1 << fraction_bits;
  const int scaled = std::abs(residual) * one;
  // Most residuals lie in the dead zone, and need no division.
  if (scaled < (one - model.rounding) * step) return 0;
  const int in_steps = scaled / step;
  int magnitude = (in_steps + model.rounding) / one;
  if (magnitude > 0 && magnitude < escape_of(table)) {
    const int bits_saved = latent_bits(table, magnitude) - latent_bits(table, magnitude - 1);
    // An error of e steps would become e + 1, and its square would grow by 2e + 1.
    const int error = in_steps - magnitude * one;
    const int added_squared_error = 2 * error + one;
    if (added_squared_error * one < bits_saved * model.rate_weight) --magnitude;
  }
  return residual < 0 ? -magnitude : magnitude;
}

/// Codes one row of latents, and replaces them by the decoder's values. `code(table, residual,
/// step)` writes or reads each symbol, and returns it.
template <class Code>
void code_scalar_row(const EntropyModel& model, Contexts& contexts, const Latents& latents, int y,
                     const Code& code) {
  PELNET_ASSERT(model.kind != EntropyKind::trellis);
  const std::int32_t* const steps = contexts.steps();
  for (int x = 0; x < latents.width(); ++x) {
    contexts.begin_position(latents, x, y);
    std::int16_t* const values = latents.at(x, y);
    for (int c = 0; c < model.channels; ++c) {
      const int mean = contexts.mean(c);
      const FrequencyTable& table = model.tables[as_size(contexts.table(c))];
      const int symbol = code(table, values[c] - mean, steps[c]);
      values[c] = saturated_latent(mean + std::int64_t{symbol} * steps[c]);
      if (symbol != 0) contexts.add_nonzero(c, symbol);
    }
  }
}

}  // namespace pelnet::detail::image
