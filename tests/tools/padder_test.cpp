#include "pelnet/tools/padder.hpp"

#include "check/support/levels.hpp"
#include "support/models.hpp"
#include "support/owned.hpp"
#include "support/support.hpp"

using namespace pelnet;
using Image = test::Owned<std::uint16_t>;
using Flags = test::Buffer<std::uint8_t>;

namespace {

/// One padder of each kind.
const std::vector<Padder>& padders() {
  static const std::vector<Padder> all = [] {
    const Result<Padder> steering = Padder::create(test::shipped("pad_policy"));
    REQUIRE_OK(steering);
    const Result<Padder> partition = Padder::create(test::shipped("pad_policy_v2"));
    REQUIRE_OK(partition);
    return std::vector{Padder::plain(),
                       *steering,
                       Padder::search(Standard::avc),
                       Padder::search(Standard::hevc),
                       Padder::search(Standard::vvc),
                       *partition,
                       *Padder::create(test::shipped("pad_policy_v2"), Standard::avc)};
  }();
  return all;
}

/// A mask of round active regions. They hold 9, since any value but 0 means active.
Flags blobs(int width, int height) {
  Flags mask(width, height);
  for (int y = 0; y < height; ++y) {
    for (int x = 0; x < width; ++x)
      mask.view().at(x, y) = std::sin(0.11 * x + 1) * std::cos(0.09 * y) > 0.3 ? 9 : 0;
  }
  return mask;
}

Image& textured(Image& image) {
  return image.paint(
      [&](int p, int x, int y) { return test::waves(p, x, y) * (1 << image.bit_depth); });
}

/// Pads a copy of `image` in place, with scratch full of bytes that must not matter.
Image padded(const Padder& padder, Image image, const Flags& mask, int qp = 32,
             const Context& context = {}) {
  std::vector<std::byte> scratch(padder.scratch_size(mask.width, mask.height, context),
                                 std::byte{0xa5});
  const long before = test::allocations();
  const Status status = padder.pad(image.view(), mask.view(), image.view(), qp, scratch, context);
  CHECK(test::allocations() == before);
  REQUIRE_OK(status);
  return image;
}

/// Returns `image` with its inactive samples set to `value`.
Image blanked(Image image, const Flags& mask, int value) {
  const Picture<std::uint16_t> picture = image.view();
  return image.paint([&](int p, int x, int y) {
    const auto& plane = picture.planes[p];
    const auto shift = [&](int luma, int own) {
      return p > 0 ? detail::subsampling(luma, own) : 0;
    };
    const detail::PlaneMask active{mask.view(), shift(mask.width, plane.width),
                                   shift(mask.height, plane.height)};
    return active.at(x, y) ? plane.at(x, y) : value;
  });
}

}  // namespace

TEST_CASE("active samples never change and inactive ones are never read, in any format") {
  test::Random random(3);
  // A negative shift gives luma alone.
  for (const auto& [shift_x, shift_y] : {std::pair{1, 1}, {1, 0}, {0, 0}, {2, 0}, {-1, 0}}) {
    for (const Padder& padder : padders()) {
      const int depth = random.between(8, 16);
      const int peak = (1 << depth) - 1;
      const int qp = test::extreme(random, 0, 63);
      const Flags mask = blobs(test::extreme(random, 1, 75), test::extreme(random, 1, 70));
      Image image(mask.width, mask.height, depth, shift_x, shift_y);
      image.paint([&](int, int, int) { return test::extreme(random, 0, peak); });
      const Image result = padded(padder, image, mask, qp);
      CHECK(blanked(result, mask, 0) == blanked(image, mask, 0));
      CHECK(padded(padder, blanked(image, mask, 65535), mask, qp) == result);
      for (const auto& plane : result.planes)
        CHECK(*std::max_element(plane.samples.begin(), plane.samples.end()) <= peak);
    }
  }
}

TEST_CASE("every instruction set and number of threads pads alike") {
  const Flags mask = blobs(136, 72);
  Image image(mask.width, mask.height);
  textured(image);
  for (const Padder& padder : padders()) {
    const Image expected = padded(padder, image, mask);
    for (const Isa isa : test::levels())
      CHECK(padded(padder, image, mask, 32, {3, isa}) == expected);
  }
}

TEST_CASE(
    "a full mask changes nothing, an empty one gives grey, and one sample fills the picture") {
  Image image(70, 40, 10);
  textured(image);
  Flags one(70, 40);
  one.view().at(0, 0) = 1;
  for (const Padder& padder : padders()) {
    CHECK(padded(padder, image, Flags(70, 40, 1)) == image);
    CHECK(padded(padder, image, Flags(70, 40)) == blanked(image, Flags(70, 40), 512));
  }
  CHECK(padded(Padder::plain(), image, one).planes[0].view().at(69, 39) ==
        image.planes[0].view().at(0, 0));
}

