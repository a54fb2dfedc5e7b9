// Checks GDN as a single operator against its formula, and as a layer against the operator.
#include "pelnet/kernels/gdn.hpp"

#include <cfenv>
#include <cmath>

#include "check/kernels/kernel_check.hpp"
#include "pelnet/model/network.hpp"

namespace check::gdn_checks {

template <class T>
struct GdnCase {
  static constexpr bool real = std::is_same_v<T, float>;
  int channels, positions;
  bool inverse;
  Buffer<T> x{channels, positions}, gamma{channels, channels};
  Array<std::conditional_t<real, float, std::int32_t>> beta{channels};
  Array<std::int32_t> exponent{channels};

  explicit GdnCase(Random& random)
      : channels(random.between(1, 21)),
        positions(random.between(1, 70)),
        inverse(random.between(0, 1) == 0) {
    const int most = 32767 >> random.between(0, 10);
    const double unit = real ? 1e-4 : 1;
    for (T& value : x.samples) value = T(unit * extreme(random, -most - 1, most));
    for (T& value : gamma.samples) value = T(unit * extreme(random, 0, 65535 / (channels + 2)));
    for (int c = 0; c < channels; ++c) {
      const int bits = random.between(10, 30);
      beta[c] = static_cast<typename decltype(beta)::value_type>(
          extreme(random, 1 << 9, 1 << bits) / (real ? 1e6 : 1));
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
    Buffer<T> y = x;
    std::vector<std::byte> scratch(pelnet::gdn_scratch_size(channels));
    using pelnet::detail::GdnDirection;
    const GdnDirection direction = inverse ? GdnDirection::inverse : GdnDirection::forward;
    expect_ok(pelnet::detail::run_gdn<T>(isa, direction, y.view(), weights(), y.view(), scratch));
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
      Tensor made;
      made.type = real ? Dtype::f32 : type;
      made.shape = shape;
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
    std::vector<T> y(x.samples.size());
    if (!expect_ok(network.status())) return y;
    std::vector<std::byte> scratch(network->scratch_size());
    expect_ok(network->run<T>({{x.samples.data(), channels, 1, positions}, channels, 1},
                              {{y.data(), channels, 1, positions}, channels, 1}, scratch));
    return y;
  }

  /// An integer may be off by its rounding, the seven bits that the product drops, and two steps of
  /// the least norm.
  bool follows_formula(const std::vector<T>& y) const {
    for (int i = 0; i < channels * positions; ++i) {
      const double want = expected(i % channels, i / channels);
      const double gain = std::abs(want) / std::max<double>(std::abs(x.samples[std::size_t(i)]), 1);
      const double allowed =
          real ? 1e-5 * std::abs(want) + 1e-30
               : 0.51 + gain / 100 + std::abs(want) * (2e-4 + 1.0 / beta[i % channels]);
      const bool close = std::abs(y[std::size_t(i)] - want) <= allowed;
      if (!close) return false;
    }
    return true;
  }
};

void check_floats(Random& random) {
  const GdnCase<float> trial(random);
  expect(trial.follows_formula(trial.run_as_layer()), "the layer in floats");
  on_each_level([&](pelnet::Isa isa) { expect(trial.follows_formula(trial.run(isa)), "floats"); });
}
const KernelCheck floats_check("gdn/floats", /*rounds=*/40, check_floats);

void check_integers(Random& random) {
  const GdnCase<std::int16_t> trial(random);
  const std::vector<std::int16_t> layer = trial.run_as_layer();
  expect(trial.follows_formula(layer), "the layer in integers");
  on_each_level([&](pelnet::Isa isa) {
    const std::vector<std::int16_t> y = trial.run(isa);
    expect(trial.follows_formula(y) && y == layer, "integers");
    // The host's rounding mode must not matter. WebAssembly and soft floats have only one.
#if defined(FE_UPWARD) && defined(FE_TOWARDZERO) && !defined(__wasm__)
    for (const int mode : {FE_UPWARD, FE_TOWARDZERO}) {
      std::fesetround(mode);
      const bool same = trial.run(isa) == y;
      std::fesetround(FE_TONEAREST);
      expect(same, "integers in another rounding mode");
    }
#endif
  });
}
const KernelCheck integers_check("gdn/integers", /*rounds=*/40, check_integers);

}  // namespace check::gdn_checks
