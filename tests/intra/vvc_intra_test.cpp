#include "pelnet/tools/vvc_intra.hpp"

#include <fstream>
#include <nlohmann/json.hpp>

#include "support/support.hpp"

using pelnet::Neighbours;
using pelnet::VvcIntra;
using Samples = test::Buffer<std::uint16_t>;

namespace {

std::uint32_t crc32(const Samples& block) {
  std::uint32_t crc = ~0U;
  for (const std::uint16_t sample : block.samples) {
    crc ^= sample;
    for (int bit = 0; bit < 16; ++bit) crc = (crc >> 1) ^ ((crc & 1) != 0 ? 0xEDB88320U : 0);
  }
  return ~crc;
}

template <class T>
test::Buffer<T> noise(int side, int peak, std::uint64_t seed) {
  test::Random random(seed);
  test::Buffer<T> picture(side, side);
  for (T& sample : picture.samples) sample = static_cast<T>(random.between(0, peak));
  return picture;
}

template <class T>
std::vector<T> predict(const test::Buffer<T>& picture, const pelnet::Rect& block,
                       const Neighbours& neighbours, int bit_depth, int mode) {
  VvcIntra intra;
  test::Buffer<T> out(block.width, block.height);
  REQUIRE_OK(intra.gather(picture.view(), block, neighbours, bit_depth));
  REQUIRE_OK(intra.predict(out.view(), mode));
  return out.samples;
}

}  // namespace

TEST_CASE("VVC intra matches VVenC on every shape and mode" * doctest::skip(test::no_data())) {
  const auto cases = nlohmann::json::parse(std::ifstream(test::data_path("vvc_intra.json")));
  REQUIRE(cases.size() == 75);
  for (const auto& c : cases) {
    const int width = c["width"], height = c["height"];
    Samples picture(2 * width + 1, 2 * height + 1, c["corner"]);
    for (int x = 0; x < 2 * width; ++x) picture.view().at(x + 1, 0) = c["above"][std::size_t(x)];
    for (int y = 0; y < 2 * height; ++y) picture.view().at(0, y + 1) = c["left"][std::size_t(y)];
    for (int mode = 0; mode < VvcIntra::mode_count; ++mode) {
      Samples out(width, height);
      out.samples = predict(picture, {1, 1, width, height}, {true, true, width, height},
                            c["bit_depth"], mode);
      INFO(width, "x", height, " mode ", mode);
      CHECK(crc32(out) == c["crc32"][std::size_t(mode)].get<std::uint32_t>());
    }
  }
}

TEST_CASE("VVC intra at 16 bits is the 8-bit prediction, scaled and lifted") {
  const auto low = noise<std::uint8_t>(129, 255, 1);
  Samples high(129, 129);
  for (std::size_t i = 0; i < low.samples.size(); ++i)
    high.samples[i] = std::uint16_t(low.samples[i] * 257);
  for (const int side : {4, 16, 64}) {
    for (int mode = 0; mode < VvcIntra::mode_count; ++mode) {
      const auto a = predict(low, {1, 1, side, side}, {true, true, side, side}, 8, mode);
      const auto b = predict(high, {1, 1, side, side}, {true, true, side, side}, 16, mode);
      int worst = 0;
      for (std::size_t i = 0; i < a.size(); ++i)
        worst = std::max(worst, std::abs(a[i] * 257 - b[i]));
      CHECK(worst <= 2 * 257);
    }
  }
}

TEST_CASE("VVC intra carries the diagonal from the corner") {
  const auto picture = noise<std::uint16_t>(9, 65535, 2);
  const auto out = predict(picture, {1, 1, 4, 4}, {true, true, 4, 4}, 16, VvcIntra::diagonal);
  for (int i = 0; i < 16; ++i) {
    const int x = i % 4, y = i / 4;
    CHECK(out[std::size_t(i)] == picture.view().at(std::max(x - y, 0), std::max(y - x, 0)));
  }
}

TEST_CASE("VVC intra substitutes unavailable references") {
  const auto picture = noise<std::uint16_t>(24, 1023, 3);
  auto filled = picture;
  const auto f = filled.view();
  for (int y = 7; y < 24; ++y) f.at(7, y) = f.at(8, 7);
  for (int x = 19; x < 24; ++x) f.at(x, 7) = f.at(18, 7);
  for (int mode = 0; mode < VvcIntra::mode_count; ++mode) {
    CHECK(predict(picture, {8, 8, 8, 8}, {false, true, 3, 0}, 10, mode) ==
          predict(filled, {8, 8, 8, 8}, {true, true, 8, 8}, 10, mode));
    CHECK(predict(picture, {0, 0, 8, 8}, {}, 10, mode) == std::vector<std::uint16_t>(64, 512));
  }
}

TEST_CASE("VVC intra names what it cannot take, and allocates nothing") {
  const auto picture = noise<std::uint8_t>(32, 255, 4);
  test::Buffer<std::uint8_t> out(8, 8);
  VvcIntra intra;
  CHECK_ERROR(intra.predict(out.view(), 0), "gathered");
  CHECK_ERROR(intra.gather(picture.view(), {0, 0, 12, 8}, {}, 8), "not 12");
  CHECK_ERROR(intra.gather(picture.view(), {28, 0, 8, 8}, {}, 8), "outside");
  CHECK_ERROR(intra.gather(picture.view(), {0, 8, 8, 8}, {true, true, 0, 0}, 8), "neighbours");
  CHECK_ERROR(intra.gather(picture.view(), {24, 8, 8, 8}, {true, true, 1, 0}, 8), "neighbours");
  CHECK_ERROR(intra.gather(picture.view(), {0, 0, 8, 8}, {}, 10), "bit depth");
  const long before = test::allocations();
  const bool ok = intra.gather(picture.view(), {8, 8, 8, 8}, {true, true, 8, 0}, 8).ok() &&
                  intra.predict(out.view(), 40).ok();
  CHECK(test::allocations() == before);
  CHECK(ok);
  CHECK_ERROR(intra.predict(out.view(), 67), "mode 67");
  CHECK_ERROR(intra.predict(out.view().crop({0, 0, 4, 8}), 0), "4x8");
}
