// The kernels around the video filter's networks, against plain references on every ISA level.
#include "pelnet/tools/video_filter/kernels/features.hpp"

#include <algorithm>
#include <array>

#include "support/levels.hpp"

namespace features_test {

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
  test::Array<std::int16_t> luma{20 * stride};
  test::Array<std::int16_t> chroma{10 * stride};

  Samples(test::Random& random, int spread) {
    for (auto* plane : {&luma, &chroma}) {
      for (std::int16_t& value : *plane)
        value = static_cast<std::int16_t>(test::extreme(random, -spread - 1, spread));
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

struct Words {
  int planes;
  test::Array<Word> words{block_positions * planes * positions};

  FeatureRows rows() { return {words.data(), positions, std::ptrdiff_t{planes} * positions}; }
  Word at(int x, int y, int plane) const { return words[(y * planes + plane) * positions + x]; }
  int value(int x, int y, int byte) const {
    return (at(x, y, byte / 4) >> (8 * (byte % 4)) & 255) - 128;
  }
};

int random_spread(test::Random& random) { return random.between(0, 1) == 0 ? 900 : INT16_MAX; }

std::array<InputScale, blocks> random_scales(test::Random& random) {
  std::array<InputScale, blocks> scales{};
  for (InputScale& scale : scales) {
    scale.gain = static_cast<std::int16_t>(test::extreme(random, 0, 8000));
    scale.side_info = static_cast<std::int16_t>(test::extreme(random, -127, 127));
  }
  return scales;
}

int local_mean(Samples& frame, int x, int y, int sample) {
  const int first = sample < 4 ? 0 : sample;
  const int count = sample < 4 ? 4 : 1;
  int sum = 0;
  for (int dy = -1; dy <= 1; ++dy) {
    for (int dx = -1; dx <= 1; ++dx) {
      const int weight = (2 - std::abs(dx)) * (2 - std::abs(dy)) * q15_one / (4 * 16 * count);
      for (int k = first; k < first + count; ++k)
        sum += multiply_q15(frame.at(x + dx, y + dy, k), weight);
    }
  }
  return sum;
}

TEST_CASE("the current frame's input is its samples less their local mean") {
  test::on_every_level<FeatureKernels>(4, [](const FeatureKernels& kernels, test::Random& random) {
    Samples frame(random, random_spread(random));
    const auto scales = random_scales(random);
    Words input{words_per_frame};
    kernels.pack_current(frame.rows(), scales.data(), blocks, input.rows());
    const auto grid = [](int place) { return (place + 1) % 4 < 2 ? 4 : -4; };
    for (int i = 0; i < block_positions * positions; ++i) {
      const int x = i % positions;
      const int y = i / positions;
      const InputScale scale = scales[static_cast<std::size_t>(x / block_positions)];
      for (int sample = 0; sample < 6; ++sample) {
        const int detail = quarter(frame.at(x, y, sample)) - local_mean(frame, x, y, sample);
        const int gain = sample < 4 ? scale.gain : chroma_emphasis * scale.gain;
        REQUIRE(input.value(x, y, byte_of_sample[sample]) == counts(detail, gain));
      }
      REQUIRE(input.value(x, y, 5) == scale.side_info);
      REQUIRE(input.value(x, y, 7) == grid(x) + grid(y));
    }
  });
}

TEST_CASE("a neighbour's input is its difference from the current frame") {
  test::on_every_level<FeatureKernels>(4, [](const FeatureKernels& kernels, test::Random& random) {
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
        REQUIRE(input.value(x, y, byte_of_sample[sample]) == value);
        if (sample < 4) sad += std::abs(value);
      }
      REQUIRE(input.value(x, y, 5) == sad / 4);
      REQUIRE(input.value(x, y, 7) == scale.side_info);
      if (x < block_positions) first_block_sad += sad;
    }
    REQUIRE(kernels.block_sad(frame.rows(), predicted.rows(), scales[0].gain) == first_block_sad);
  });
}

TEST_CASE("the output changes only computed blocks, by its correction and weighted input") {
  test::on_every_level<FeatureKernels>(8, [](const FeatureKernels& kernels, test::Random& random) {
    const int frames = random.between(1, 5);
    const int spread = random_spread(random);
    Words input{words_per_frame * frames};
    Words output{correction_words + frames};
    for (Word& word : input.words) {
      word = 0;
      for (int half = 0; half < 2; ++half) {
        const int pair = test::extreme(random, 1, 255) | test::extreme(random, 1, 255) << 8;
        word |= half == 0 ? test::pair(pair, 0) : test::pair(0, pair);
      }
    }
    for (Word& word : output.words) {
      const int low = test::extreme(random, -spread - 1, spread);
      word = test::pair(low, test::extreme(random, -spread - 1, spread));
    }
    OutputScale scales[blocks];
    for (OutputScale& scale : scales) {
      scale.computed = random.between(0, 3) != 0;
      scale.luma_gain = static_cast<std::int16_t>(test::extreme(random, 0, 18000));
      scale.chroma_gain = static_cast<std::int16_t>(test::extreme(random, 0, 18000));
    }
    Samples frame(random, spread);
    Samples filtered(random, spread);

    Samples expected = filtered;
    for (int x = 0; x < positions; ++x) {
      const OutputScale scale = scales[x / block_positions];
      for (int sample = 0; sample < 6 && scale.computed; ++sample) {
        const bool luma = sample < 4;
        int sum = luma ? test::half(output.at(x, 0, sample % 2), sample / 2)
                       : test::half(output.at(x, 0, 2), sample - 4);
        for (int f = 0; f < frames; ++f) {
          const int weight = test::half(output.at(x, 0, correction_words + f), luma ? 0 : 1);
          const int value = input.value(x, 0, 8 * f + byte_of_sample[sample]);
          sum = saturate(sum + multiply_q15(256 * value, weight));
        }
        const int change = 4 * multiply_q15(sum, luma ? scale.luma_gain : scale.chroma_gain);
        expected.at(x, 0, sample) =
            static_cast<std::int16_t>(saturate(frame.at(x, 0, sample) + saturate(change)));
      }
    }
    kernels.apply_output(input.rows(), output.rows(), frames, frame.rows(), scales, blocks,
                         filtered.writable());
    REQUIRE(filtered.luma == expected.luma);
    REQUIRE(filtered.chroma == expected.chroma);
  });
}

}  // namespace features_test
