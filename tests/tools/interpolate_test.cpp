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

/// Runs the calling test once for each generation of the model, and gives that model's name.
const char* each_generation() {
  const char* name = "interpolate";
  SUBCASE("first generation") {}
  SUBCASE("second generation") { name = "interpolate_v2"; }
  return name;
}

/// Paints smooth random hills, moved by (dx, dy). Unlike `test::texture` they do not repeat, so
/// each block has only one match.
void paint_hills(const Words& image, int dx, int dy) {
  constexpr int pitch = 16;
  const auto height = [](int x, int y) {
    test::Random random(static_cast<std::uint64_t>(x * 7919 + y) * 0x9e3779b97f4a7c15ULL);
    return random.between(20, 230);
  };
  const Picture<std::uint16_t>& view = image.view;
  image.each([&](int p, int column, int row, std::uint16_t& sample) {
    const int x = (column << detail::subsampling(view.width(), view.planes[p].width)) - dx + 32;
    const int y = (row << detail::subsampling(view.height(), view.planes[p].height)) - dy + 32;
    int sum = 0;
    for (int corner = 0; corner < 4; ++corner) {
      const int right = corner % 2;
      const int below = corner / 2;
      const int weight_x = right == 0 ? pitch - x % pitch : x % pitch;
      const int weight_y = below == 0 ? pitch - y % pitch : y % pitch;
      sum += height(x / pitch + right, y / pitch + below) * weight_x * weight_y;
    }
    sample = static_cast<std::uint16_t>(sum >> (16 - view.bit_depth));
  });
}

/// Checks that `middle` has less than 1 / `factor` of the squared error that either input has. A
/// copy of an input fails this.
template <class Image>
void check_is_midway(const Image& middle, const Image& truth, const Image& first,
                     const Image& second, double factor) {
  const double error = middle.squared_error(truth);
  CHECK(error * factor < first.squared_error(truth));
  CHECK(error * factor < second.squared_error(truth));
}

}  // namespace

TEST_CASE("a moving picture is followed, in every format and across tiles") {
  InterpolatorRig rig(each_generation());
  struct Shape {
    int width;
    int height;
    int shift_x;  ///< negative for luma alone
    int shift_y;
    int bit_depth;
  };
  const Shape shapes[] = {{96, 80, 1, 1, 8},
                          {97, 81, 0, 0, 12},
                          {98, 80, 2, 0, 16},
                          {700, 40, 1, 0, 10},
                          {48, 400, -1, 0, 8}};
  for (const Shape& s : shapes) {
    const auto image = [&] { return Words(s.width, s.height, s.shift_x, s.shift_y, s.bit_depth); };
    const Words a = image(), b = image(), middle = image(), truth = image();
    paint_hills(a, -4, 2);
    paint_hills(b, 4, -2);
    paint_hills(truth, 0, 0);
    rig.apply(a, b, middle, {2});
    // The remaining error is at the edges, where content is in one picture only.
    check_is_midway(middle, truth, a, b, 30);
  }
}

TEST_CASE("workers that take whole tiles, and share the last, make the serial picture") {
  InterpolatorRig rig(each_generation());
  const auto image = [] { return Words(1300, 48, 1, 1, 8); };
  const Words a = image(), b = image(), truth = image(), serial = image(), parallel = image();
  paint_hills(a, -3, 1);
  paint_hills(b, 3, -1);
  paint_hills(truth, 0, 0);
  rig.apply(a, b, serial);
  rig.apply(a, b, parallel, {2});
  CHECK(serial.hash() == parallel.hash());
  check_is_midway(serial, truth, a, b, 30);
  for (int threads = 1; threads < 20; ++threads)
    CHECK(rig.tool.scratch_size({threads}) <= rig.tool.scratch_size({threads + 1}));
}

TEST_CASE("a still scene is unchanged") {
  InterpolatorRig rig(each_generation());
  for (const int side : {1, 2, 7, 70}) {
    const Bytes a(side, side), b(side, side), middle(side, side);
    a.paint();
    b.paint();
    rig.apply(a, b, middle);
    CHECK(middle.hash() == a.hash());
  }
}

TEST_CASE("a picture that is smaller than a block is interpolated too") {
  InterpolatorRig rig(each_generation());
  for (const int side : {1, 2, 7}) {
    CAPTURE(side);
    const Bytes a(side, side), b(side, side), middle(side, side), truth(side, side);
    a.paint(-1, 0);
    b.paint(1, 0);
    truth.paint();
    rig.apply(a, b, middle);
    check_is_midway(middle, truth, a, b, 1);
  }
}

TEST_CASE("a cut repeats the first picture") {
  InterpolatorRig rig(each_generation());
  const Bytes a(70, 70), b(70, 70), middle(70, 70);
  a.paint();
  b.each([](int p, int x, int y, std::uint8_t& sample) {
    sample = static_cast<std::uint8_t>(test::texture(y / 2 + p, x / 3) / 2);
  });
  rig.apply(a, b, middle);
  CHECK(middle.hash() == a.hash());
}

TEST_CASE("interpolation names what it cannot take") {
  InterpolatorRig rig(each_generation());
  const Bytes a(8, 8), b(8, 9), middle(8, 8);
  CHECK_ERROR(rig.tool.apply(a.view, b.view, middle.view, rig.scratch), "second picture differs");
  CHECK_ERROR(rig.tool.apply(a.view, middle.view, middle.view, rig.scratch), "in place");
  CHECK_ERROR(rig.tool.apply(a.view, a.view, middle.view, {}), "scratch");
  CHECK_ERROR(FrameInterpolator::create(test::shipped("vrcnn")), "made for 'loop_filter'");
}
