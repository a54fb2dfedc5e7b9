// Checks GDN as a single operator against its formula, and as a layer against the operator.
#include "pelnet/kernels/gdn.hpp"

#include <cfenv>
#include <cmath>

#include "pelnet/model/network.hpp"
#include "support/levels.hpp"

namespace {

template <class T>
struct GdnCase {
  static constexpr bool real = std::is_same_v<T, float>;
  int channels, positions;
  bool inverse;
  test::Buffer<T> x{channels, positions}, gamma{channels, channels};
  test::Array<std::conditional_t<real, float, std::int32_t>> beta{channels};
  test::Array<std::int32_t> exponent{channels};

  explicit GdnCase(test::Random& random)
      : channels(random.between(1, 21)),
        positions(random.between(1, 70)),
        inverse(random.between(0, 1) == 0) {
    const int most = 32767 >> random.between(0, 10);
    const double unit = real ? 1e-4 : 1;
    for (T& value : x.samples) value = T(unit * test::extreme(random, -most - 1, most));
    for (T& value : gamma.samples)
      value = T(unit * test::extreme(random, 0, 65535 / (channels + 2)));
    for (int c = 0; c < channels; ++c) {
      const int bits = random.between(10, 30);
      beta[c] = static_cast<typename decltype(beta)::value_type>(
          test::extreme(random, 1 << 9, 1 << bits) / (real ? 1e6 : 1));
      exponent[c] = (inverse ? -1 : 1) * (bits / 2 + random.between(-2, 2));
    }
  }

  double expected(int c, int at) const {
    double norm = beta[c];
    for (int j = 0; j < channels; ++j)
      norm += gamma.view().at(j, c) * std::pow(x.view().at(j, at), 2) / (real ? 1 : 65536);
    const double y = x.view().at(c, at) * std::pow(norm, inverse ? 0.5 : -0.5);
    return real ? y : std::clamp(std::ldexp(y, exponent[c]), -32768.0, 32767.0);
  }

  std::vector<T> run(pelnet::Isa isa) const {
    test::Buffer<T> y = x;
    std::vector<std::byte> scratch(pelnet::gdn_scratch_size(channels));
    using pelnet::detail::GdnDirection;
    const GdnDirection direction = inverse ? GdnDirection::inverse : GdnDirection::forward;
    REQUIRE_OK(pelnet::detail::run_gdn<T>(isa, direction, y.view(), weights(), y.view(), scratch));
    return y.samples;
  }

  auto weights() const {
    if constexpr (real) {
      return pelnet::FloatGdn{beta.data(), gamma.view()};
    } else {
      return pelnet::FixedGdn{beta.data(), gamma.view(), exponent.data()};
    }
  }

  /// The picture has one position in each row, so that the network's planar output has the
  /// operator's order.
  std::vector<T> run_as_layer() const {
    using namespace pelnet::detail;
    const auto tensor = [](Dtype type, const std::vector<int>& shape, const auto& values) {
      Tensor made{real ? Dtype::f32 : type, shape, {}};
      made.read(reinterpret_cast<const char*>(values.data()));
      return made;
    };
    ModelData data;
    const char* const type = real ? "f32" : "i16";
    data.layers = {{"in", {}, {{"op", "input"}, {"type", type}}, {{"channels", {channels}}}},
                   {"n",
                    {"in"},
                    {{"op", inverse ? "inverse_gdn" : "gdn"}, {"type", type}},
                    {{"channels", {channels}}}}};
    data.tensors = {{"n.beta", tensor(Dtype::i32, {channels}, beta)},
                    {"n.gamma", tensor(Dtype::i16, {channels, channels}, gamma.samples)},
                    {"n.exponent", tensor(Dtype::i32, {channels}, exponent)}};
    const auto network = pelnet::Network::create(pelnet::Model(data));
    REQUIRE_OK(network);
    std::vector<std::byte> scratch(network->scratch_size());
    std::vector<T> y(x.samples.size());
    REQUIRE_OK(network->run<T>({{x.samples.data(), channels, 1, positions}, channels, 1},
                               {{y.data(), channels, 1, positions}, channels, 1}, scratch));
    return y;
  }

  /// An integer may be off by its rounding, the seven bits that the product drops, and two steps of
  /// the least norm.
  void check(const std::vector<T>& y) const {
    double worst = 0;
    for (int i = 0; i < channels * positions; ++i) {
      const double want = expected(i % channels, i / channels);
      const double gain = std::abs(want) / std::max<double>(std::abs(x.samples[std::size_t(i)]), 1);
      const double allowed =
          real ? 1e-5 * std::abs(want) + 1e-30
               : 0.51 + gain / 100 + std::abs(want) * (2e-4 + 1.0 / beta[i % channels]);
      worst = std::max(worst, std::abs(y[std::size_t(i)] - want) / allowed);
    }
    CHECK(worst <= 1);
  }
};

}  // namespace

TEST_CASE_TEMPLATE("GDN and its inverse follow the formula on every level", T, float,
                   std::int16_t) {
  for (int round = 0; round < 40; ++round) {
    INFO("round " << round);
    test::Random random(static_cast<std::uint64_t>(round));
    const GdnCase<T> trial(random);
    const std::vector<T> layer = trial.run_as_layer();
    trial.check(layer);
    for (const pelnet::Isa isa : test::levels()) {
      if (trial.real) {
        trial.check(trial.run(isa));
      } else {
        std::fesetround(round % 2 == 0 ? FE_UPWARD : FE_TOWARDZERO);
        const std::vector<T> y = trial.run(isa);
        std::fesetround(FE_TONEAREST);
        CHECK((y == layer));
      }
    }
  }
}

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
