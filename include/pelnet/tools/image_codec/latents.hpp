// Quantises and codes an image codec's latents, position by position. One walk serves both sides.
#pragma once

#include "pelnet/core/scratch.hpp"
#include "pelnet/entropy/range_coder.hpp"
#include "pelnet/kernels/sparse.hpp"
#include "pelnet/tools/image_codec/entropy_model.hpp"

namespace pelnet::detail::image {

/// A latent is a magnitude from a table, then a sign. The table's last symbol is an escape, after
/// which an Exp-Golomb code gives the rest.
class SymbolWriter {
 public:
  SymbolWriter(const EntropyModel& model, RangeEncoder& coder) : model_(model), coder_(coder) {}

  /// Codes a whole number of steps near `wanted`, and returns it.
  int code(const FrequencyTable& table, int wanted, int step) {
    const int size = std::abs(wanted) * one, escape = table.symbols() - 1;
    int magnitude = size < (one - model_.rounding) * step
                        ? 0
                        : (size / step + model_.rounding) >> fraction_bits;
    if (magnitude > 0 && magnitude < escape) {
      // One step less, if the bits saved, a sign among them at zero, outweigh the squared error.
      const int saved =
          bits(table, magnitude) - bits(table, magnitude - 1) + (magnitude == 1 ? one : 0);
      const int added_error = 2 * (size / step - one * magnitude) + one;
      if (added_error * one < saved * model_.rate_weight) --magnitude;
    }
    coder_.put_symbol(table, std::min(magnitude, escape));
    if (magnitude >= escape) {
      const auto rest = static_cast<std::uint32_t>(magnitude - escape + 1);
      int length = 0;
      while (rest >> length > 1) ++length;
      coder_.put_bypass(0, length);
      coder_.put_bypass(rest, length + 1);
    }
    if (magnitude != 0) coder_.put_bypass(wanted < 0 ? 1 : 0, 1);
    return wanted < 0 ? -magnitude : magnitude;
  }
  static Status status() { return {}; }

 private:
  static constexpr int fraction_bits = 8, one = 1 << fraction_bits;  ///< of steps, and of bits

  /// Less a constant. A float's bits are a piecewise linear logarithm, within 0.09 of the true one.
  static int bits(const FrequencyTable& table, int symbol) {
    const std::uint32_t share = table.start(symbol + 1, 1 << 16) - table.start(symbol, 1 << 16);
    return -(as_bits(static_cast<float>(share)) >> (23 - fraction_bits));
  }

  const EntropyModel& model_;
  RangeEncoder& coder_;
};

class SymbolReader {
 public:
  explicit SymbolReader(RangeDecoder coder) : coder_(coder) {}

  int code(const FrequencyTable& table, int /*wanted*/, int /*step*/) {
    int magnitude = coder_.get_symbol(table);
    if (magnitude == 0) return 0;
    if (magnitude == table.symbols() - 1) {
      int length = 0;
      while (coder_.get_bypass(1) == 0 && length < longest_escape) ++length;
      magnitude += (1 << length) - 1 + static_cast<int>(coder_.get_bypass(length));
    }
    return coder_.get_bypass(1) != 0 ? -magnitude : magnitude;
  }
  Status status() const { return coder_.status(); }

 private:
  static constexpr int longest_escape =
      16;  ///< enough for any 16-bit latent, and ends a damaged one

  RangeDecoder coder_;
};

/// The latents of one picture, [row][column][channel], and what coding them needs.
class Latents {
 public:
  Latents(const EntropyModel& model, int width, int height, Arena& arena)
      : model_(model),
        width_(width),
        height_(height),
        values_(arena.take<std::int16_t>(count(width * height, round_up(model.channels, 2)))),
        lists_(arena.take<Term>(count(2 * width + 1, model.channels))),
        lengths_(arena.take<int>(count(2 * width + 1, 1))),
        expected_(arena.take<Word>(count(1, model.pitch))) {}

  std::int16_t* at(int x, int y) const {
    return values_ + count(y * width_ + x, round_up(model_.channels, 2));
  }
  int width() const { return width_; }
  int height() const { return height_; }

