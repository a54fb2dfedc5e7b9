// The padder's kernels against plain references: steering weights, normalized convolution, the
// block transforms and matching pursuit.
#include <algorithm>
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/kernels/steering.hpp"
#include "pelnet/tools/padder/kernels/pursuit.hpp"

namespace check::padding_checks {

using namespace pelnet;
using namespace pelnet::detail;

using Floats = Buffer<float>;

Steering any_steering(Random& random) {
  Steering steering;
  steering.scale = std::exp2(random.real(5));
  steering.elongation = std::exp2(random.real(4));
  steering.angle = random.real(7);
  steering.smoothing = std::exp2(1.5F + random.real(2.5F));
  steering.radius = random.between(1, 7);
  return steering;
}

double steering_weight(const Steering& s, int dx, int dy) {
  const double cosine = std::cos(double{s.angle});
  const double sine = std::sin(double{s.angle});
  const double along = cosine * dx + sine * dy;
  const double across = cosine * dy - sine * dx;
  const double form = s.scale * (s.elongation * along * along + across * across / s.elongation);
  return std::exp(-form / (2 * s.smoothing * s.smoothing));
}

struct Convolved {
  double value;
  double confidence;
};

Convolved convolve_at(const Plane<const float>& values, const Plane<const float>& confidence,
                      const SteeringKernel& kernel, int x, int y) {
  const int radius = kernel.radius();
  double all_weights = 0;
  double confident_weights = 0;
  double sum = 0;
  for (int v = y - radius; v <= y + radius; ++v) {
    for (int u = x - radius; u <= x + radius; ++u) {
      const double weight = kernel.weight(u - x, v - y);
      all_weights += weight;
      if (!values.contains({u, v, 1, 1})) continue;
      confident_weights += weight * confidence.at(u, v);
      sum += weight * confidence.at(u, v) * values.at(u, v);
    }
  }
  const double value = confident_weights > 0 ? sum / confident_weights : values.at(x, y);
  return {value, confident_weights / all_weights};
}

Array<std::int16_t> any_residual(Random& random, int side) {
  Array<std::int16_t> block(side * side);
  for (std::int16_t& sample : block)
    sample = static_cast<std::int16_t>(extreme(random, -4095, 4095));
  return block;
}

/// A random table of a transform, in the kernels' layout.
struct TransformTable {
  int outputs;
  Array<Word> words;

  TransformTable(Random& random, int inputs, int output_count)
      : outputs(output_count), words(inputs / 2 * output_count) {
    for (Word& word : words) word = pair(random.between(-1024, 1024), random.between(-1024, 1024));
  }

  int factor(int output, int input) const {
    return half(words[input / 2 * outputs + output], input % 2);
  }
};

/// The costs of one coefficient, in sixteenths of a bit.
struct CoefficientCosts {
  static constexpr int doubling_cost = 32;

  int unit_level_cost;
  float to_cost;

  /// The logarithm is in Q4, and linear between powers of two.
  int rate(int level) const {
    if (level == 0) return 0;
    int exponent = 0;
    const double fraction = std::frexp(std::abs(level), &exponent);
    const int log2 = 16 * (exponent - 1) + static_cast<int>(32 * fraction - 16);
    return unit_level_cost + log2 * doubling_cost / 16;
  }

  int distortion(int error) const {
    const auto e = static_cast<float>(error);
    return static_cast<int>(std::min(e * e * to_cost, 1e9F));
  }
};

struct Proposal {
  int level;
  int gain;
};

/// `wanted_change` is in Q6.
Proposal best_proposal(const CoefficientCosts& costs, int level, float wanted_change) {
  const int change = static_cast<int>(std::clamp(wanted_change, -1e6F, 1e6F));
  const int ideal = level * 64 + change;
  const int nearest = floor_div(ideal + 32, 64);
  const int cost_of_nearest = costs.distortion(ideal - 64 * nearest) + costs.rate(nearest);
  const int cost_of_zero = costs.distortion(ideal);
  const int present_cost = costs.distortion(change) + costs.rate(level);
  const int gain = present_cost - std::min(cost_of_nearest, cost_of_zero);
  return {cost_of_nearest < cost_of_zero ? nearest : 0, std::min(gain, 1 << 22)};
}

void check_steering(Random& random) {
  const Steering s = any_steering(random);
  const SteeringKernel baseline = *SteeringKernel::create(s, {1, baseline_level()});
  on_each_level([&](Isa isa) {
    const SteeringKernel kernel = *SteeringKernel::create(s, {1, isa});
    for (int dy = -s.radius; dy <= s.radius; ++dy) {
      for (int dx = -s.radius; dx <= s.radius; ++dx) {
        const double expected = steering_weight(s, dx, dy);
        expect(std::abs(kernel.weight(dx, dy) - expected) <= 0.025 * expected + 7e-5, "steer");
        expect(kernel.weight(dx, dy) == baseline.weight(dx, dy), "steer");
      }
    }
  });
}
const KernelCheck steering_check("padder/steering", /*rounds=*/40, check_steering);

/// A wide plane or a tall one, whose confident samples may be sparse.
struct NormalizedCase {
  SteeringKernel kernel;
  Floats values{0, 0};
  Floats confidence{0, 0};

  explicit NormalizedCase(Random& random) : kernel(*SteeringKernel::create(any_steering(random))) {
    const int long_side = random.between(1, 140);
    const int short_side = random.between(1, 9);
    const bool wide = random.between(0, 1) == 0;
    values = wide ? Floats(long_side, short_side) : Floats(short_side, long_side);
    confidence = values;
    const int sparseness = extreme(random, 0, 7);
    for (float& value : values.samples) value = random.real(4000);
    for (float& c : confidence.samples)
      c = random.between(0, sparseness) == 0 ? 0.5F + random.real(0.5F) : 0;
  }