TEST_CASE("search continues stripes that the codec can predict, where a smooth fill cannot") {
  Image image(64, 64, 8, -1);
  image.paint([](int, int x, int) { return x % 8 < 4 ? 110 : 140; });
  Flags mask(64, 64);
  std::fill_n(mask.samples.begin(), 64 * 37, 1);
  // Rows from 37 on are inactive. This is the mean absolute error in the third of them.
  const auto error = [&](const Padder& padder) {
    Image result = padded(padder, image, mask, 30);
    int sum = 0;
    for (int x = 0; x < 64; ++x)
      sum += std::abs(result.planes[0].view().at(x, 39) - image.planes[0].view().at(x, 39));
    return sum / 64;
  };
  CHECK(error(Padder::plain()) > 8);
  for (const Standard standard : {Standard::avc, Standard::hevc, Standard::vvc})
    CHECK(error(Padder::search(standard)) < 4);
}

TEST_CASE("the next frame keeps the padding, except beside what changed") {
  const Flags mask = blobs(160, 64);
  Image image(mask.width, mask.height);
  textured(image);
  const Padder padder = Padder::search(Standard::hevc);
  Image first = padded(padder, image, mask);
  Image next = image;
  std::vector<std::byte> scratch(padder.scratch_size(mask.width, mask.height));
  // Makes `next` from `image`, with `change(x, y)` added to its luma, and pads it after `first`.
  const auto pad_next = [&](const auto& change) {
    next.paint([&](int p, int x, int y) {
      return image.view().planes[p].at(x, y) + (p == 0 ? change(x, y) : 0);
    });
    REQUIRE_OK(padder.pad_next(next.view(), mask.view(), first.view(), next.view(), 32, scratch));
  };
  // Counts the inactive luma samples in the columns [left, right) that differ between the frames.
  const auto renewed = [&](int left, int right) {
    int count = 0;
    for (int y = 0; y < mask.height; ++y) {
      for (int x = left; x < right; ++x) {
        if (mask.view().at(x, y) != 0) continue;
        if (next.planes[0].view().at(x, y) != first.planes[0].view().at(x, y)) ++count;
      }
    }
    return count;
  };

  // Slight noise changes active samples, but renews no padding.
  pad_next([](int x, int y) { return (x + y) % 3 - 1; });
  CHECK(blanked(next, mask, 0).planes[0].samples != blanked(first, mask, 0).planes[0].samples);
  CHECK(renewed(0, 160) == 0);

  // A change on the left renews the padding only there.
  pad_next([](int x, int /*y*/) { return x < 32 ? 20 : 0; });
  CHECK(renewed(0, 40) > 500);
  CHECK(renewed(48, 160) == 0);

  // A large change everywhere is a cut, after which all padding is the smooth fill.
  pad_next([](int /*x*/, int /*y*/) { return 30; });
  CHECK(next.planes[0].samples == padded(Padder::plain(), next, mask).planes[0].samples);
}

TEST_CASE("the last of many workers runs the policy within the scratch") {
  // The longest wavefront has a block for each of 8 workers.
  Flags mask(15 * 64, 8 * 64, 1);
  for (int row = 0; row < 8; ++row) mask.view().at((14 - 2 * row) * 64, row * 64) = 0;
  test::Owned<std::uint8_t> image(mask.width, mask.height);
  // This pool runs the last worker first, and that one then takes every block.
  const ParallelFor last_first = [](void* /*pool*/, int count, void (*task)(void*, int),
                                    void* data) {
    for (int worker = count - 1; worker >= 0; --worker) task(data, worker);
  };
  const Context context{8, Isa::automatic, last_first};
  const Result<Padder> padder = Padder::create(test::shipped("pad_policy_v2"));
  REQUIRE_OK(padder);
  constexpr std::ptrdiff_t guard_bytes = 1 << 16;
  constexpr std::byte guard{0x5a};
  const std::size_t size = padder->scratch_size(mask.width, mask.height, context);
  std::vector<std::byte> memory(size + guard_bytes, guard);
  REQUIRE_OK(
      padder->pad(image.view(), mask.view(), image.view(), 32, {memory.data(), size}, context));
  CHECK(std::count(memory.end() - guard_bytes, memory.end(), guard) == guard_bytes);
}

TEST_CASE("the padder names what is wrong") {
  test::Owned<std::uint8_t> image(16, 16);
  const Padder padder = Padder::plain();
  std::vector<std::byte> scratch(padder.scratch_size(16, 16));
  const Flags mask(16, 16);
  REQUIRE_OK(padder.pad(image.view(), mask.view(), image.view(), 30, scratch));
  CHECK_ERROR(padder.pad(image.view(), Flags(8, 8).view(), image.view(), 30, scratch),
              "the mask is 8x8");
  CHECK_ERROR(padder.pad(image.view(), mask.view(), image.view(), 64, scratch), "QP 64");
  CHECK_ERROR(padder.pad(image.view(), mask.view(), image.view(), 30, {scratch.data(), 99}),
              "scratch");
  detail::ModelData other = test::shipped("pad_policy").data();
  other.tool = "loop_filter";
  CHECK_ERROR(Padder::create(Model(other)), "not 'pad_policy'");
}