  /// Codes the rows from `top` up to `bottom`, which follow those of the last call. Leaves the
  /// decoder's values. A reader ignores what was there.
  template <class Symbols>
  Status code(Symbols& symbols, int quality, const SparseKernels& kernels, int top, int bottom) {
    const int channels = model_.channels, pitch = model_.pitch;
    const std::int32_t* const steps = model_.steps.data() + (quality - 1) * channels;
    const std::int32_t* const base = model_.base.data() + (quality - 1) * channels;
    const bool adaptive = !model_.context.empty();
    for (int c = 0; c < channels; ++c) list(before_first())[c] = {c * pitch, 1};
    lengths_[before_first()] = channels;
    for (int y = top; y < bottom; ++y) {
      std::int16_t* const row = at(0, y);
      if constexpr (std::is_same_v<Symbols, SymbolReader>)
        std::fill(row, at(0, y + 1), std::int16_t{0});
      for (int x = 0; x < width_; ++x) {
        Word means[predicted] = {};
        if (adaptive) look_around(x, y, base, kernels, means);
        std::int16_t* const values = at(x, y);
        Term* const terms = list(slot(x, y));
        int length = 0;
        for (int c = 0; c < channels; ++c) {
          const int mean = c < predicted ? saturate(means[c] >> EntropyModel::predictor_bits) : 0;
          const FrequencyTable& table = adaptive ? model_.table_for(expected_[c])
                                                 : model_.tables[static_cast<std::size_t>(base[c])];
          const int symbol = symbols.code(table, values[c] - mean, steps[c]);
          values[c] = symbol == 0 ? static_cast<std::int16_t>(mean)
                                  : saturate(mean + std::int64_t{symbol} * steps[c]);
          if (symbol == 0 || !adaptive) continue;
          const int first = c / max_lanes * max_lanes;
          terms[length] = {c * pitch, std::min(std::abs(symbol), EntropyModel::largest_context)};
          kernels.add(context(neighbours) + first, terms + length++, 1, pitch - first,
                      expected_ + first);
        }
        lengths_[slot(x, y)] = length;
      }
      PELNET_TRY(symbols.status());
    }
    return {};
  }

 private:
  static constexpr int neighbours = EntropyModel::neighbours, predicted = EntropyModel::predicted;

  static std::size_t count(int positions, int each) {
    return static_cast<std::size_t>(positions) * static_cast<std::size_t>(each);
  }
  static std::int16_t saturate(std::int64_t value) {
    return static_cast<std::int16_t>(std::clamp<std::int64_t>(value, -32768, 32767));
  }

  // Most symbols are zero, so each position of the last two rows lists the magnitudes of the
  // others.
  int slot(int x, int y) const { return y % 2 * width_ + x; }
  int before_first() const { return 2 * width_; }
  Term* list(int index) const { return lists_ + count(index, model_.channels); }

  const Word* context(int neighbour) const {
    return model_.context.data() + neighbour * model_.channels * model_.pitch;
  }

  /// Left, above left, above and above right. A missing one is the left one, or else the one above.
  void look_around(int x, int y, const std::int32_t* base, const SparseKernels& kernels,
                   Word* means) const {
    std::fill(std::copy_n(base, model_.channels, expected_), expected_ + model_.pitch, 0);
    std::fill_n(means, predicted, 1 << (EntropyModel::predictor_bits - 1));
    constexpr int dx[neighbours] = {-1, -1, 0, 1}, dy[neighbours] = {0, -1, -1, -1};
    for (int n = 0; n < neighbours; ++n) {
      int u = x + dx[n], v = y + dy[n];
      if (v < 0 || u < 0 || u >= width_) {
        u = std::max(x - 1, 0);
        v = x > 0 ? y : y - 1;
      }
      const int index = v >= 0 ? slot(u, v) : before_first();
      kernels.add(context(n), list(index), lengths_[index], model_.pitch, expected_);
      if (v < 0) continue;
      Term pairs[predicted / 2];
      const std::int16_t* const values = at(u, v);
      for (int i = 0; i < predicted / 2; ++i) {
        pairs[i].offset = (n * predicted / 2 + i) * predicted;
        std::memcpy(&pairs[i].factor, values + 2 * i, sizeof(Word));
      }
      kernels.add(model_.predictor.data(), pairs, predicted / 2, predicted, means);
    }
  }

  const EntropyModel& model_;
  int width_, height_;
  std::int16_t* values_;
  Term* lists_;
  int* lengths_;
  Word* expected_;
};

}  // namespace pelnet::detail::image
