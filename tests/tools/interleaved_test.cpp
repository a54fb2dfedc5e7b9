// Interleaved chroma gives the very samples that three planes give.
#include "check/support/graphs.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "tools/shared.hpp"

namespace {

/// A copy of a picture, with Cb and Cr in one plane that has a guard band.
template <class T>
struct Interleaved {
  explicit Interleaved(const Picture<T>& from)
      : luma(from.width(), from.height(), -1),
        chroma(2 * from.planes[1].width, from.planes[1].height, -1),
        view{{luma.view.planes[0], chroma.view.planes[0], {}}, from.bit_depth} {
    luma.each([&](int /*plane*/, int x, int y, T& sample) { sample = from.planes[0].at(x, y); });
    chroma.each([&](int /*plane*/, int x, int y, T& sample) {
      sample = from.planes[1 + x % 2].at(x / 2, y);
    });
  }

  bool equals(const Picture<T>& planar) const {
    const Interleaved other(planar);
    return luma.hash() == other.luma.hash() && chroma.hash() == other.chroma.hash();
  }

  test::Image<T> luma;
  test::Image<T> chroma;
  Picture<T> view;
};

struct ChromaShape {
  int width;
  int height;
  int shift_x;
  int shift_y;
};
constexpr ChromaShape chroma_shapes[] = {
    {1, 1, 1, 1}, {75, 43, 1, 1}, {38, 21, 1, 0}, {33, 34, 0, 0}, {1100, 3, 1, 1}};

/// Paints the texture, but leaves the top left flat and still, where the tools only copy.
template <class T>
void paint_with_flat_corner(const test::Image<T>& image, int dx) {
  image.paint(dx);
  image.each([&](int p, int x, int y, T& sample) {
    if (x < 20 && y < 20) sample = static_cast<T>((90 + 10 * p) << (image.view.bit_depth - 8));
  });
}

template <class T>
void check_interleaved_filter(test::Rig<LoopFilter>& rig, const ChromaShape& s, int bit_depth) {
  const test::Image<T> in(s.width, s.height, s.shift_x, s.shift_y, bit_depth);
  paint_with_flat_corner(in, 0);
  const Interleaved<T> pairs_in(in.view);
  const Rect odd_region{s.width / 3 | 1, 1, s.width / 2, s.height - 1};
  for (const Rect& region : {Rect{0, 0, s.width, s.height}, odd_region}) {
    const test::Image<T> expected(s.width, s.height, s.shift_x, s.shift_y, bit_depth);
    const test::Image<T> planar(s.width, s.height, s.shift_x, s.shift_y, bit_depth);
    const Interleaved<T> pairs_out(expected.view);
    REQUIRE_OK(rig.tool.apply(in.view, expected.view, region, 37, rig.scratch));
    const long before = test::allocations();
    const Status status = rig.tool.apply(pairs_in.view, pairs_out.view, region, 37, rig.scratch);
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
    CHECK(pairs_out.equals(expected.view));
    REQUIRE_OK(rig.tool.apply(pairs_in.view, planar.view, region, 37, rig.scratch, {2}));
    CHECK(planar.hash() == expected.hash());
  }
}

template <class T>
void check_interleaved_interpolation(test::Rig<FrameInterpolator>& rig, const ChromaShape& s,
                                     int bit_depth) {
  const auto image = [&] {
    return test::Image<T>(s.width, s.height, s.shift_x, s.shift_y, bit_depth);
  };
  const test::Image<T> first = image();
  const test::Image<T> second = image();
  const test::Image<T> expected = image();
  const test::Image<T> planar = image();
  paint_with_flat_corner(first, 0);
  paint_with_flat_corner(second, 3);
  const Interleaved<T> pairs_first(first.view);
  const Interleaved<T> pairs_second(second.view);
  const Interleaved<T> pairs_out(expected.view);
  REQUIRE_OK(rig.tool.apply(first.view, second.view, expected.view, rig.scratch));
  REQUIRE_OK(rig.tool.apply(pairs_first.view, pairs_second.view, pairs_out.view, rig.scratch));
  CHECK(pairs_out.equals(expected.view));
  REQUIRE_OK(rig.tool.apply(first.view, pairs_second.view, planar.view, rig.scratch));
  CHECK(planar.hash() == expected.hash());
}

}  // namespace

TEST_CASE("the filter takes interleaved chroma, with every kind of model") {
  test::Random random(1);
  test::Graph imported("i16", 1, random);
  imported.conv({imported.conv({"input"}, 4, 3)}, 1, 3);
  imported.data.attributes = {{"input_unit", 1000}, {"output_unit", 30000}};
  for (const Model& model : {test::shipped("loop_filter_fast_v2"),
                             test::shipped("loop_filter_depth_v2"), Model(imported.data)}) {
    test::Rig<LoopFilter> rig(model);
    for (const ChromaShape& shape : chroma_shapes) {
      INFO(model.name(), " ", shape.width);
      check_interleaved_filter<std::uint8_t>(rig, shape, 8);
      check_interleaved_filter<std::uint16_t>(rig, shape, 10);
    }
  }
}

TEST_CASE("the interpolator takes interleaved chroma") {
  for (const char* name : {"interpolate", "interpolate_v2", "interpolate_v3"}) {
    test::Rig<FrameInterpolator> rig(test::shipped(name));
    for (const ChromaShape& shape : chroma_shapes) {
      INFO(name, " ", shape.width);
      check_interleaved_interpolation<std::uint8_t>(rig, shape, 8);
      check_interleaved_interpolation<std::uint16_t>(rig, shape, 10);
    }
  }
}

TEST_CASE("interleaved chroma of the wrong width, or in place, is refused") {
  test::Rig<LoopFilter> rig(test::shipped("loop_filter_fast_v2"));
  const Bytes planar(32, 16);
  const Interleaved<std::uint8_t> pairs(planar.view);
  Picture<std::uint8_t> narrow = pairs.view;
  narrow.planes[1].width = 16;
  CHECK_ERROR(rig.tool.apply(narrow, planar.view, 30, rig.scratch), "Cb and Cr, has 32x8");
  Picture<std::uint8_t> shared_chroma = pairs.view;
  shared_chroma.planes[0] = planar.view.planes[0];
  CHECK_ERROR(rig.tool.apply(pairs.view, shared_chroma, 30, rig.scratch), "in place");
}
