// Checks the integer convolution kernel by itself, at limits that random graphs seldom reach: every
// shift, runs of bytes that just fit 16 bits, and groups with no taps or an odd number of them.
#include <algorithm>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/kernels/convolve.hpp"

namespace check::micro_kernel_checks {

using namespace pelnet::detail;

constexpr int widest = 40;
constexpr int stride = widest + max_lanes;
constexpr int most_planes = max_group_channels / 2;

/// Returns one of a word's samples. Bytes are unsigned.
int sample_of(Word word, Sample type, int part) {
  return type == Sample::u8 ? (word >> (8 * part)) & UINT8_MAX : half(word, part);
}

int weight_of(Word word, Sample type, int part) {
  return type == Sample::u8 ? static_cast<std::int8_t>(word >> (8 * part)) : half(word, part);
}

/// Returns a word of numbers from `low` to `high`.
Word random_word(Random& random, Sample type, int low, int high) {
  const auto number = [&] { return extreme(random, low, high); };
  const auto two_bytes = [&] {
    const int first = number() & UINT8_MAX;
    return first | (number() & UINT8_MAX) << 8;
  };
  const int low_half = type == Sample::u8 ? two_bytes() : number();
  return pair(low_half, type == Sample::u8 ? two_bytes() : number());
}

Array<Word> random_planes(Random& random, Sample type, int planes) {
  const int low = type == Sample::u8 ? 0 : INT16_MIN;
  const int high = type == Sample::u8 ? UINT8_MAX : INT16_MAX;
  Array<Word> words(planes * stride);
  for (Word& word : words) word = random_word(random, type, low, high);
  // The first two positions have the least and the greatest sample in every plane.
  for (int plane = 0; plane < planes; ++plane) {
    words[plane * stride] = random_word(random, type, low, low);
    words[plane * stride + 1] = random_word(random, type, high, high);
  }
  return words;
}

/// A layer of one group, with its input.
class Layer {
 public:
  Layer(Random& random, Sample input) {
    const auto either_type = [&] { return random.between(0, 1) == 0 ? Sample::u8 : Sample::i16; };
    row_.input = input;
    row_.output = either_type();
    row_.residual_type = either_type();
    row_.sloped = random.between(0, 2) == 0;
    row_.width = random.between(1, widest);
    group_.channels = epilogue_channels * random.between(1, 2);
    group_.weight_stride = group_.channels;
    make_taps(random);
    make_epilogue(random);
  }

  bool matches(void (*convolve)(const ConvRow&)) const {
    Array<const Word*> taps(group_.taps);
    for (int t = 0; t < group_.taps; ++t) taps[t] = &samples_[t * stride];
    Array<Word> out(most_planes * stride);
    ConvRow row = row_;
    row.groups = &group_;
    row.group_count = 1;
    row.weights = weights_.data();
    row.runs = runs_.data();
    row.taps = taps.data();
    row.out = out.data();
    row.out_stride = stride;
    row.residual = residual_.empty() ? nullptr : residual_.data();
    row.residual_stride = stride;
    convolve(row);

    for (int c = 0; c < group_.channels; ++c) {
      for (int x = 0; x < row.width; ++x) {
        if (channel_of(out, row.output, c, x) != reference(c, x)) return false;
      }
    }
    return true;
  }

 private:
  static int channel_of(const Array<Word>& planes, Sample type, int c, int x) {
    const int per_word = samples_in_word(type);
    return sample_of(planes[c / per_word * stride + x], type, c % per_word);
  }

  /// The first two channels have the greatest weights that a run allows, one of each sign.
  void make_taps(Random& random) {
    const int run_length = 1 << random.between(0, 3);
    const int limit = 64 / run_length;
    group_.taps = random.between(0, 11);
    for (int left = group_.taps; left > 0; left -= run_length)
      runs_.push_back(std::min(left, run_length));
    samples_ = random_planes(random, row_.input, group_.taps);
    // A group without taps still points at weights.
    weights_ = Array<Word>((group_.taps + 1) * group_.channels);
    for (int i = 0; i < group_.taps * group_.channels; ++i) {
      const int c = i % group_.channels;
      weights_[i] =
          random_word(random, row_.input, c == 0 ? limit : -limit, c == 1 ? -limit : limit);
    }
  }

  /// Sums stay within 2^20 after the first shift, and multipliers within 2^9, so nothing overflows.
  void make_epilogue(Random& random) {
    const bool has_halves = row_.input == Sample::i16 || row_.residual_type == Sample::i16;
    row_.pre_shift = has_halves ? random.between(6, 9) : random.between(0, 1);
    row_.shift = random.between(0, 31);
    row_.offset = random.between(0, 1 << std::min(row_.shift + 7, 30));
    const int largest_multiplier = 1 << std::clamp(row_.shift - 8, 0, 9);
    if (random.between(0, 1) == 0)
      residual_ = random_planes(random, row_.residual_type, most_planes);
    for (int c = 0; c < group_.channels; ++c) {
      const int residual_weight = extreme(random, -128, 127);
      const bool in_low_half = residual_half(row_.residual_type, c) == 0;
      group_.residual_weight[c] = in_low_half ? pair(residual_weight, 0) : pair(0, residual_weight);
      group_.positive[c] = extreme(random, -largest_multiplier, largest_multiplier);
      group_.negative[c] = extreme(random, -largest_multiplier, largest_multiplier);
      group_.bias[c] = random.between(-10000, 10000);
      group_.biased_bias[c] = group_.bias[c];
      each_weight(c, [&](int weight, int /*tap*/, int /*part*/) {
        group_.biased_bias[c] += byte_bias * weight;
      });
    }
  }

  template <class Op>
  void each_weight(int c, const Op& op) const {
    for (int t = 0; t < group_.taps; ++t) {
      for (int part = 0; part < samples_in_word(row_.input); ++part)
        op(weight_of(weights_[t * group_.channels + c], row_.input, part), t, part);
    }
  }

  std::int64_t reference(int c, int x) const {
    std::int64_t sum = group_.bias[c];
    each_weight(c, [&](int weight, int tap, int part) {
      sum += weight * sample_of(samples_[tap * stride + x], row_.input, part);
    });
    if (!residual_.empty()) {
      const int weight = half(group_.residual_weight[c], residual_half(row_.residual_type, c));
      sum += weight * channel_of(residual_, row_.residual_type, c, x);
    }
    const std::int64_t t = sum >> row_.pre_shift;
    const Word multiplier = row_.sloped && t < 0 ? group_.negative[c] : group_.positive[c];
    const std::int64_t y = (t * multiplier + row_.offset) >> row_.shift;
    if (row_.output == Sample::u8) return std::clamp<std::int64_t>(y, 0, UINT8_MAX);
    return std::clamp<std::int64_t>(y, INT16_MIN, INT16_MAX);
  }

  ConvRow row_;
  ConvGroup group_;
  Array<Word> samples_;
  Array<Word> weights_;
  Array<Word> residual_;
  Array<int> runs_;
};

template <Sample input>
void check_limits(const ConvKernels<input>& kernels, Random& random) {
  expect(Layer(random, input).matches(kernels.convolve), "convolve");
}
const KernelCheck bytes_check("convolution/limits_of_bytes", /*rounds=*/300,
                              check_limits<Sample::u8>);
const KernelCheck halves_check("convolution/limits_of_halves", /*rounds=*/300,
                               check_limits<Sample::i16>);

}  // namespace check::micro_kernel_checks
