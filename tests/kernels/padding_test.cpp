#include <cmath>

#include "pelnet/kernels/steering.hpp"
#include "pelnet/tools/padder/kernels/pursuit.hpp"
#include "support/levels.hpp"

using namespace pelnet;
using namespace pelnet::detail;
using test::Array;
using test::Random;

namespace {

Steering any_steering(Random& random) {
  return {std::exp2(random.real(5)), std::exp2(random.real(4)), random.real(7),
          std::exp2(1.5F + random.real(2.5F)), random.between(1, 7)};
}

}  // namespace

TEST_CASE("steering weights follow their formula, with the same bits on every level") {
  for (int round = 0; round < 40; ++round) {
    Random random(static_cast<std::uint64_t>(round));
    const Steering s = any_steering(random);
    const SteeringKernel first = *SteeringKernel::create(s, {1, Isa::portable});
    for (const Isa isa : test::levels()) {
      const SteeringKernel kernel = *SteeringKernel::create(s, {1, isa});
      for (int dy = -s.radius; dy <= s.radius; ++dy) {
        for (int dx = -s.radius; dx <= s.radius; ++dx) {
          const double c = std::cos(double{s.angle}), n = std::sin(double{s.angle});
          const double along = c * dx + n * dy, across = c * dy - n * dx;
          const double form =
              s.scale * (s.elongation * along * along + across * across / s.elongation);
          const double expected = std::exp(-form / (2 * s.smoothing * s.smoothing));
          REQUIRE(std::abs(kernel.weight(dx, dy) - expected) <= 0.025 * expected + 7e-5);
          REQUIRE(kernel.weight(dx, dy) == first.weight(dx, dy));
        }
      }
    }
  }
  CHECK_ERROR(SteeringKernel::create({0}), "outside its range");
  CHECK_ERROR(SteeringKernel::create({1, 1, NAN}), "outside its range");
}

TEST_CASE("normalized convolution follows its formula, with the same bits on every level") {
  using Floats = test::Buffer<float>;
  for (int round = 0; round < 8; ++round) {
    Random random(static_cast<std::uint64_t>(round) + 100);
    const SteeringKernel kernel = *SteeringKernel::create(any_steering(random));
    const int width = random.between(1, round % 2 == 0 ? 140 : 9),
              height = random.between(1, round % 2 == 0 ? 9 : 140);
    Floats values(width, height), trust(width, height), first(0, 0);
    for (float& value : values.samples) value = random.real(4000);
    for (float& c : trust.samples) c = random.between(0, round) == 0 ? 0.5F + random.real(0.5F) : 0;
    for (const Isa isa : test::levels()) {
      const Context context{1 + round % 3, isa};
      std::vector<std::byte> scratch(normalized_convolution_scratch_size(context));
      Floats out(width, height), new_trust(width, height);
      REQUIRE_OK(normalized_convolution(values.view(), trust.view(), out.view(), new_trust.view(),
                                        kernel, scratch, context));
      if (isa != Isa::portable) {
        REQUIRE(out.samples == first.samples);
        continue;
      }
      first = out;
      for (int at = 0; at < width * height; ++at) {
        const int x = at % width, y = at / width, r = kernel.radius();
        double sum = 0, mass = 0, total = 0;
        for (int v = y - r; v <= y + r; ++v) {
          for (int u = x - r; u <= x + r; ++u) {
            const double weight = kernel.weight(u - x, v - y);
            total += weight;
            if (!values.view().contains({u, v, 1, 1})) continue;
            mass += weight * trust.view().at(u, v);
            sum += weight * trust.view().at(u, v) * values.view().at(u, v);
          }
        }
        REQUIRE(std::abs(out.view().at(x, y) - (mass > 0 ? sum / mass : values.view().at(x, y))) <
                0.3);
        REQUIRE(std::abs(new_trust.view().at(x, y) - mass / total) < 1e-4);
      }
    }
  }
}

TEST_CASE("block transforms match plain sums") {
  test::on_every_level<PursuitKernels>(8, [](const PursuitKernels& kernels, Random& random) {
    const int side = 4 << random.between(0, 3), area = side * side, count = std::min(area, 256);
    Array<std::int16_t> block(area);
    for (std::int16_t& sample : block)
      sample = static_cast<std::int16_t>(test::extreme(random, -4095, 4095));
    Array<Word> table(side < 16 ? area * area / 2 : 8 * side), out(count);
    for (Word& word : table)
      word = test::pair(random.between(-1024, 1024), random.between(-1024, 1024));
    const auto basis = [&](int k, int i) {
      return test::half(table[i / 2 * (side < 16 ? area : 16) + k], i % 2);
    };
    (side < 16 ? kernels.flat : kernels.separable)(block.data(), side < 16 ? area : side,
                                                   table.data(), out.data());
    for (int k = 0; k < count; ++k) {
      int sum = 0;
      for (int y = 0; y < side; ++y) {
        int row = 0;
        for (int x = 0; x < side; ++x)
          row += block[y * side + x] * (side < 16 ? basis(k, y * side + x) : basis(k % 16, x));
        sum += side < 16 ? row : ((row + 2048) >> 12) * basis(k / 16, y);
      }
      REQUIRE(out[k] == (side < 16 ? (sum + 8192) >> 14 : (sum + 2048) >> 12));
    }
  });
}

TEST_CASE("the pursuit proposes the change that gains most") {
  test::on_every_level<PursuitKernels>(30, [](const PursuitKernels& kernels, Random& random) {
    const int count = 16 << (2 * random.between(0, 2)), reach = 1 << random.between(2, 17);
    Array<float> to_level(count), to_cost(count);
    Array<Word> entry(count), levels(count), correlations(count), overlaps(count), proposals(count);
    const float change = random.real(2);
    const auto rate = [&](int k, int level) {
      int exponent = 0;
      const double fraction = std::frexp(std::abs(level), &exponent);
      return level == 0
                 ? 0
                 : entry[k] + 2 * (16 * (exponent - 1) + static_cast<int>(32 * fraction - 16));
    };
    const auto loss = [&](int k, int error) {
      const auto e = static_cast<float>(error);
      return static_cast<int>(std::min(e * e * to_cost[k], 1e9F));
    };
    Array<Word> expected(count), updated(count);
    int best = -1, most = 2;
    for (int k = 0; k < count; ++k) {
      to_level[k] = std::exp2(random.real(4));
      to_cost[k] = 0.04F / to_level[k];
      entry[k] = random.between(32, 130);
      levels[k] = reach < 64 ? 0 : random.between(-3, 3);
      correlations[k] = test::extreme(random, -reach, reach);
      overlaps[k] = random.between(-reach, reach);
      updated[k] = correlations[k] - static_cast<int>(static_cast<float>(overlaps[k]) * change);
      const int step =
          static_cast<int>(std::clamp(static_cast<float>(updated[k]) * to_level[k], -1e6F, 1e6F));
      const int ideal = levels[k] * 64 + step, nearest = floor_div(ideal + 32, 64);
      const int kept = loss(k, ideal - 64 * nearest) + rate(k, nearest), dropped = loss(k, ideal);
      expected[k] = kept < dropped ? nearest : 0;
      const int gain =
          std::min(loss(k, step) + rate(k, levels[k]) - std::min(kept, dropped), 1 << 22);
      if (gain > most) most = gain, best = k;
    }
    const PursuitState state{count, to_level.data(), to_cost.data(),      entry.data(),
                             32,    levels.data(),   correlations.data(), proposals.data()};
    CHECK(kernels.propose(state, overlaps.data(), change) == best);
    CHECK((correlations == updated));
    CHECK((proposals == expected));
  });
}
