// The network's side of a filter pass: how the engine's rows hold the channels.
//
// A pass computes in 16-bit integers, two channels to a word. An integer network takes those words
// as they are. A float network has a word for each channel, so they are converted.
#pragma once

#include <algorithm>
#include <cstring>

#include "pelnet/core/assert.hpp"
#include "pelnet/engine/run/word_row.hpp"
#include "pelnet/tools/loop_filter/pairs.hpp"
#include "pelnet/tools/loop_filter/qp_scaling.hpp"

namespace pelnet::detail::filter {

/// In every method, `run` is the part of `row` to work on.
class ChannelFormat {
 public:
  virtual ~ChannelFormat() = default;

  /// Scales samples and puts them in the input channels 2 * pair and 2 * pair + 1.
  virtual void put_input(const PairBuffer& samples, int pair, const PositionRun& run,
                         const WordRow& row) const = 0;

  /// Fills the QP channel and the grid channel of a whole row.
  virtual void put_side_inputs(const WordRow& row) const = 0;

  /// Scales the output channels 2 * pair and 2 * pair + 1, adds them to `samples`, and clamps the
  /// sums to the range of the bit depth.
  virtual void add_output(const WordRow& row, int pair, const PositionRun& run,
                          PairBuffer& samples) const = 0;
};

/// The 8x8 grid repeats after this many positions. Only models with 2x2 blocks take the grid.
inline constexpr int grid_period = 4;

/// Returns the grid channel of a position: the number of grid lines that it touches, less one, in
/// the network's input unit.
inline int grid_mark(int x, int y, int input_unit) {
  const auto lines_touched = [](int position) {
    const int phase = position % grid_period;
    return phase == 0 || phase == grid_period - 1 ? 1 : 0;
  };
  PELNET_ASSERT(x >= 0 && y >= 0);
  return (lines_touched(x) + lines_touched(y) - 1) * std::min(input_unit, INT16_MAX);
}

/// Fills a row with copies of a pattern. The last copy may pass the row's end, into the room that
/// every row of the engine has for one more vector.
inline void repeat_pattern(const Word (&pattern)[grid_period], int count, Word* to) {
  static_assert(grid_period <= max_lanes);
  for (int i = 0; i < count; i += grid_period) std::memcpy(to + i, pattern, sizeof pattern);
}

class IntegerChannels final : public ChannelFormat {
 public:
  IntegerChannels(const Attributes& attributes, const QpScaling& scaling, const RowKernels& kernels)
      : attributes_(attributes), scaling_(scaling), kernels_(kernels) {}

  void put_input(const PairBuffer& samples, int pair, const PositionRun& run,
                 const WordRow& row) const override {
    Word* const words = row.plane(pair) + (run.x - row.x);
    kernels_.from_samples(samples, run.count, scaling_.in, scaling_.peak, words);
  }

  /// The QP and the grid share a word. A model without a grid channel ignores the word's high half.
  void put_side_inputs(const WordRow& row) const override {
    PELNET_ASSERT(attributes_.sample_channels() % 2 == 0);
    Word pattern[grid_period];
    for (int i = 0; i < grid_period; ++i)
      pattern[i] = word_of(scaling_.qp_value, grid_mark(row.x + i, row.y, attributes_.input_unit));
    repeat_pattern(pattern, row.count, row.plane(attributes_.sample_channels() / 2));
  }

  void add_output(const WordRow& row, int pair, const PositionRun& run,
                  PairBuffer& samples) const override {
    const Word* const words = row.plane(pair) + (run.x - row.x);
    kernels_.add_to_samples(words, run.count, scaling_.out, scaling_.peak, samples);
  }

 private:
  const Attributes& attributes_;
  const QpScaling& scaling_;
  const RowKernels& kernels_;
};

class FloatChannels final : public ChannelFormat {
 public:
  FloatChannels(const Attributes& attributes, const QpScaling& scaling, const RowKernels& kernels)
      : attributes_(attributes), scaling_(scaling), kernels_(kernels) {}

  void put_input(const PairBuffer& samples, int pair, const PositionRun& run,
                 const WordRow& row) const override {
    Word words[max_run];
    kernels_.from_samples(samples, run.count, scaling_.in, scaling_.peak, words);
    const float factor = input_factor();
    const int count = run.count;
    for (int half = 0; half < channels_in(pair); ++half) {
      Word* const channel = row.plane(2 * pair + half) + (run.x - row.x);
      for (int i = 0; i < count; ++i)
        channel[i] = to_float(static_cast<std::int16_t>(words[i] >> (16 * half)), factor);
    }
  }

  void put_side_inputs(const WordRow& row) const override {
    const float factor = input_factor();
    const int qp_channel = attributes_.sample_channels();
    std::fill_n(row.plane(qp_channel), row.count, to_float(scaling_.qp_value, factor));
    if (!attributes_.grid_input) return;
    Word pattern[grid_period];
    for (int i = 0; i < grid_period; ++i)
      pattern[i] = to_float(grid_mark(row.x + i, row.y, attributes_.input_unit), factor);
    repeat_pattern(pattern, row.count, row.plane(qp_channel + 1));
  }

  void add_output(const WordRow& row, int pair, const PositionRun& run,
                  PairBuffer& samples) const override {
    // A pair of one channel gets that channel in both halves.
    const Word* const low = row.plane(2 * pair) + (run.x - row.x);
    const Word* const high = row.plane(2 * pair + channels_in(pair) - 1) + (run.x - row.x);
    const auto unit = static_cast<float>(attributes_.output_unit);
    const int count = run.count;
    Word words[max_run];
    for (int i = 0; i < count; ++i)
      words[i] = static_cast<Word>(to_half_word(low[i], unit) | to_half_word(high[i], unit) << 16);
    kernels_.add_to_samples(words, count, scaling_.out, scaling_.peak, samples);
  }

 private:
  /// Returns 2, or 1 for a model with a single sample at each position.
  int channels_in(int pair) const { return std::min(attributes_.sample_channels() - 2 * pair, 2); }

  float input_factor() const { return 1 / static_cast<float>(attributes_.input_unit); }

  static Word to_float(int value, float factor) {
    return as_bits(static_cast<float>(value) * factor);
  }

  /// Rounds a float times `unit` to the nearest signed 16-bit number, with saturation, and returns
  /// that number's 16 bits. NaN becomes the least number.
  static std::uint32_t to_half_word(Word float_bits, float unit) {
    // A bias of 2^15 makes the value positive, so that truncation rounds down.
    const float biased = as_float(float_bits) * unit + 32768.5F;
    const float clamped = biased > 0 ? std::min(biased, 65535.0F) : 0;
    // Flipping the top bit subtracts the bias again, modulo 2^16.
    return static_cast<std::uint32_t>(clamped) ^ 0x8000;
  }

  const Attributes& attributes_;
  const QpScaling& scaling_;
  const RowKernels& kernels_;
};

}  // namespace pelnet::detail::filter
