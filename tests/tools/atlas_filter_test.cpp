#include "pelnet/tools/atlas_filter.hpp"

#include "check/support/levels.hpp"
#include "pelnet/metrics/psnr.hpp"
#include "support/models.hpp"
#include "support/owned.hpp"
#include "support/support.hpp"

using namespace pelnet;
using Image = test::Owned<std::uint16_t>;
using Flags = test::Buffer<std::uint8_t>;

namespace {

const AtlasFilter& shipped_filter() {
  static const Result<AtlasFilter> filter =
      AtlasFilter::create(test::shipped("atlas_filter"), test::shipped("loop_filter"));
  REQUIRE_OK(filter);
  return *filter;
}

Flags occupy(int width, int height, std::initializer_list<Rect> areas) {
  Flags mask(width, height);
  for (const Rect& r : areas) {
    for (int y = r.y; y < r.y + r.height; ++y) std::fill_n(&mask.view().at(r.x, y), r.width, 255);
  }
  return mask;
}

Image noisy(int width, int height, int depth = 8, int shift_x = 1, int shift_y = 1) {
  test::Random random(1);
  return Image(width, height, depth, shift_x, shift_y).paint([&](int p, int x, int y) {
    return (test::waves(p, x, y) + random.real(0.03F)) * (1 << depth);
  });
}

Image filtered(Image in, const Flags& mask, const Rect& basic = {}, const Context& context = {}) {
  Image out = in;
  out.paint([](int, int, int) { return 65535; });
  std::vector<std::byte> scratch(shipped_filter().scratch_size(context));
  const long before = test::allocations();
  const Status status =
      shipped_filter().apply(in.view(), mask.view(), out.view(), basic, 42, scratch, context);
  CHECK(test::allocations() == before);
  REQUIRE_OK(status);
  return out;
}

double mse_of_plane(Image a, Image b, int plane, const Mask& mask = {}) {
  return distortion(a.view().planes[plane], b.view().planes[plane], mask)->mse();
}

}  // namespace

TEST_CASE("the atlas filter writes every sample and changes only occupied ones, in any format") {
  const Flags mask = occupy(141, 135, {{3, 5, 21, 30}, {120, 127, 21, 8}});
  for (const auto& [shift_x, shift_y] : {std::pair{1, 1}, {1, 0}, {0, 0}, {2, 0}, {-1, 0}}) {
    Image in = noisy(141, 135, 10, shift_x, shift_y), out = filtered(in, mask, {3, 5, 11, 9});
    for (int p = 0; p < in.view().plane_count(); ++p) {
      const Distortion all = *distortion(in.view().planes[p], out.view().planes[p]);
      CHECK(all.squared_error > 0);
      CHECK(all.max_difference < 400);
      CHECK(all.squared_error ==
            distortion(in.view().planes[p], out.view().planes[p], mask.view())->squared_error);
    }
  }
  CHECK(filtered(noisy(20, 20), Flags(20, 20)) == noisy(20, 20));
}

TEST_CASE("a basic view at any origin and of any size leaves no sample unwritten") {
  for (const auto& [shift_x, shift_y] : {std::pair{1, 1}, {1, 0}, {2, 0}, {0, 0}}) {
    for (int odd = 0; odd < 16; ++odd) {
      const Rect basic{odd & 1, odd >> 1 & 1, 8 + (odd >> 2 & 1), 6 + (odd >> 3)};
      Image out = filtered(noisy(14, 11, 8, shift_x, shift_y), occupy(14, 11, {basic}), basic);
      int unwritten = 0;
      for (const auto& plane : out.view().planes) {
        for (int y = 0; y < plane.height; ++y)
          unwritten +=
              static_cast<int>(std::count(plane.row(y), plane.row(y) + plane.width, 65535));
      }
      CHECK_MESSAGE(unwritten == 0, "case " << odd);
    }
  }
}

TEST_CASE("skipping blocks leaves no seam, on any instruction set and number of threads") {
  // Far patches make further blocks run, and must not change the first one's samples.
  const Rect corner{101, 103, 27, 60};
  const Flags one = occupy(300, 170, {corner}),
              more = occupy(300, 170, {corner, {200, 0, 9, 9}, {290, 160, 10, 10}});
  const Image in = noisy(300, 170), expected = filtered(in, one), wider = filtered(in, more);
  for (int p = 0; p < 3; ++p) CHECK(mse_of_plane(expected, wider, p, one.view()) == 0);
  for (const Isa isa : test::levels()) CHECK(filtered(in, one, {}, {2, isa}) == expected);
}

TEST_CASE("the basic view is found and goes through the loop filter") {
  const Flags mask = occupy(80, 96, {{0, 0, 75, 66}, {0, 80, 30, 10}});
  const Rect basic = find_basic_view(mask.view());
  CHECK((basic.width == 75 && basic.height == 66));
  CHECK(find_basic_view(occupy(80, 96, {{0, 0, 60, 96}}).view()).width == 0);
  Image in = noisy(80, 96), whole = in;
  const LoopFilter loop = *LoopFilter::create(test::shipped("loop_filter"));
  std::vector<std::byte> scratch(loop.scratch_size());
  REQUIRE_OK(loop.apply(in.view(), whole.view(), 42, scratch));
  const Image out = filtered(in, mask, basic);
  for (int p = 0; p < 3; ++p)
    CHECK(mse_of_plane(out, whole, p, occupy(80, 96, {basic}).view()) == 0);
  CHECK(mse_of_plane(out, whole, 0, mask.view()) > 0);
  const AtlasFilter alone = *AtlasFilter::create(test::shipped("atlas_filter"));
  scratch.resize(alone.scratch_size());
  REQUIRE_OK(alone.apply(in.view(), mask.view(), whole.view(), basic, 42, scratch));
  for (int p = 0; p < 3; ++p)
    CHECK(mse_of_plane(in, whole, p, occupy(80, 96, {basic}).view()) == 0);
  CHECK(mse_of_plane(out, whole, 0, occupy(80, 96, {{0, 80, 30, 10}}).view()) == 0);
  CHECK_ERROR(AtlasFilter::create(test::shipped("loop_filter"), test::shipped("loop_filter")),
              "not 'atlas_filter'");
}
