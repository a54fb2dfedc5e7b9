#include "pelnet/metrics/bd_rate.hpp"
#include "pelnet/metrics/iv_psnr.hpp"
#include "pelnet/metrics/ms_ssim.hpp"
#include "pelnet/metrics/spherical.hpp"
#include "support/support.hpp"

using namespace pelnet;
using doctest::Approx;
using Bytes = test::Buffer<std::uint8_t>;

namespace {

/// A pattern that is easy to repeat in another language.
Bytes stripes(int width, int height, int noise) {
  Bytes plane(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x) {
      plane.view().at(x, y) = static_cast<std::uint8_t>(
          (3 * x + 5 * y) % 200 + noise * ((x * x + 7 * y * y + x * y) / 5 % 11));
    }
  }
  return plane;
}

Picture<const std::uint8_t> grey(const Bytes& plane) { return {{plane.view()}, 8}; }

double similarity(const Bytes& a, const Bytes& b) {
  std::vector<std::byte> scratch(ms_ssim_scratch_size(a.width, a.height));
  const Result<double> score = ms_ssim(a.view(), b.view(), 8, scratch);
  REQUIRE_OK(score);
  return *score;
}

}  // namespace

TEST_CASE("PSNR holds the extremes of 16 bits") {
  const test::Buffer<std::uint16_t> black(300, 300, 0), white(300, 300, 65535);
  const Distortion d = *distortion(black.view(), white.view());
  CHECK(d.max_difference == 65535);
  CHECK(psnr(d.mse(), 16) == Approx(0));
  CHECK(psnr(1, 8) == Approx(48.1308036));
  CHECK(std::isinf(psnr(0, 8)));
  CHECK_ERROR(distortion(black.view(), white.view().crop({0, 0, 4, 4})), "300x300");
}

TEST_CASE("a mask counts a chroma sample if any of its luma samples is active") {
  Bytes mask(5, 3), a(3, 2), b(3, 2, 2);
  mask.view().at(1, 1) = mask.view().at(4, 2) = 7;
  b.view().at(2, 1) = 4;
  const Distortion d = *distortion(a.view(), b.view(), mask.view());
  CHECK(d.weight == 2);
  CHECK(d.mse() == 10);
  CHECK_ERROR(distortion(a.view(), b.view(), Bytes(40, 2).view()), "the mask is 40x2");
}

TEST_CASE("MS-SSIM matches pytorch-msssim, and takes any size") {
  CHECK(similarity(stripes(192, 176, 0), stripes(192, 176, 4)) ==
        Approx(0.967023655).epsilon(1e-5));
  for (const int side : {1, 2, 10, 11, 21, 33, 161}) {
    CHECK(similarity(stripes(side, 45, 1), stripes(side, 45, 1)) == Approx(1));
    const double score = similarity(stripes(side, 45, 0), stripes(side, 45, 4));
    CHECK((score > 0 && score < 0.999));
  }
}

TEST_CASE("Bjontegaard deltas match the bjontegaard package") {
  const std::vector<RatePoint> anchor{
      {9487.76, 40.037}, {4593.6, 38.615}, {2486.44, 36.845}, {1358.24, 34.851}};
  const std::vector<RatePoint> better{
      {1356.24, 34.987}, {2451.52, 36.97}, {9787.8, 40.121}, {4469, 38.651}};
  CHECK(*bd_rate(anchor, better) == Approx(-4.417485351).epsilon(1e-7));
  CHECK(*bd_quality(anchor, better) == Approx(0.119692785).epsilon(1e-7));
  CHECK(*bd_rate({{1, 30}, {4, 40}}, {{0.5, 30}, {2, 40}}) == Approx(-50));
  CHECK_ERROR(bd_rate(anchor, {{1, 30}}), "two points");
  CHECK_ERROR(bd_rate(anchor, {{1, 10}, {2, 20}}), "do not overlap");
  CHECK_ERROR(bd_rate(anchor, {{2, 36}, {1, 38}}), "does not rise");
  CHECK_ERROR(bd_rate(anchor, {{0, 36}, {1, 38}}), "above 0");
}

TEST_CASE("WS-PSNR and S-PSNR count error by its area on the sphere") {
  const double cap = (1 - std::sqrt(0.5)) / 2;  // above 45 degrees north
  for (const Projection projection : {Projection::erp, Projection::ssp}) {
    const bool erp = projection == Projection::erp;
    const Bytes a(erp ? 256 : 128, erp ? 128 : ssp_height(128));
    Bytes b = a;
    // For SSP this takes in the disc's inactive corners and the guard rows, which must not count.
    std::fill_n(b.samples.begin(), b.width * (erp ? 32 : 144), 10);
    CHECK(ws_distortion(grey(a), grey(b), 0, projection)->mse() == Approx(100 * cap).epsilon(2e-3));
    CHECK(s_distortion(grey(a), grey(b), 0, projection)->mse() == Approx(100 * cap).epsilon(2e-3));
  }
  const Bytes flat(64, 64);
  CHECK_ERROR(ws_distortion(grey(flat), grey(flat), 0, Projection::ssp), "6A+32");
  CHECK_ERROR(s_distortion(grey(flat), grey(flat), 1, Projection::erp), "no plane 1");
}

TEST_CASE("IV-PSNR forgives a shift of two samples and a small offset, and no more") {
  const auto dot = [](int x, int background) {
    Bytes plane(16, 16, static_cast<std::uint8_t>(background));
    plane.view().at(x, 8) = static_cast<std::uint8_t>(background + 100);
    return plane;
  };
  CHECK(std::isinf(*iv_psnr(grey(dot(5, 50)), grey(dot(7, 53)))));
  CHECK(*iv_psnr(grey(dot(5, 50)), grey(dot(8, 50))) == Approx(psnr(10000.0 / 256, 8)));
  CHECK(*iv_psnr(grey(dot(5, 50)), grey(dot(5, 55))) == Approx(psnr(4, 8)));
}
