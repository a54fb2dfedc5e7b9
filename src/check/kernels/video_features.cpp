// The kernels around the video filter's networks, against plain references on every ISA level.
#include <algorithm>
#include <array>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/tools/video_filter/kernels/features.hpp"

namespace check::video_features_checks {

using namespace pelnet::detail::video;
using pelnet::detail::q15_one;
using pelnet::detail::Word;

constexpr int blocks = 3;
constexpr int positions = blocks * block_positions;

int saturate(int value) { return std::clamp(value, INT16_MIN, INT16_MAX); }
int multiply_q15(int a, int b) { return (a * b + (1 << 14)) >> 15; }
int quarter(int stored) { return multiply_q15(stored, q15_one / 4); }
int counts(int difference, int gain) {
  return std::clamp(multiply_q15(saturate(difference), gain), -127, 127);
}

/// A row of blocks with one position around it. `spread` sets how often counts saturate.
struct Samples {
  static constexpr int stride = 2 * positions + 7;
  Array<std::int16_t> luma{20 * stride};
  Array<std::int16_t> chroma{10 * stride};

  Samples(Random& random, int spread) {
    for (auto* plane : {&luma, &chroma}) {
      for (std::int16_t& value : *plane)
        value = static_cast<std::int16_t>(extreme(random, -spread - 1, spread));
    }
  }

  SampleRows<std::int16_t> writable() {
    return {&luma[2 * stride + 2], &chroma[stride + 2], stride};
  }
  SampleRows<const std::int16_t> rows() const {
    return {&luma[2 * stride + 2], &chroma[stride + 2], stride};
  }

  /// Samples 0 to 3 of a position are luma in the input's order, 4 is Cb and 5 is Cr.
  std::int16_t& at(int x, int y, int sample) {
    if (sample >= 4) return chroma[(y + 1) * stride + 2 * (x + 1) + sample - 4];
    return luma[(2 * (y + 1) + sample % 2) * stride + 2 * (x + 1) + sample / 2];
  }
};

/// The byte of the input that holds each of those samples.
constexpr int byte_of_sample[6] = {0, 1, 2, 3, 4, 6};

int first_byte_of_frame(int index) { return 4 + 8 * index; }

struct Words {
  int planes;
  Array<Word> words{block_positions * planes * positions};

