#include "pelnet/tools/interpolate.hpp"

#include "tools/shared.hpp"

namespace {

struct InterpolatorRig : test::Rig<FrameInterpolator> {
  explicit InterpolatorRig(const char* model) : Rig(test::shipped(model)) {}

  template <class T>
  void apply(const test::Image<T>& a, const test::Image<T>& b, const test::Image<T>& middle,
             const Context& context = {}) {
    const long before = test::allocations();
    const Status status = tool.apply(a.view, b.view, middle.view, scratch, context);
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
  }
};

/// Runs the calling test once for each.
const char* each_generation() {
  const char* name = "interpolate";
  SUBCASE("first generation") {}
  SUBCASE("second generation") { name = "interpolate_v2"; }
  return name;
}

/// Smooth random hills, moved by (dx, dy). Unlike the texture, they have only one match.
void paint_hills(const Words& image, int dx, int dy) {
  const auto height = [](int x, int y) {
    test::Random random(static_cast<std::uint64_t>(x * 7919 + y) * 0x9e3779b97f4a7c15ULL);
    return random.between(20, 230);
  };
  const Picture<std::uint16_t>& view = image.view;
  image.each([&](int p, int column, int row, std::uint16_t& sample) {
    const int x = (column << detail::subsampling(view.width(), view.planes[p].width)) - dx + 32;
    const int y = (row << detail::subsampling(view.height(), view.planes[p].height)) - dy + 32;
    int sum = 0;
    for (int i = 0; i < 4; ++i) {
      sum += height(x / 16 + i % 2, y / 16 + i / 2) * (i % 2 == 0 ? 16 - x % 16 : x % 16) *
             (i / 2 == 0 ? 16 - y % 16 : y % 16);
    }
    sample = static_cast<std::uint16_t>(sum >> (16 - view.bit_depth));
  });
}

}  // namespace

TEST_CASE("a moving picture is followed, in every format and across tiles") {
  InterpolatorRig rig(each_generation());
  const int shapes[][5] = {{96, 80, 1, 1, 8},
                           {97, 81, 0, 0, 12},
                           {98, 80, 2, 0, 16},
                           {700, 40, 1, 0, 10},
                           {48, 400, -1, 0, 8}};
  for (const auto& s : shapes) {
    const auto image = [&] { return Words(s[0], s[1], s[2], s[3], s[4]); };
    const Words a = image(), b = image(), middle = image(), truth = image();
    paint_hills(a, -4, 2);
    paint_hills(b, 4, -2);
    paint_hills(truth, 0, 0);
    rig.apply(a, b, middle, {2});
    // What is left comes from the edges, where one of the pictures has nothing to offer.
    CHECK(middle.squared_error(truth) < a.squared_error(truth) / 30);
  }
}

TEST_CASE("workers that take whole tiles, and share the last, make the serial picture") {
  InterpolatorRig rig(each_generation());
  const Words a(1300, 48, 1, 1, 8), b(1300, 48, 1, 1, 8), serial(1300, 48, 1, 1, 8),
      parallel(1300, 48, 1, 1, 8);
  paint_hills(a, -3, 1);
  paint_hills(b, 3, -1);
  rig.apply(a, b, serial);
  rig.apply(a, b, parallel, {2});
  CHECK(serial.hash() == parallel.hash());
  CHECK(serial.hash() != a.hash());
  for (int threads = 1; threads < 20; ++threads)
    CHECK(rig.tool.scratch_size({threads}) <= rig.tool.scratch_size({threads + 1}));
}

TEST_CASE("a still scene is unchanged and a cut repeats the first picture") {
  InterpolatorRig rig(each_generation());
  for (const int side : {1, 2, 7, 70}) {
    const Bytes a(side, side), b(side, side), middle(side, side);
    a.paint();
    b.paint();
    rig.apply(a, b, middle);
    CHECK(middle.hash() == a.hash());
    b.paint(1, 0);
    rig.apply(a, b, middle);
    CHECK(middle.squared_error(a) <= b.squared_error(a));
    if (side < 70) continue;
    b.each([](int p, int x, int y, std::uint8_t& sample) {
      sample = static_cast<std::uint8_t>(test::texture(y / 2 + p, x / 3) / 2);
    });
    rig.apply(a, b, middle);
    CHECK(middle.hash() == a.hash());
  }
}

TEST_CASE("interpolation names what it cannot take") {
  InterpolatorRig rig(each_generation());
  const Bytes a(8, 8), b(8, 9), middle(8, 8);
  CHECK_ERROR(rig.tool.apply(a.view, b.view, middle.view, rig.scratch), "second picture differs");
  CHECK_ERROR(rig.tool.apply(a.view, middle.view, middle.view, rig.scratch), "in place");
  CHECK_ERROR(rig.tool.apply(a.view, a.view, middle.view, {}), "scratch");
  CHECK_ERROR(FrameInterpolator::create(test::shipped("vrcnn")), "made for 'loop_filter'");
}
