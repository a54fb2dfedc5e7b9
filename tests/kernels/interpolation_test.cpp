// The frame interpolator's kernels, but for the separable filter.
#include <cmath>

#include "pelnet/tools/interpolate/kernels/fusion.hpp"
#include "pelnet/tools/interpolate/kernels/matching.hpp"
#include "support/levels.hpp"

using namespace pelnet::detail;
using test::extreme;
using test::half;

TEST_CASE("comparing blocks") {
  test::on_every_level<MatchKernels>(12, [](const MatchKernels& k, test::Random& random) {
    constexpr int stride = 24, corner = stride + 1;
    test::Array<std::uint8_t> a(20 * stride), b = a;
    for (int i = 0; i < 20 * stride; ++i) {
      a[i] = static_cast<std::uint8_t>(extreme(random, 0, 255));
      b[i] = static_cast<std::uint8_t>(extreme(random, 0, 255));
    }
    const int fx = random.between(0, 7), fy = random.between(0, 7);
    int whole = 0, between = 0;
    test::Array<std::uint16_t> parts(16), slid = parts, own_parts = parts, own_slid = parts;
    for (int i = 0; i < 256; ++i) {
      const int x = i % 16, y = i / 16, at = corner + y * stride + x,
                error = std::abs(a[at] - b[at]);
      int moved = 0;
      for (int c = 0; c < 4; ++c) {
        const int by = c % 2 + c / 2 * stride;
        moved +=
            (c % 2 != 0 ? fx : 8 - fx) * (c / 2 != 0 ? fy : 8 - fy) * (a[at - by] - b[at + by]);
      }
      whole += error;
      between += std::abs(moved) / 4;
      parts[y / 4 * 4 + x / 4] = static_cast<std::uint16_t>(parts[y / 4 * 4 + x / 4] + error);
      const int sample = corner + y / 4 * stride + y % 4;
      slid[x] = static_cast<std::uint16_t>(slid[x] + std::abs(a[sample] - b[sample + x]));
    }
    k.parts(&a[corner], &b[corner], stride, own_parts.data());
    k.slide(&a[corner], &b[corner], stride, own_slid.data());
    CHECK(k.whole(&a[corner], &b[corner], stride) == whole);
    CHECK(k.between(&a[corner], &b[corner], stride, fx, fy) == between / 16);
    CHECK((own_parts == parts && own_slid == slid));
  });
}

TEST_CASE("samples of any depth become aligned ones") {
  test::on_every_level<MatchKernels>(12, [](const MatchKernels& k, test::Random& random) {
    const int depth = extreme(random, 8, 16);
    test::Array<std::uint16_t> deep(40);
    for (auto& sample : deep)
      sample = static_cast<std::uint16_t>(extreme(random, 0, 65535) >> random.between(0, 8));
    const std::vector<std::uint8_t> bytes(deep.begin(), deep.end());
    test::Array<std::int16_t> from_deep(32), from_bytes(32);
    k.widen16(deep.data(), 20, 2, depth, from_deep.data());
    k.widen8(bytes.data(), 20, 2, 8, from_bytes.data());
    int wrong = 0;
    for (int i = 0; i < 32; ++i) {
      const int sample = deep[i / 16 * 20 + i % 16], limited = std::min(sample, (1 << depth) - 1);
      wrong += from_deep[i] != (limited << 14 >> depth) - 8192 ||
                       from_bytes[i] != sample % 256 * 64 - 8192
                   ? 1
                   : 0;
    }
    CHECK(wrong == 0);
  });
}

