// Checks the 16-bit kernels other than convolution against plain references.
#include <algorithm>
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/kernels/dense.hpp"
#include "pelnet/kernels/rows.hpp"
#include "pelnet/tools/depth_intra/kernels/fields.hpp"
#include "pelnet/tools/depth_intra/kernels/sigmoid.hpp"
#include "pelnet/tools/depth_intra/kernels/softmax.hpp"

namespace check::fixed_point_checks {

using namespace pelnet::detail;

int dot(Word a, Word b) { return half(a, 0) * half(b, 0) + half(a, 1) * half(b, 1); }

/// The softmax is near the real one, and has the same bits on every level.
void check_softmax(const SoftmaxKernels& kernels, Random& random) {
  const int planes = random.between(1, 32), width = random.between(1, 48),
            stride = 48 + random.between(0, 5);
  const int limit = 32767 >> random.between(0, 8);
  const Array<Word> scores = random_pairs(random, planes * stride, limit),
                    offsets = random_pairs(random, planes * stride, limit);
  Array<Word> out(planes * 48), same(planes * 48);
  kernels.softmax({scores.data(), offsets.data(), stride, planes, width, out.data(), 48});
  table_at<SoftmaxKernels>(baseline_level())
      .softmax({scores.data(), offsets.data(), stride, planes, width, same.data(), 48});
  double error = 0;
  int differences = 0;
  for (int x = 0; x < width; ++x) {
    const auto power = [&](int key) {
      const int at = key / 2 * stride;
      return std::exp2(
          std::clamp(half(scores[at + x], key % 2) + half(offsets[at], key % 2), -32768, 32767) /
          256.0);
    };
    double sum = 0;
    for (int key = 0; key < 2 * planes; ++key) sum += power(key);
    for (int key = 0; key < 2 * planes; ++key) {
      error = std::max(error,
                       std::abs(half(out[key / 2 * 48 + x], key % 2) / 32768.0 - power(key) / sum));
      differences += out[key / 2 * 48 + x] != same[key / 2 * 48 + x] ? 1 : 0;
    }
  }
  expect(error < 0.003 && differences == 0, "softmax");
}
const KernelCheck softmax_check("depth_intra/softmax", /*rounds=*/20, check_softmax);

/// This tries every input.
void check_sigmoid(const SigmoidKernels& kernels, Random& /*random*/) {
  Array<Word> in(65536), out(65536), same(65536);
  for (int i = 0; i < 65536; ++i) in[i] = pair(i - 32768, i * 77);
  kernels.sigmoid(in.data(), 65536, 0, 65535, out.data());
  table_at<SigmoidKernels>(baseline_level()).sigmoid(in.data(), 65536, 0, 65535, same.data());
  double error = 0;
  for (int i = 0; i < 65536; ++i)
    error = std::max(error, std::abs(out[i] / 65535.0 - 1 / (1 + std::exp2((32768 - i) / 256.0))));
  expect(error < 0.001 && out == same, "sigmoid");
}
const KernelCheck sigmoid_check("depth_intra/sigmoid", /*rounds=*/1, check_sigmoid);

/// The first panel is left out, and the last may be narrow.
void check_dense(const DenseKernels& kernels, Random& random) {
  const int words = random.between(1, 60);
  const int outputs = narrow_dense_panel * random.between(3, 6);
  const Word least_sum = random.between(0, 1) == 0 ? 0 : INT32_MIN;
  const Array<Word> in = random_pairs(random, words, 32767);
  const Array<Word> weights = random_pairs(random, words * outputs, 127);
  Array<Word> bias(outputs);
  Array<Word> multiplier(outputs);
  for (Word& b : bias) b = random.between(-100000, 100000);
  for (Word& m : multiplier) m = random.between(-500, 500);

  const auto output = [&](int o) {
    const int start = o / dense_panel * dense_panel;
    const int width = std::min(dense_panel, outputs - start);
    const int lane = (o - start) / 2 + o % 2 * width / 2;
    int sum = bias[start + lane];
    for (int i = 0; i < words; ++i) sum += dot(in[i], weights[start * words + i * width + lane]);
    const int product = (std::max<int>(sum, least_sum) >> 8) * multiplier[start + lane];
    return std::clamp<int>((product + 512) >> 10, INT16_MIN, INT16_MAX);
  };
  Array<Word> expected((outputs + dense_panel) / 2);
  for (int o = dense_panel; o < outputs; o += 2) expected[o / 2] = pair(output(o), output(o + 1));

  const DenseLayer layer{weights.data(), bias.data(),          multiplier.data(), words, 8, 10,
                         least_sum,      outputs / dense_panel};
  Array<Word> out((outputs + dense_panel) / 2);
  kernels.dense(layer, in.data(), /*first_panel=*/1, ceil_div(outputs, dense_panel) - 1,
                out.data());
  expect(out == expected, "dense");
}
const KernelCheck dense_check("engine/dense", /*rounds=*/20, check_dense);

void check_fields(const FieldKernels& kernels, Random& random) {
  const Array<Word> basis = random_pairs(random, 3 * 32, 4096),
                    c = random_pairs(random, 9, 8000 >> random.between(0, 5));
  const Word* planes[3] = {&basis[0], &basis[32], &basis[64]};
  const FieldBlock block{
      planes, 3, c.data(), 32, random.between(0, 65535), extreme(random, 1, 65535), 65535};
  Array<Word> out(32), expected(32);
  kernels.render(block, out.data());
  for (int i = 0; i < 32; ++i) {
    std::int64_t f[3] = {2048, 2048, 128};
    const auto faded = [&](int h) {
      return (half(basis[i], h) * half(basis[64 + i], h) + 16384) >> 15;
    };
    const Word words[3] = {basis[i], basis[32 + i], pair(faded(0), faded(1))};
    for (int n = 0; n < 9; ++n) f[n / 3] += dot(words[n % 3], c[n]);
    const std::int64_t y =
        (f[0] + (f[1] >> 12) * std::clamp<std::int64_t>(f[2] >> 8, 0, 4096)) >> 12;
    expected[i] = std::clamp(
        block.centre + static_cast<int>(
                           (std::clamp<std::int64_t>(y, -32000, 32000) * block.range + 2048) >> 12),
        0, 65535);
  }
  expect(out == expected, "render");
}
const KernelCheck fields_check("depth_intra/fields", /*rounds=*/10, check_fields);

void check_rows(const RowKernels& kernels, Random& random) {
  const int count = 16 * random.between(1, 3), peak = (1 << random.between(8, 16)) - 1;
  const Array<Word> a = random_pairs(random, count, 32767), b = random_pairs(random, count, 32767);
  Array<Word> both(2 * count), even(count), odd(count), scaled(count);
  kernels.zip(a.data(), b.data(), count, both.data());
  kernels.unzip(both.data(), count, even.data(), odd.data());
  expect(even == a && odd == b, "zip or unzip");

  Array<std::uint16_t> samples(2 * count);
  for (auto& sample : samples)
    sample = static_cast<std::uint16_t>(extreme(random, 0, 65535) >> random.between(0, 8));
  Array<std::uint16_t> sums = samples;
  const Scaling scaling{(peak + 1) / 2, random.between(0, 32767), random.between(8, 16)};
  kernels.from_samples(samples.data(), count, scaling, peak, scaled.data());
  kernels.add_to_samples(a.data(), count, scaling, peak, sums.data());
  const auto scale = [&](int x) {
    return (x * scaling.factor + (1 << scaling.shift >> 1)) >> scaling.shift;
  };
  for (int i = 0; i < 2 * count; ++i) {
    const int expected =
        std::clamp(scale(std::min<int>(samples[i], peak) - scaling.centre), -32768, 32767);
    expect(both[i] == (i % 2 == 0 ? a : b)[i / 2], "zip");
    expect(half(scaled[i / 2], i % 2) == expected, "from_samples");
    const int sum = samples[i] + scale(half(a[i / 2], i % 2));
    expect(sums[i] == std::clamp(sum, 0, peak), "add_to_samples");
  }
}
const KernelCheck rows_check("engine/rows", /*rounds=*/10, check_rows);

}  // namespace check::fixed_point_checks