  NormalizedCase convolved(const Context& context) const {
    NormalizedCase out = *this;
    std::vector<std::byte> scratch(normalized_convolution_scratch_size(context));
    expect_ok(normalized_convolution(values.view(), confidence.view(), out.values.view(),
                                     out.confidence.view(), kernel, scratch, context));
    return out;
  }
};

void check_normalized(Random& random) {
  const NormalizedCase in(random);
  const int threads = random.between(1, 3);
  const NormalizedCase baseline = in.convolved({1, baseline_level()});
  on_each_level([&](Isa isa) {
    const NormalizedCase out = in.convolved({threads, isa});
    bool right = out.values.samples == baseline.values.samples;
    for (int y = 0; y < in.values.height; ++y) {
      for (int x = 0; x < in.values.width; ++x) {
        const Convolved plain =
            convolve_at(in.values.view(), in.confidence.view(), in.kernel, x, y);
        right = right && std::abs(out.values.view().at(x, y) - plain.value) < 0.3;
        right = right && std::abs(out.confidence.view().at(x, y) - plain.confidence) < 1e-4;
      }
    }
    expect(right, "weigh or convolve");
  });
}
const KernelCheck normalized_check("padder/normalized_convolution", /*rounds=*/12,
                                   check_normalized);

/// The transform of small blocks is a matrix product.
void check_matrix_transform(const PursuitKernels& kernels, Random& random) {
  for (const int side : {4, 8}) {
    const int count = side * side;
    const Array<std::int16_t> block = any_residual(random, side);
    const TransformTable table(random, count, count);
    Array<Word> out(count);
    kernels.matrix_transform(block.data(), count, table.words.data(), out.data());
    for (int k = 0; k < count; ++k) {
      int sum = 0;
      for (int i = 0; i < count; ++i) sum += block[i] * table.factor(k, i);
      expect(out[k] == (sum + 8192) >> 14, "matrix_transform");
    }
  }
}
const KernelCheck matrix_transform_check("padder/small_transform", /*rounds=*/4,
                                         check_matrix_transform);

/// The transform of large blocks goes by rows and then by columns.
void check_separable_transform(const PursuitKernels& kernels, Random& random) {
  constexpr int kept = 16;
  for (const int side : {16, 32}) {
    const Array<std::int16_t> block = any_residual(random, side);
    const TransformTable table(random, side, kept);
    Array<Word> out(kept * kept);
    kernels.separable_transform(block.data(), side, table.words.data(), out.data());
    for (int k = 0; k < kept * kept; ++k) {
      int sum = 0;
      for (int y = 0; y < side; ++y) {
        int row = 0;
        for (int x = 0; x < side; ++x) row += block[y * side + x] * table.factor(k % kept, x);
        sum += ((row + 2048) >> 12) * table.factor(k / kept, y);
      }
      expect(out[k] == (sum + 2048) >> 12, "separable_transform");
    }
  }
}
const KernelCheck separable_transform_check("padder/large_transform", /*rounds=*/2,
                                            check_separable_transform);

/// The pursuit proposes the change that gains most.
void check_pursuit(const PursuitKernels& kernels, Random& random) {
  const int count = 16 << (2 * random.between(0, 2));
  const int limit = 1 << random.between(2, 17);
  const float change = random.real(2);
  Array<float> to_level(count);
  Array<float> to_cost(count);
  Array<Word> unit_level_cost(count);
  Array<Word> levels(count);
  Array<Word> correlations(count);
  Array<Word> gram_row(count);
  for (int k = 0; k < count; ++k) {
    to_level[k] = std::exp2(random.real(4));
    to_cost[k] = 0.04F / to_level[k];
    unit_level_cost[k] = random.between(32, 130);
    // Small correlations and no levels make the case in which nothing gains.
    levels[k] = limit < 64 ? 0 : random.between(-3, 3);
    correlations[k] = extreme(random, -limit, limit);
    gram_row[k] = random.between(-limit, limit);
  }

  Array<Word> expected_correlations(count);
  Array<Word> expected_proposals(count);
  int expected_index = PursuitKernels::no_gain;
  int largest_gain = 2;  // Up to this, a gain counts as none.
  for (int k = 0; k < count; ++k) {
    const int correlation =
        correlations[k] - static_cast<int>(static_cast<float>(gram_row[k]) * change);
    const Proposal proposal = best_proposal({unit_level_cost[k], to_cost[k]}, levels[k],
                                            static_cast<float>(correlation) * to_level[k]);
    expected_correlations[k] = correlation;
    expected_proposals[k] = proposal.level;
    if (proposal.gain <= largest_gain) continue;
    largest_gain = proposal.gain;
    expected_index = k;
  }

  Array<Word> proposals(count);
  const PursuitState state{count,
                           to_level.data(),
                           to_cost.data(),
                           unit_level_cost.data(),
                           CoefficientCosts::doubling_cost,
                           levels.data(),
                           correlations.data(),
                           proposals.data()};
  expect(kernels.propose(state, gram_row.data(), change) == expected_index, "propose");
  expect(correlations == expected_correlations && proposals == expected_proposals, "propose");
}
const KernelCheck pursuit_check("padder/pursuit", /*rounds=*/30, check_pursuit);

}  // namespace check::padding_checks
