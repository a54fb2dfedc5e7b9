// Checks the public operators on floats.
#include <cmath>

#include "pelnet/kernels/operators.hpp"
#include "pelnet/kernels/steering.hpp"
#include "support/support.hpp"

using namespace pelnet;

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

TEST_CASE("a steering kernel refuses parameters outside their ranges") {
  CHECK_ERROR(SteeringKernel::create({0}), "outside its range");
  CHECK_ERROR(SteeringKernel::create({1, 1, NAN}), "outside its range");
}
