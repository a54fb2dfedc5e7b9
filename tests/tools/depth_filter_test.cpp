// Tests of LoopFilter::apply_depth().
#include "check/support/graphs.hpp"
#include "pelnet/tools/loop_filter.hpp"
#include "support/support.hpp"
#include "tools/shared.hpp"

namespace {

/// Paints millimetres: a slanted wall, a box before it, holes beside the box, and scattered holes.
void paint_room(const Words& map, int distance, bool coded) {
  map.each([&](int /*plane*/, int x, int y, std::uint16_t& sample) {
    const int edge = 20 + y / 3, surface = x > edge ? 900 + y : 2600 + 3 * x + y;
    const int error = coded ? (x / 8 * 7 + y / 8 * 13) % 15 - 7 : 0;
    const bool hole = (x <= edge && x > edge - 3) || (x * 31 + y * 17) % 97 == 0;
    sample = static_cast<std::uint16_t>(hole ? 0 : distance + surface + error);
  });
}

Model on_differences() {
  test::Random random(5);
  test::Graph graph("u8", 24, random);
  graph.add("conv", {graph.conv({"input"}, 8, 3)}, {{"channels", {4}}, {"kernel", {1, 1}}},
            {{"type", "i16"}});
  graph.data.attributes = {{"differences", 1}, {"output_unit", 30000}};
  return Model(graph.data);
}

}  // namespace

TEST_CASE("depth in millimetres gets closer, and its holes stay") {
  for (const char* name : {"loop_filter_depth_v2", "loop_filter_v2", "loop_filter"}) {
    INFO(std::string(name));
    test::Rig<LoopFilter> rig(test::shipped(name));
    const Words truth(75, 61, -1, 0, 16), in(75, 61, -1, 0, 16), out(75, 61, -1, 0, 16);
    paint_room(truth, 0, false);
    paint_room(in, 0, true);
    const long before = test::allocations();
    const Status status =
        rig.tool.apply_depth(in.view.planes[0], out.view.planes[0], {16, 32}, rig.scratch);
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
    CHECK(out.squared_error(truth) < in.squared_error(truth));
    int wrong = 0;
    out.each([&](int /*plane*/, int x, int y, int sample) {
      wrong += (sample == 0) != (in.view.planes[0].at(x, y) == 0);
    });
    CHECK(wrong == 0);
  }
}

TEST_CASE("regions of a depth map equal the whole, from any origin") {
  for (const Model& model :
       {test::shipped("loop_filter_fast_v2"), test::shipped("multiscale"), on_differences()}) {
    test::Rig<LoopFilter> rig(model);
    const Words in(33, 15, -1, 0, 16), whole(33, 15, -1, 0, 16), pieces(33, 15, -1, 0, 16);
    paint_room(in, 60000, true);
    for (const int qp : {0, 40, 99}) {
      REQUIRE_OK(rig.tool.apply_depth(in.view.planes[0], whole.view.planes[0], {16, qp},
                                      rig.scratch, {2}));
      for (int i = 0; i < 9; ++i) {
        REQUIRE_OK(rig.tool.apply_depth(in.view.planes[0], pieces.view.planes[0],
                                        Rect{i % 3 * 11, i / 3 * 5, 11, 5}, {16, qp}, rig.scratch));
      }
      CHECK(pieces.hash() == whole.hash());
    }
    CHECK_ERROR(
        rig.tool.apply_depth(in.view.planes[0], whole.view.planes[0], {16, 112}, rig.scratch),
        "QP 112 is outside 0..111");
    CHECK_ERROR(rig.tool.apply_depth(in.view.planes[0], in.view.planes[0], {16, 30}, rig.scratch),
                "overlap");
  }
}

TEST_CASE("a filter on differences makes the same change at any distance") {
  test::Rig<LoopFilter> rig(on_differences());
  CHECK(rig.tool.knows_depth());
  const Words close(40, 31, -1, 0, 16), distant(40, 31, -1, 0, 16), a(40, 31, -1, 0, 16),
      b(40, 31, -1, 0, 16);
  paint_room(close, 0, true);
  paint_room(distant, 12345, true);
  REQUIRE_OK(rig.tool.apply_depth(close.view.planes[0], a.view.planes[0], {16, 40}, rig.scratch));
  REQUIRE_OK(rig.tool.apply_depth(distant.view.planes[0], b.view.planes[0], {16, 40}, rig.scratch));
  CHECK(a.hash() != close.hash());
  b.each([](int /*plane*/, int /*x*/, int /*y*/, std::uint16_t& sample) {
    sample = static_cast<std::uint16_t>(sample == 0 ? 0 : sample - 12345);
  });
  CHECK(a.hash() == b.hash());
}
