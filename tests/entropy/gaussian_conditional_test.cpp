#include "pelnet/entropy/gaussian_conditional.hpp"

#include <cmath>

#include "support/support.hpp"

namespace gaussian_test {

using pelnet::GaussianConditional;
using pelnet::IntegerTable;
using pelnet::RangeDecoder;
using pelnet::RangeEncoder;
using Values = std::vector<std::int32_t>;

constexpr int unit = 1 << 20;
constexpr std::uint32_t three_and_escape[] = {0, 100, 200, 255, 256};

double scale_of_table(int index) { return 0.11 * std::pow(256 / 0.11, index / 63.0); }

double true_tail(double x) { return std::erfc(x / std::sqrt(2.0)) / 2; }

/// Returns the size of the stream in bits.
double round_trip(const IntegerTable& table, const Values& values) {
  std::vector<std::uint8_t> bytes(11 * values.size() + 1);
  RangeEncoder encoder(bytes.data(), bytes.size());
  for (const std::int32_t value : values) table.put(encoder, value);
  const auto size = encoder.finish();
  REQUIRE_OK(size);

  RangeDecoder decoder(bytes.data(), *size);
  Values decoded(values.size());
  for (std::int32_t& value : decoded) value = table.get(decoder);
  REQUIRE_OK(decoder.status());
  CHECK(decoded == values);
  return 8.0 * static_cast<double>(*size);
}

TEST_CASE("an integer table codes every 32-bit value, wherever its run lies") {
  Values values{INT32_MIN, INT32_MIN + 1, INT32_MIN + 3, INT32_MAX - 3, INT32_MAX};
  for (int bit = 0; bit < 31; ++bit) {
    for (int offset = -2; offset <= 2; ++offset) {
      values.push_back((1 << bit) + offset);
      values.push_back(offset - (1 << bit));
    }
  }
  for (const std::int32_t least : {INT32_MIN, -1, 7, INT32_MAX - 2})
    round_trip(*IntegerTable::create(three_and_escape, 4, least), values);
}

TEST_CASE("an escape costs its symbol, a sign and a gamma code") {
  const IntegerTable table = *IntegerTable::create(three_and_escape, 4, -1);
  CHECK(std::abs(round_trip(table, Values(1000, 2)) - 1000 * (8 + 1 + 1)) <= 8);
  CHECK(std::abs(round_trip(table, Values(1000, -6)) - 1000 * (8 + 1 + 5)) <= 8);
}

TEST_CASE("an integer table refuses what it cannot be") {
  constexpr std::uint32_t only_an_escape[] = {0, 256};
  CHECK(!IntegerTable::create(only_an_escape, 1, 0).ok());
  CHECK(!IntegerTable::create(three_and_escape, 3, 0).ok());
  CHECK(!IntegerTable::create(nullptr, 4, 0).ok());
  CHECK(!IntegerTable::create(three_and_escape, 4, INT32_MAX - 1).ok());
}

TEST_CASE("an endless gamma code gives a value in range, and the data's end is reported") {
  const IntegerTable table = *IntegerTable::create(three_and_escape, 4, -1);
  std::uint8_t bytes[16];
  RangeEncoder encoder(bytes, sizeof bytes);
  encoder.put_symbol(*pelnet::FrequencyTable::create(three_and_escape, 4), 3);
  encoder.put_bypass(0, 32);
  encoder.put_bypass(0, 8);
  RangeDecoder decoder(bytes, *encoder.finish());
  CHECK(table.get(decoder) == INT32_MAX);
  CHECK(!decoder.status().ok());
}

TEST_CASE("the normal tail in integers has the error that it states") {
  const pelnet::detail::NormalTail tail;
  constexpr std::uint64_t scale = 1000;
  double worst = 0;
  for (int value = 0; value < 8000; ++value) {
    const std::uint64_t own = tail.above(value, scale << pelnet::detail::gaussian_scale_bits);
    const double error =
        std::ldexp(static_cast<double>(own), -32) - true_tail((value + .5) / scale);
    worst = std::max(worst, std::abs(error));
  }
  CHECK(worst < 1e-6);
}

TEST_CASE("a scale takes the first table that is at least as wide") {
  const GaussianConditional gaussian = *GaussianConditional::create();
  const IntegerTable* const first = &gaussian.table(0, 1);
  for (int index = 0; index < 64; ++index) {
    const double scale = scale_of_table(index) * unit;
    CHECK(&gaussian.table(static_cast<int>(scale * 0.9999), unit) - first == index);
    CHECK(&gaussian.table(static_cast<int>(scale * 1.0001), unit) - first ==
          std::min(index + 1, 63));
  }
  CHECK(&gaussian.table(3, 2) == &gaussian.table(3000, 2000));
  CHECK(&gaussian.table(INT32_MIN, INT32_MAX) == first);
  CHECK(&gaussian.table(INT32_MAX, 1) - first == 63);
}

TEST_CASE("Gaussian values cost their information, with every table") {
  const GaussianConditional gaussian = *GaussianConditional::create();
  test::Random random(1);
  const auto uniform = [&] { return random.between(1, unit) / static_cast<double>(unit); };
  for (int index = 0; index < 64; ++index) {
    const double scale = scale_of_table(index);
    Values values(4000);
    double information = 0;
    for (std::int32_t& value : values) {
      // This is the method of Box and Muller.
      const double radius = std::sqrt(-2 * std::log(uniform()));
      const double normal = radius * std::cos(2 * std::acos(-1.0) * uniform());
      value = static_cast<std::int32_t>(std::lround(normal * scale));
      const double size = std::abs(value);
      information -= std::log2(true_tail((size - 0.5) / scale) - true_tail((size + 0.5) / scale));
    }
    const IntegerTable& table = gaussian.table(static_cast<int>(scale * 0.999 * unit), unit);
    CHECK(std::abs(round_trip(table, values) - information) < 0.005 * information + 16);
    round_trip(table, {INT32_MIN, -1537, -1536, -2, -1, 0, 1, 2, 1536, 1537, INT32_MAX});
  }
}

}  // namespace gaussian_test
