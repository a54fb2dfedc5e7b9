// The first generation's latents, each a whole number of steps from its mean.
#pragma once

#include "pelnet/tools/image_codec/contexts.hpp"
#include "pelnet/tools/image_codec/symbols.hpp"

namespace pelnet::detail::image {

/// A number of steps near `wanted`.
inline int nearest_symbol(const EntropyModel& model, const FrequencyTable& table, int wanted,
                          int step) {
  constexpr int one = 1 << EntropyModel::fraction_bits;
  const int size = std::abs(wanted) * one;
  if (size < (one - model.rounding) * step) return 0;
  int magnitude = (size / step + model.rounding) / one;
  if (magnitude > 0 && magnitude < table.symbols() - 1) {
    // One step less, if the bits saved outweigh the squared error.
    const int saved = latent_bits(table, magnitude) - latent_bits(table, magnitude - 1);
    const int added_error = 2 * (size / step - one * magnitude) + one;
    if (added_error * one < saved * model.rate_weight) --magnitude;
  }
  return wanted < 0 ? -magnitude : magnitude;
}

/// Replaces a row by the decoder's values. `code(table, value less mean, step)` gives each symbol.
template <class Code>
void code_scalar_row(const EntropyModel& model, Contexts& contexts, const Latents& latents, int y,
                     const Code& code) {
  const std::int32_t* const steps = contexts.steps();
  for (int x = 0; x < latents.width(); ++x) {
    contexts.enter(latents, x, y);
    std::int16_t* const values = latents.at(x, y);
    for (int c = 0; c < model.channels; ++c) {
      const int mean = contexts.mean(c);
      const int symbol = code(model.tables.data()[contexts.table(c)], values[c] - mean, steps[c]);
      values[c] = saturated_latent(mean + std::int64_t{symbol} * steps[c]);
      if (symbol != 0) contexts.note(c, symbol);
    }
  }
}

}  // namespace pelnet::detail::image