  FeatureRows rows() { return {words.data(), positions, std::ptrdiff_t{planes} * positions}; }
  Word at(int x, int y, int plane) const { return words[(y * planes + plane) * positions + x]; }
  int value(int x, int y, int byte) const {
    return (at(x, y, byte / 4) >> (8 * (byte % 4)) & 255) - 128;
  }
};

int random_spread(Random& random) { return random.between(0, 1) == 0 ? 900 : INT16_MAX; }

std::array<InputScale, blocks> random_scales(Random& random) {
  std::array<InputScale, blocks> scales{};
  for (InputScale& scale : scales) {
    scale.gain = static_cast<std::int16_t>(extreme(random, 0, 8000));
    scale.side_info = static_cast<std::int16_t>(extreme(random, -127, 127));
  }
  return scales;
}

int luma_mean(Samples& frame, int x, int y) {
  int sum = 0;
  for (int sample = 0; sample < 4; ++sample)
    sum += multiply_q15(frame.at(x, y, sample), q15_one / 16);
  return sum;
}

int chroma_mean(Samples& frame, int x, int y, int sample) {
  int sum = 0;
  for (int dy = -1; dy <= 1; ++dy) {
    for (int dx = -1; dx <= 1; ++dx) {
      const int weight = (2 - std::abs(dx)) * q15_one / (4 * 16);
      sum += (2 - std::abs(dy)) * multiply_q15(frame.at(x + dx, y + dy, sample), weight);
    }
  }
  return sum;
}

/// The current frame's input is its gradients, and its samples less their local mean.
void check_current(const FeatureKernels& kernels, Random& random) {
  Samples frame(random, random_spread(random));
  const auto scales = random_scales(random);
  Words input{input_words(1)};
  kernels.pack_current(frame.rows(), scales.data(), blocks, input.rows());
  const auto grid = [](int place) { return (place + 1) % 4 < 2 ? 4 : -4; };
  for (int i = 0; i < block_positions * positions; ++i) {
    const int x = i % positions;
    const int y = i / positions;
    const InputScale scale = scales[static_cast<std::size_t>(x / block_positions)];
    const int own_mean = luma_mean(frame, x, y);
    const int around[4] = {luma_mean(frame, x - 1, y), luma_mean(frame, x + 1, y),
                           luma_mean(frame, x, y - 1), luma_mean(frame, x, y + 1)};
    for (int side = 0; side < 4; ++side)
      expect(input.value(x, y, side) == counts(around[side] - own_mean, scale.gain),
             "pack_current");

    const auto byte = [&](int index) { return input.value(x, y, first_byte_of_frame(0) + index); };
    for (int sample = 0; sample < 6; ++sample) {
      const int mean = sample < 4 ? own_mean : chroma_mean(frame, x, y, sample);
      const int detail = quarter(frame.at(x, y, sample)) - mean;
      const int gain = sample < 4 ? scale.gain : chroma_emphasis * scale.gain;
      expect(byte(byte_of_sample[sample]) == counts(detail, gain), "pack_current");
    }
    expect(byte(5) == scale.side_info, "pack_current");
    expect(byte(7) == grid(x) + grid(y), "pack_current");
  }
}
const KernelCheck current_check("video_filter/current_input", /*rounds=*/4, check_current);

/// A neighbour's input is its difference from the current frame.
void check_neighbour(const FeatureKernels& kernels, Random& random) {
  const int spread = random_spread(random);
  Samples frame(random, spread);
  Samples predicted(random, spread);
  const auto scales = random_scales(random);
  Words input{words_per_frame};
  kernels.pack_neighbour(frame.rows(), predicted.rows(), scales.data(), blocks, input.rows());
  int first_block_sad = 0;
  for (int i = 0; i < block_positions * positions; ++i) {
    const int x = i % positions;
    const int y = i / positions;
    const InputScale scale = scales[static_cast<std::size_t>(x / block_positions)];
    int sad = 0;
    for (int sample = 0; sample < 6; ++sample) {
      const int value =
          counts(predicted.at(x, y, sample) - quarter(frame.at(x, y, sample)), scale.gain);
      expect(input.value(x, y, byte_of_sample[sample]) == value, "pack_neighbour");
      if (sample < 4) sad += std::abs(value);
    }
    expect(input.value(x, y, 5) == sad / 4, "pack_neighbour");
    expect(input.value(x, y, 7) == scale.side_info, "pack_neighbour");
    if (x < block_positions) first_block_sad += sad;
  }
  const int block_sad = kernels.block_sad(frame.rows(), predicted.rows(), scales[0].gain);
  expect(block_sad == first_block_sad, "block_sad");
}
const KernelCheck neighbour_check("video_filter/neighbour_input", /*rounds=*/4, check_neighbour);

/// The output changes only computed blocks, by its correction and weighted input.
void check_output(const FeatureKernels& kernels, Random& random) {
  const int frames = random.between(1, 5);
  const int spread = random_spread(random);
  Words input{input_words(frames)};
  Words output{correction_words + frames};
  for (Word& word : input.words) {
    word = 0;
    for (int half = 0; half < 2; ++half) {
      const int bytes = extreme(random, 1, 255) | extreme(random, 1, 255) << 8;
      word |= half == 0 ? pair(bytes, 0) : pair(0, bytes);
    }
  }
  for (Word& word : output.words) {
    const int low = extreme(random, -spread - 1, spread);
    word = pair(low, extreme(random, -spread - 1, spread));
  }
  OutputScale scales[blocks];
  for (OutputScale& scale : scales) {
    scale.computed = random.between(0, 3) != 0;
    scale.luma_gain = static_cast<std::int16_t>(extreme(random, 0, 18000));
    scale.chroma_gain = static_cast<std::int16_t>(extreme(random, 0, 18000));
  }
  Samples frame(random, spread);
  Samples filtered(random, spread);

  Samples expected = filtered;
  for (int x = 0; x < positions; ++x) {
    const OutputScale scale = scales[x / block_positions];
    for (int sample = 0; sample < 6 && scale.computed; ++sample) {
      const bool luma = sample < 4;
      int sum = luma ? half(output.at(x, 0, sample % 2), sample / 2)
                     : half(output.at(x, 0, 2), sample - 4);
      for (int f = 0; f < frames; ++f) {
        const int weight = half(output.at(x, 0, correction_words + f), luma ? 0 : 1);
        const int value = input.value(x, 0, first_byte_of_frame(f) + byte_of_sample[sample]);
        sum = saturate(sum + multiply_q15(256 * value, weight));
      }
      const int change = 4 * multiply_q15(sum, luma ? scale.luma_gain : scale.chroma_gain);
      expected.at(x, 0, sample) =
          static_cast<std::int16_t>(saturate(frame.at(x, 0, sample) + saturate(change)));
    }
  }
  kernels.apply_output(input.rows(), output.rows(), frames, frame.rows(), scales, blocks,
                       filtered.writable());
  expect(filtered.luma == expected.luma && filtered.chroma == expected.chroma, "apply_output");
}
const KernelCheck output_check("video_filter/output", /*rounds=*/8, check_output);

}  // namespace check::video_features_checks
