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
  SUBCASE("third generation") { name = "interpolate_v3"; }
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

TEST_CASE("cross-checks read each hypothesis's mismatch where it uses the other's samples") {
  using namespace detail;
  using namespace detail::interpolation;
  constexpr Size window{40, 24};
  std::vector<std::byte> memory(8 << 20);
  const Scratch scratch(memory);
  Arena arena(scratch);
  MotionLayers layers(arena, window.width, window.height);
  CrossChecks checks(arena, window.width, window.height);
  const auto set = [&](MotionField& field, MotionVector v) {
    fill(field, {window.width / block, window.height / block}, {}, [&](int, int) { return v; });
  };
  set(layers.background, {3 * whole_sample, -whole_sample});
  set(layers.foreground, {-2 * whole_sample, whole_sample});

  // These mismatches are at most 16 levels, each of which counts 4.
  const auto levels = [](int h, int x, int y) { return (x * (h + 2) + y * 7 + h) % 17; };
  AlignedPairs pairs[hypothesis_count];
  for (int h = 0; h < hypothesis_count; ++h) {
    pairs[h] = take_window_pairs(arena);
    for (int y = 0; y < window.height; ++y) {
      for (int x = 0; x < window.width; ++x)
        *pairs[h].at(x, y) = word_of(0, levels(h, x, y) << level_bits);
    }
  }
  checks.measure(pairs, window, {});

  // The row starts and ends inside a block.
  Word words[CrossChecks::planes][16];
  const WordRow row{5, 5, 9, words[0], 16};
  checks.load(layers, row, 0);
  for (int i = 0; i < 4 * row.count; ++i) {
    const int x = 2 * (row.x + i / 4) + i % 2;
    const int y = 2 * row.y + i % 4 / 2;
    const auto mismatch = [&](int h, int dx, int dy) { return 4 * levels(h, x + dx, y + dy); };
    const auto excess = [&](int h, int dx, int dy) {
      const int both =
          mismatch(background_hypothesis, dx, dy) + mismatch(background_hypothesis, -dx, -dy);
      return std::max(both / 2 - 2 * mismatch(h, 0, 0), 0);
    };
    const int expected[] = {
        mismatch(foreground_hypothesis, -5, 2),  mismatch(foreground_hypothesis, 5, -2),
        mismatch(zero_motion_hypothesis, -3, 1), mismatch(zero_motion_hypothesis, 3, -1),
        excess(foreground_hypothesis, -5, 2),    excess(zero_motion_hypothesis, -3, 1)};
    for (int plane = 0; plane < CrossChecks::planes; ++plane)
      CHECK((words[plane][i / 4] >> 8 * (i % 4) & 0xff) == byte_bias + expected[plane]);
  }
}

TEST_CASE("a still sample is an overlay's only if the background explains it in neither picture") {
  using namespace detail;
  using namespace detail::interpolation;
  constexpr Size window{32, 8};
  std::vector<std::byte> memory(8 << 20);
  const Scratch scratch(memory);
  Arena arena(scratch);
  MotionLayers layers(arena, window.width, window.height);
  CrossChecks checks(arena, window.width, window.height);
  fill(layers.background, {window.width / block, 1}, {}, [](int, int) {
    return MotionVector{3 * whole_sample, 0};
  });
  AlignedPairs pairs[hypothesis_count];
  for (AlignedPairs& hypothesis : pairs) {
    hypothesis = take_window_pairs(arena);
    for (int y = 0; y < window.height; ++y) std::fill_n(hypothesis.at(0, y), window.width, 0);
  }
  const auto count_after_mismatch = [&](int hypothesis, int x) {
    *pairs[hypothesis].at(x, 4) = word_of(0, 40 << level_bits);
    checks.measure(pairs, window, {});
    return checks.overlay_samples(layers, 1, 0);
  };
  CHECK(count_after_mismatch(background_hypothesis, 12 - 3) == 0);
  CHECK(count_after_mismatch(background_hypothesis, 12 + 3) == 1);
  CHECK(count_after_mismatch(zero_motion_hypothesis, 12) == 0);
}

TEST_CASE("interpolation names what it cannot take") {
  InterpolatorRig rig(each_generation());
  const Bytes a(8, 8), b(8, 9), middle(8, 8);
  CHECK_ERROR(rig.tool.apply(a.view, b.view, middle.view, rig.scratch), "second picture differs");
  CHECK_ERROR(rig.tool.apply(a.view, middle.view, middle.view, rig.scratch), "in place");
  CHECK_ERROR(rig.tool.apply(a.view, a.view, middle.view, {}), "scratch");
  CHECK_ERROR(FrameInterpolator::create(test::shipped("vrcnn")), "made for 'loop_filter'");
}
