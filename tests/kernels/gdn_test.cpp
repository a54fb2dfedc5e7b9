// Checks the public GDN operator on small examples.
#include "pelnet/kernels/gdn.hpp"

#include <cmath>

#include "support/support.hpp"

TEST_CASE("GDN by hand, and weights that it cannot take") {
  float x[] = {3, 4}, beta[] = {1, 4}, gamma[] = {0, 0.5F, 0, 0};
  const pelnet::Plane<float> matrix{x, 2, 2, 1};
  const pelnet::FloatGdn weights{beta, {gamma, 2, 2, 2}};
  std::vector<std::byte> scratch(pelnet::gdn_scratch_size(2));
  REQUIRE_OK(pelnet::gdn(matrix, weights, matrix, scratch));
  CHECK((x[0] == doctest::Approx(1) && x[1] == doctest::Approx(2)));
  REQUIRE_OK(pelnet::inverse_gdn(matrix, weights, matrix, scratch));
  CHECK((x[0] == doctest::Approx(std::sqrt(3)) && x[1] == doctest::Approx(4)));
  gamma[2] = -1;
  CHECK_ERROR(pelnet::gdn(matrix, weights, matrix, scratch), "channel 1 has a negative");
  beta[0] = 0;
  CHECK_ERROR(pelnet::gdn(matrix, weights, matrix, scratch), "channel 0 has a beta");
  CHECK_ERROR(pelnet::gdn(matrix, weights, matrix, {}), "scratch");

  std::int16_t whole[] = {300}, none[] = {0};
  const std::int32_t norm[] = {900}, exponent[] = {2};
  const pelnet::Plane<std::int16_t> one{whole, 1, 1, 1};
  REQUIRE_OK(pelnet::gdn(one, {norm, {none, 1, 1, 1}, exponent}, one, scratch));
  CHECK(whole[0] == 40);
}
