// The filter that each stripe of a compressed picture carries, without the networks.
#include "pelnet/tools/image_codec/filter_fit.hpp"
#include "tools/shared.hpp"

namespace {

using detail::image::FilterFeatures, detail::image::StripeFilter;

struct StripeRig {
  explicit StripeRig(int width) : features(width, arena), fit(arena) {}

  std::vector<std::byte> memory = std::vector<std::byte>(1 << 16, std::byte{0x55});
  detail::Arena arena{Scratch(memory)};
  FilterFeatures features;
  detail::image::FilterFit fit;
};

/// Computes one filtered sample as docs/reference/stream_formats.md defines it.
int filtered_sample(const StripeFilter& filter, const Picture<std::uint8_t>& in, int scale, int p,
                    int x, int y) {
  constexpr int axes[3][3] = {{1, 1, 1}, {1, 0, -1}, {1, -2, 1}};
  constexpr int taps[6][2] = {{1, 0}, {0, 1}, {1, 1}, {-1, 1}, {2, 0}, {0, 2}};
  std::vector<int> features;
  for (const auto& axis : axes) {
    const auto at = [&](int dx, int dy) {
      const int u = std::clamp(x + dx, 0, in.width() - 1);
      const int v = std::clamp(y + dy, 0, in.height() - 1);
      int sum = 0;
      for (int c = 0; c < 3; ++c) sum += axis[c] * (in.planes[c % in.plane_count()].at(u, v) - 128);
      return sum;
    };
    for (const int limit : {9999, scale / 4}) {
      for (const auto& [dx, dy] : taps) {
        features.push_back(std::clamp(at(dx, dy) - at(0, 0), -limit, limit) +
                           std::clamp(at(-dx, -dy) - at(0, 0), -limit, limit));
      }
    }
    features.push_back(at(0, 0) >> 2);
  }
  features.push_back(32);
  int sum = 128;
  for (int axis = 0; axis < 3; ++axis) {
    for (std::size_t k = 0; k < features.size(); ++k)
      sum += axes[axis][p] * filter.weights[axis][k] * features[k];
  }
  return std::clamp(in.planes[p].at(x, y) + (sum >> 8), 0, 255);
}

}  // namespace

TEST_CASE("a stripe's filter survives its syntax, and in place gives the defined samples") {
  test::Random random(3);
  for (const auto [width, height, shift, most] :
       {std::array{1, 1, 0, 9}, {131, 7, 0, 9}, {5, 9, -1, 30}, {9, 2, 0, 511}}) {
    StripeFilter sent, received;
    for (auto& weights : sent.weights) {
      for (std::int16_t& weight : weights)
        weight = static_cast<std::int16_t>(random.between(-most, most));
    }
    std::uint8_t bytes[StripeFilter::most_bytes];
    RangeEncoder encoder(bytes, sizeof bytes);
    sent.code(detail::image::BitWriter{encoder});
    const auto size = encoder.finish();
    REQUIRE_OK(size);
    RangeDecoder decoder(bytes, *size);
    received.code(detail::image::BitReader{decoder});

    const Bytes before(width, height, shift, 0), after(width, height, shift, 0);
    const bool extreme = most > 100;
    before.each([&](int p, int x, int y, std::uint8_t& sample) {
      sample =
          static_cast<std::uint8_t>(extreme ? 255 * random.between(0, 1) : random.between(90, 130));
      after.view.planes[p].at(x, y) = sample;
    });
    received.apply(after.view, 43, StripeRig(width).features);
    int wrong = 0;
    after.each([&](int p, int x, int y, std::uint8_t sample) {
      wrong += sample != filtered_sample(sent, before.view, 43, p, x, y) ? 1 : 0;
    });
    CHECK(wrong == 0);
  }
}

TEST_CASE("the encoder's filter undoes a blur and a cast, and is empty where it cannot help") {
  for (const int shift : {0, -1}) {
    const Bytes source(70, 40, shift, 0), decoded(70, 40, shift, 0);
    const StripeRig rig(70);
    const auto choose = [&] {
      return rig.fit.choose<std::uint8_t>(source.view, decoded.view, 16, rig.features);
    };
    source.paint();
    decoded.paint();
    CHECK(choose().empty());

    decoded.each([&](int p, int x, int y, std::uint8_t& sample) {
      const auto at = [&](int u) { return source.view.planes[p].at(std::clamp(u, 0, 69), y); };
      sample = static_cast<std::uint8_t>((at(x - 1) + 6 * at(x) + at(x + 1) + 4) / 8 + 3 - 2 * p);
    });
    const double blurred = decoded.squared_error(source);
    choose().apply(decoded.view, 16, rig.features);
    CHECK(decoded.squared_error(source) < blurred / 10);
  }
}