TEST_CASE("resampling a patch") {
  test::on_every_level<MatchKernels>(24, [](const MatchKernels& k, test::Random& random) {
    using namespace interpolation;
    Surroundings in;
    Patch out;
    for (auto& row : in) {
      for (auto& sample : row) sample = static_cast<std::int16_t>(extreme(random, -8192, 8191));
    }
    const int phase_x = extreme(random, 0, 15), phase_y = extreme(random, 0, 15);
    k.resample(in, phase_x, phase_y, out);
    int wrong = 0;
    for (int i = 0; i < block * block; ++i) {
      int column = 64;
      for (int v = 0; v < taps; ++v) {
        int row = 64;
        for (int u = 0; u < taps; ++u)
          row += lanczos[phase_x][u] * in[i / block + v][i % block + u];
        column += lanczos[phase_y][v] * (row >> 7);
      }
      wrong += out[i / block][i % block] != column >> 7 ? 1 : 0;
    }
    CHECK(wrong == 0);
  });
}

TEST_CASE("the evidence of hypotheses, and their mixture") {
  test::on_every_level<FusionKernels>(8, [](const FusionKernels& k, test::Random& random) {
    constexpr int stride = 2 * max_lanes + 4;
    const int limit = 8191 >> random.between(0, 5);
    test::Array<Word> pairs(hypothesis_count * 4 * stride), out(evidence_planes * max_lanes);
    for (Word& w : pairs)
      w = test::pair(extreme(random, -limit, limit), extreme(random, -limit, limit));
    const auto at = [&](int h, int x, int y) -> const Word& {
      return pairs[(4 * h + 1 + y) * stride + 1 + x];
    };
    k.evidence({{&at(0, 0, 0), &at(1, 0, 0), &at(2, 0, 0), &at(3, 0, 0)}, stride}, max_lanes,
               out.data(), max_lanes);
    const auto mean = [](Word pair) { return (half(pair, 0) + half(pair, 1)) >> 1; };
    int wrong = 0;
    const auto expect = [&](int plane, int x, int byte, int value) {
      const int level =
          (7 * std::clamp(value, -256, 256) + 4 * std::clamp(value, -1280, 1280) + value + 64) >> 7;
      wrong +=
          (out[plane * max_lanes + x] >> 8 * byte & 255) != std::clamp(128 + level, 0, 255) ? 1 : 0;
    };
    for (int n = 0; n < hypothesis_count * max_lanes; ++n) {
      const int h = n / max_lanes, x = n % max_lanes;
      int around = 0, error = 0;
      for (int i = 0; i < 16; ++i)
        around += half(at(0, 2 * x + i % 4 - 1, i / 4 - 1), 0) +
                  half(at(0, 2 * x + i % 4 - 1, i / 4 - 1), 1);
      for (int i = 0; i < 4; ++i) {
        const Word own = at(h, 2 * x + i % 2, i / 2);
        error += std::abs(half(own, 0) - half(own, 1));
        const int off = mean(own) - mean(at(0, 2 * x + i % 2, i / 2));
        if (h == 3)
          expect(9, x, i, std::max(std::abs(off) - 8 * std::abs(half(own, 0) - half(own, 1)), 0));
        expect(1 + h, x, i, half(own, 0) - half(own, 1));
        expect(h == 0 ? 0 : 4 + h, x, i,
               mean(own) - (h == 0 ? around >> 5 : mean(at(0, 2 * x + i % 2, i / 2))));
      }
      expect(8, x, h, error / 4);
    }
    test::Array<Word> logits(max_lanes), values(max_lanes, -limit);
    for (Word& w : logits)
      w = test::pair(extreme(random, -32768, 32767), random.between(-9999, 9999));
    k.mix(pairs.data(), logits.data(), max_lanes, values.data());
    for (int x = 0; x < max_lanes; ++x) {
      const auto share = [&](int part) {
        return 1 / (1 + std::exp2(-half(logits[x], part) / 2048.0));
      };
      const double own = half(pairs[x], 1) + share(0) * (half(pairs[x], 0) - half(pairs[x], 1));
      wrong += std::abs(values[x] + limit - share(1) * (own + limit)) > 1 + limit / 200.0 ? 1 : 0;
    }
    CHECK(wrong == 0);
  });
}
