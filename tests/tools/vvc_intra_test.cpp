#include "pelnet/tools/vvc_intra.hpp"

#include <fstream>
#include <sstream>

#include "pelnet/entropy/checksum.hpp"
#include "support/support.hpp"

using pelnet::Neighbours;
using pelnet::VvcIntra;
using Samples = test::Buffer<std::uint16_t>;

namespace {

template <class T>
std::uint32_t crc_of(const std::vector<T>& values) {
  return pelnet::detail::crc32(0, reinterpret_cast<const std::uint8_t*>(values.data()),
                               values.size() * sizeof(T));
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

TEST_CASE("VVC intra matches VVenC on every shape and mode") {
  std::ifstream cases(test::source_path("tests/data/vvc_intra.txt"));
  int count = 0;
  for (std::string line; std::getline(cases, line);) {
    if (line[0] == '#') continue;
    int width = 0, height = 0, bit_depth = 0;
    std::uint32_t expected = 0;
    std::string digits;
    std::istringstream(line) >> width >> height >> bit_depth >> std::hex >> expected >> digits;
    const auto reference = [&](int i) {
      return std::uint16_t(std::stoi(digits.substr(std::size_t(3 * i), 3), nullptr, 16));
    };
    Samples picture(2 * width + 1, 2 * height + 1, reference(0));
    for (int x = 1; x <= 2 * width; ++x) picture.view().at(x, 0) = reference(x);
    for (int y = 1; y <= 2 * height; ++y) picture.view().at(0, y) = reference(2 * width + y);
    std::vector<std::uint32_t> crcs(VvcIntra::mode_count);
    for (int mode = 0; mode < VvcIntra::mode_count; ++mode)
      crcs[std::size_t(mode)] = crc_of(
          predict(picture, {1, 1, width, height}, {true, true, width, height}, bit_depth, mode));
    INFO(width, "x", height, " at ", bit_depth, " bits");
    CHECK(crc_of(crcs) == expected);
    ++count;
  }
  CHECK(count == 75);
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
