#include "pelnet/tools/interpolate/kernels/separable.hpp"

#include <algorithm>

#include "support/levels.hpp"

using namespace pelnet::detail;
using test::extreme;
using test::half;

TEST_CASE("adaptive separable convolution") {
  test::on_every_level<SeparableKernels>(12, [](const SeparableKernels& k, test::Random& random) {
    const int count = random.between(1, 48), stride = 52 + random.between(0, 7),
              limit = 32767 >> random.between(0, 6);
    test::Array<Word> samples(5 * stride), kernels(separable_planes * 48), out(48), shares(48);
    for (Word& w : samples)
      w = test::pair(extreme(random, -8192, 8191), extreme(random, -8192, 8191));
    for (Word& w : kernels)
      w = test::pair(extreme(random, -limit, limit), extreme(random, -limit, limit));
    k.filter({&samples[2 * stride + 2], stride, kernels.data(), 48, count}, out.data(),
             shares.data());

    // Sums wrap at 32 bits, which only absurd kernels reach.
    const auto narrow = [](std::int64_t sum) {
      return std::clamp(static_cast<std::int32_t>(sum + 2048) >> 12, -32768, 32767);
    };
    int wrong = 0;
    for (int x = 0; x < count; ++x) {
      const int share = std::clamp(8 * half(kernels[8 * 48 + x], 0) + 16384, 1, 32767);
      std::int64_t mixed = 16384;
      for (const int picture : {0, 1}) {
        std::int64_t taps[2][5] = {{0, 0, 4096}, {0, 0, 4096}}, column = 0;
        for (int i = 0; i < 8; ++i) {
          auto& line = taps[i / 4];
          const std::int64_t tap = line[i % 4 + i % 4 / 2] = half(kernels[i * 48 + x], picture);
          line[2] = std::clamp<std::int64_t>(line[2] - tap, -32768, 32767);
        }
        for (int v = 0; v < 5; ++v) {
          std::int64_t row = 0;
          for (int h = 0; h < 5; ++h)
            row += taps[0][h] * half(samples[v * stride + x + h], picture);
          column += taps[1][v] * narrow(row);
        }
        mixed += std::int64_t{narrow(column)} * (picture == 0 ? share : 32768 - share);
      }
      wrong += out[x] != mixed >> 15 || shares[x] != share ? 1 : 0;
    }
    CHECK(wrong == 0);
  });
}
