// Checks the float kernels, and the public operators that use them.
#include <cmath>

#include "pelnet/kernels/operators.hpp"
#include "support/levels.hpp"

using namespace pelnet;
using test::Array;
using test::Random;

TEST_CASE("float kernels on any length") {
  test::on_every_level<detail::FloatKernels>(20, [](const detail::FloatKernels& k, Random& random) {
    const int n = random.between(1, 50);
    const float limit = random.between(0, 1) == 0 ? 3.0F : 200.0F;
    Array<float> a(n), b(n), rectified(n), sigmoids(n), probabilities(n);
    for (int i = 0; i < n; ++i) {
      a[i] = random.real(limit);
      b[i] = random.real(1);
    }
    Array<float> summed = b;
    k.add_scaled(a.data(), 0.5F, n, summed.data());
    k.prelu(a.data(), b.data(), n, rectified.data());
    k.sigmoid(a.data(), n, sigmoids.data());
    k.softmax(a.data(), n, probabilities.data());
    double dot = 0, norm = 0, total = 0, error = 0;
    for (int i = 0; i < n; ++i) {
      dot += double{a[i]} * b[i];
      norm += std::abs(a[i] * b[i]);
      total += std::exp(double{a[i]});
    }
    for (int i = 0; i < n; ++i) {
      const double x = a[i];
      error += std::abs(summed[i] - (b[i] + x / 2)) / limit +
               std::abs(rectified[i] - (x < 0 ? x * b[i] : x)) / limit +
               std::abs(sigmoids[i] - 1 / (1 + std::exp(-x))) +
               std::abs(probabilities[i] - std::exp(x) / total);
    }
    CHECK(std::abs(k.dot(a.data(), b.data(), n) - dot) <= 1e-6 * norm);
    CHECK(error <= 1e-6 * n);
  });
}

TEST_CASE("the public operators compute their formulas and check their shapes") {
  const float x[] = {1, -2, 3, 4}, weights[] = {1, 10, 100, 1000}, bias[] = {0.5F, 0};
  float y[4] = {};
  const ConstMatrix square{x, 2, 2, 2};
  const Matrix out{y, 2, 2, 2};
  REQUIRE_OK(dense<Isa::portable>(square, {weights, 2, 2, 2}, bias, out));
  CHECK((y[0] == -18.5F && y[1] == -1900 && y[2] == 43.5F && y[3] == 4300));
  REQUIRE_OK(convolution({x, 1, 1, 4}, Window{2, 2, 2, 2, {0, 0, 1, 1}}, {weights, 4, 4, 1},
                         nullptr, {y, 1, 1, 4}));
  CHECK((y[0] == 4281 && y[1] == 398 && y[2] == 43 && y[3] == 4));
  REQUIRE_OK(prelu(square, weights, out));
  CHECK((y[0] == 1 && y[1] == -20));
  REQUIRE_OK(sigmoid(square, out));
  CHECK(y[1] == doctest::Approx(0.119203));
  REQUIRE_OK(softmax(square, out));
  CHECK(y[3] == doctest::Approx(0.731059));
  std::vector<std::byte> scratch(attention_scratch_size(2));
  REQUIRE_OK(attention(square, square, square, out, scratch));
  CHECK(y[0] == doctest::Approx(1 + 2 / (1 + std::exp(10 / std::sqrt(2.0)))));

  CHECK_ERROR(dense(square, {weights, 4, 4, 1}, bias, out), "expected 2 rows of 2");
  CHECK_ERROR(attention(square, square, square, out, {}), "scratch");
  CHECK_ERROR(
      supported(Isa::neon) ? softmax<Isa::avx2>(square, out) : softmax<Isa::neon>(square, out),
      "not available");
}
