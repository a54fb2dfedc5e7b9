// The frame interpolator's matching and fusion kernels, against plain references. The separable
// filter has a file of its own.
#include <algorithm>
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/kernels/matching.hpp"

namespace check::interpolation_checks {

using namespace pelnet::detail;

/// Two random match areas, with room for what the kernels read around them.
struct MatchAreas {
  static constexpr int stride = 24;
  static constexpr int size = 20 * stride;

  Array<std::uint8_t> first = Array<std::uint8_t>(size);
  Array<std::uint8_t> second = Array<std::uint8_t>(size);

  explicit MatchAreas(Random& random) {
    for (int i = 0; i < size; ++i) {
      first[i] = static_cast<std::uint8_t>(extreme(random, 0, 255));
      second[i] = static_cast<std::uint8_t>(extreme(random, 0, 255));
    }
  }

  const std::uint8_t& a(int x, int y) const { return first[(y + 1) * stride + x + 1]; }
  const std::uint8_t& b(int x, int y) const { return second[(y + 1) * stride + x + 1]; }

  /// The SAD of the square at (left, top), with `b` read `shift` columns further right.
  int sad(int left, int top, int side, int shift = 0) const {
    int sum = 0;
    for (int y = top; y < top + side; ++y) {
      for (int x = left; x < left + side; ++x) sum += std::abs(a(x, y) - b(x + shift, y));
    }
    return sum;
  }

  int fractional_sad(int fx, int fy) const {
    const int weights_x[] = {8 - fx, fx};
    const int weights_y[] = {8 - fy, fy};
    int sum = 0;
    for (int y = 0; y < 16; ++y) {
      for (int x = 0; x < 16; ++x) {
        int difference = 0;
        for (const int v : {0, 1}) {
          for (const int u : {0, 1})
            difference += weights_x[u] * weights_y[v] * (a(x - u, y - v) - b(x + u, y + v));
        }
        sum += std::abs(difference) / 4;
      }
    }
    return sum / 16;
  }
};

/// Random pairs for one row of squares of each hypothesis, with a margin of one sample.
struct HypothesisPairs {
  static constexpr int stride = 2 * max_lanes + 4;

  Array<Word> words = Array<Word>(hypothesis_count * 4 * stride);

  HypothesisPairs(Random& random, int limit) {
    for (Word& word : words)
      word = pair(extreme(random, -limit, limit), extreme(random, -limit, limit));
  }

  const Word& at(int h, int x, int y) const { return words[(4 * h + 1 + y) * stride + 1 + x]; }

  /// The next two take sample `i`, in raster order, of a square.
  int value(int h, int square, int i) const {
    const Word pair = at(h, 2 * square + i % 2, i / 2);
    return (half(pair, 0) + half(pair, 1)) >> 1;
  }
  int difference(int h, int square, int i) const {
    const Word pair = at(h, 2 * square + i % 2, i / 2);
    return half(pair, 0) - half(pair, 1);
  }

  int local_mean(int square) const {
    int sum = 0;
    for (int y = -1; y < 3; ++y) {
      for (int x = 2 * square - 1; x < 2 * square + 3; ++x)
        sum += half(at(best_hypothesis, x, y), 0) + half(at(best_hypothesis, x, y), 1);
    }
    return sum >> 5;
  }

  /// One byte of the evidence before companding, by the table in kernels/fusion.hpp.
  int evidence(int plane, int square, int byte) const {
    const int best = value(best_hypothesis, square, byte);
    if (plane == 0) return best - local_mean(square);
    if (plane <= 4) return difference(plane - 1, square, byte);
    if (plane <= 7) return value(plane - 4, square, byte) - best;
    if (plane == 8) {
      int sad = 0;
      for (int i = 0; i < 4; ++i) sad += std::abs(difference(byte, square, i));
      return sad / 4;
    }
    const int deviation = value(zero_motion_hypothesis, square, byte) - best;
    const int own_difference = difference(zero_motion_hypothesis, square, byte);
    return std::max(std::abs(deviation) - 8 * std::abs(own_difference), 0);
  }
};

int companded(int value) {
  const int sum = 7 * std::clamp(value, -256, 256) + 4 * std::clamp(value, -1280, 1280) + value;
  return std::clamp(128 + ((sum + 64) >> 7), 0, 255);
}

void check_sads(const MatchKernels& kernels, Random& random) {
  const MatchAreas areas(random);
  const std::uint8_t* const a = &areas.a(0, 0);
  const std::uint8_t* const b = &areas.b(0, 0);
  const int fx = random.between(0, 7);
  const int fy = random.between(0, 7);
  expect(kernels.sad(a, b, MatchAreas::stride) == areas.sad(0, 0, 16), "sad");
  expect(kernels.fractional_sad(a, b, MatchAreas::stride, fx, fy) == areas.fractional_sad(fx, fy),
         "fractional_sad");

  Array<std::uint16_t> parts(16);
  Array<std::uint16_t> sliding(16);
  kernels.part_sads(a, b, MatchAreas::stride, parts.data());
  kernels.sliding_sads(a, b, MatchAreas::stride, sliding.data());
  for (int i = 0; i < 16; ++i) {
    expect(parts[i] == areas.sad(i % 4 * 4, i / 4 * 4, 4), "part_sads");
    expect(sliding[i] == areas.sad(0, 0, 4, i), "sliding_sads");
  }
}
const KernelCheck sads_check("interpolate/sads", /*rounds=*/12, check_sads);

/// Samples of any depth become aligned ones.
void check_widening(const MatchKernels& kernels, Random& random) {
  constexpr int rows = 2;
  constexpr int stride = 20;
  const int depth = extreme(random, 8, 16);
  Array<std::uint16_t> deep(rows * stride);
  for (auto& sample : deep)
    sample = static_cast<std::uint16_t>(extreme(random, 0, 65535) >> random.between(0, 8));
  const std::vector<std::uint8_t> bytes(deep.begin(), deep.end());
  Array<std::int16_t> from_deep(rows * 16);
  Array<std::int16_t> from_bytes(rows * 16);
  kernels.widen16(deep.data(), stride, rows, depth, from_deep.data());
  kernels.widen8(bytes.data(), stride, rows, 8, from_bytes.data());
  for (int i = 0; i < rows * 16; ++i) {
    const int sample = deep[i / 16 * stride + i % 16];
    const int limited = std::min(sample, (1 << depth) - 1);
    expect(from_deep[i] == (limited << 14 >> depth) - 8192, "widen16");
    expect(from_bytes[i] == sample % 256 * 64 - 8192, "widen8");
  }
}
const KernelCheck widening_check("interpolate/widening", /*rounds=*/12, check_widening);

void check_resampling(const MatchKernels& kernels, Random& random) {
  using namespace interpolation;
  Surroundings in;
  for (auto& row : in) {
    for (auto& sample : row) sample = static_cast<std::int16_t>(extreme(random, -8192, 8191));
  }
  const int phase_x = extreme(random, 0, 15);
  const int phase_y = extreme(random, 0, 15);
  Patch out;
  kernels.resample(in, phase_x, phase_y, out);
  for (int y = 0; y < block; ++y) {
    for (int x = 0; x < block; ++x) {
      int column = 64;
      for (int v = 0; v < taps; ++v) {
        int row = 64;
        for (int u = 0; u < taps; ++u) row += lanczos[phase_x][u] * in[y + v][x + u];
        column += lanczos[phase_y][v] * (row >> 7);
      }
      expect(out[y][x] == column >> 7, "resample");
    }
  }
}
const KernelCheck resampling_check("interpolate/resampling", /*rounds=*/24, check_resampling);

void check_evidence(const FusionKernels& kernels, Random& random) {
  const int limit = 8191 >> random.between(0, 5);
  const HypothesisPairs pairs(random, limit);
  HypothesisRows rows{{}, HypothesisPairs::stride};
  for (int h = 0; h < hypothesis_count; ++h) rows.pairs[h] = &pairs.at(h, 0, 0);
  Array<Word> out(evidence_planes * max_lanes);
  kernels.evidence(rows, max_lanes, out.data(), max_lanes);
  for (int plane = 0; plane < evidence_planes; ++plane) {
    for (int square = 0; square < max_lanes; ++square) {
      for (int byte = 0; byte < 4; ++byte) {
        const int made = out[plane * max_lanes + square] >> 8 * byte & 255;
        expect(made == companded(pairs.evidence(plane, square, byte)), "evidence");
      }
    }
  }
}
const KernelCheck evidence_check("interpolate/evidence", /*rounds=*/8, check_evidence);

/// Mixing a hypothesis in follows the logistic function.
void check_mixing(const FusionKernels& kernels, Random& random) {
  const int limit = 8191 >> random.between(0, 5);
  const HypothesisPairs pairs(random, limit);
  const int start = -limit;
  Array<Word> values(max_lanes, start);
  Array<Word> logits(max_lanes);
  for (Word& word : logits)
    word = pair(extreme(random, -32768, 32767), random.between(-9999, 9999));
  kernels.mix(pairs.words.data(), logits.data(), max_lanes, values.data());
  const auto logistic = [](int logit) { return 1 / (1 + std::exp2(-logit / 2048.0)); };
  for (int x = 0; x < max_lanes; ++x) {
    const int first = half(pairs.words[x], 0);
    const int second = half(pairs.words[x], 1);
    const double prediction = second + logistic(half(logits[x], 0)) * (first - second);
    const double expected = start + logistic(half(logits[x], 1)) * (prediction - start);
    expect(std::abs(values[x] - expected) <= 1 + limit / 200.0, "mix");
  }
}
const KernelCheck mixing_check("interpolate/mixing", /*rounds=*/8, check_mixing);

}  // namespace check::interpolation_checks
