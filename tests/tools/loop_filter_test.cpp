#include "pelnet/tools/loop_filter.hpp"

#include "check/support/graphs.hpp"
#include "support/support.hpp"
#include "tools/shared.hpp"

namespace {

struct FilterRig : test::Rig<LoopFilter> {
  using Rig::Rig;

  template <class T>
  void apply(const test::Image<T>& in, const test::Image<T>& out, int qp,
             const Context& context = {}) {
    const long before = test::allocations();
    const Status status = tool.apply(in.view, out.view, qp, scratch, context);
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
  }
};

/// Paints the texture with an error for each 4x4 block and a little for each sample.
template <class T>
void paint_coded(const test::Image<T>& image) {
  image.paint();
  image.each([&](int p, int x, int y, T& sample) {
    const int error = (x / 4 * 7 + y / 4 * 13 + p) % 7 - 3 + (x * 5 + y * y * 3) % 5 - 2;
    sample = static_cast<T>(sample + error * (1 << (image.view.bit_depth - 8)));
  });
}

}  // namespace

TEST_CASE("the filter acts alike at any bit depth, and changes nothing at low QPs") {
  FilterRig rig(test::shipped("loop_filter_fast"));
  const Bytes in(64, 48), out(64, 48);

  paint_coded(in);
  rig.apply(in, out, 35);
  CHECK(out.squared_error(in) > 0.5);
  for (const int bit_depth : {8, 10, 12, 16}) {
    const Words deep(64, 48, 1, 1, bit_depth), result(64, 48, 1, 1, bit_depth);
    paint_coded(deep);
    rig.apply(deep, result, 35);
    CHECK(result.squared_error(out) <= (bit_depth == 8 ? 0 : 0.1));  // rounding to 8 bits is 1/12
  }
  rig.apply(in, out, 10);
  CHECK(out.hash() == in.hash());
}

TEST_CASE("regions equal the whole picture in every format, down to one sample") {
  test::Random random(1);
  test::Graph planar("i16", 1, random);
  planar.conv({planar.conv({"input"}, 4, 3)}, 1, 3);
  planar.data.attributes = {{"input_unit", 1000}, {"output_unit", 30000}};
  for (const Model& model : {test::shipped("loop_filter_fast"),
                             test::shipped("loop_filter_fast_v2"), Model(planar.data)}) {
    FilterRig rig(model);
    const int shapes[][4] = {{1, 1, 1, 1},  {19, 19, 1, 1}, {18, 7, 1, 0},
                             {13, 6, 2, 0}, {9, 12, 0, 0},  {1100, 3, -1, 0}};
    for (const auto& s : shapes) {
      const Bytes in(s[0], s[1], s[2], s[3]), whole(s[0], s[1], s[2], s[3]),
          pieces(s[0], s[1], s[2], s[3]);
      paint_coded(in);
      rig.apply(in, whole, 37, {2});
      for (int y = 0, side = std::max(5, s[0] / 3); y < s[1]; y += side) {
        for (int x = 0; x < s[0]; x += side) {
          const Rect region{x, y, std::min(side, s[0] - x), std::min(side, s[1] - y)};
          REQUIRE_OK(rig.tool.apply(in.view, pieces.view, region, 37, rig.scratch));
          if (x + side < s[0] && y == 0)
            CHECK(pieces.view.planes[0].at(x + side, 0) == Bytes::guard);
        }
      }
      CHECK(pieces.hash() == whole.hash());
    }
  }
}

TEST_CASE("the second generation leaves a flat picture flat, and a grey one grey") {
  for (const char* name : {"loop_filter_v2", "loop_filter_fast_v2"}) {
    FilterRig rig(test::shipped(name));
    for (const int qp : {22, 37, 51}) {
      INFO(std::string(name), " at ", qp);
      const Words in(45, 27, 1, 1, 10), out(45, 27, 1, 1, 10);
      in.each([](int p, int, int, auto& sample) {
        sample = static_cast<std::uint16_t>(940 - 300 * p);
      });
      rig.apply(in, out, qp);
      CHECK(out.hash() == in.hash());
      paint_coded(in);
      in.each([](int p, int, int, auto& sample) { sample = p == 0 ? sample : std::uint16_t{512}; });
      rig.apply(in, out, qp);
      CHECK(out.hash() != in.hash());
      int tinted = 0;
      out.each([&](int p, int, int, auto& sample) { tinted += p > 0 && sample != 512 ? 1 : 0; });
      CHECK(tinted == 0);
    }
  }
}

TEST_CASE("only cells with flat surroundings are kept, whatever the regions") {
  // A network that adds 1 to every sample, so that the output shows which were kept.
  test::Random random(1);
  test::Graph graph("f32", 6, random);
  const std::string layer = graph.conv({"input"}, 6, 1);
  graph.data.layers[1].texts["activation"] = "none";
  test::fill(graph.data.tensors[layer + ".weight"], 0);
  test::fill(graph.data.tensors[layer + ".bias"], detail::as_bits(1.0F / 16));
  graph.data.attributes = {{"block", 2}, {"chroma", 1}, {"correction", 1}, {"keep_flat", 1}};
  FilterRig rig(Model(graph.data));
  const Bytes in(37, 21), out(37, 21);
  in.each([](int p, int, int, auto& sample) { sample = p == 1 ? 128 : 90; });
  in.view.planes[0].at(17, 10) = 91;  // in cell (2, 1), and beside cell (1, 1) alone
  for (int y = 0; y < 21; y += 7) {
    for (int x = 0; x < 37; x += 5)
      REQUIRE_OK(
          rig.tool.apply(in.view, out.view, {x, y, std::min(5, 37 - x), 7}, 32, rig.scratch));
  }
  out.each([&](int p, int x, int y, auto& sample) {
    const int cell = p == 0 ? 8 : 4;
    const bool filtered = p != 1 && y / cell == 1 && (x / cell == 1 || x / cell == 2);
    REQUIRE(sample - in.view.planes[p].at(x, y) == (filtered ? 1 : 0));
  });
}

TEST_CASE("a float network from one plane to one plane is a filter too") {
  test::Random random(1);
  test::Graph graph("f32", 1, random);
  const std::string layer = graph.conv({"input"}, 1, 1);
  graph.data.layers[1].texts["activation"] = "none";
  test::fill(graph.data.tensors[layer + ".weight"], detail::as_bits(-1));
  test::fill(graph.data.tensors[layer + ".bias"], detail::as_bits(1));
  FilterRig rig(Model(graph.data));
  CHECK_FALSE(rig.tool.bit_exact());
  const Words in(300, 3, 1, 1, 10), out(300, 3, 1, 1, 10), negative(300, 3, 1, 1, 10);
  in.paint();
  in.view.planes[0].at(0, 0) = 60000;
  negative.each([&](int p, int x, int y, auto& v) {
    v = static_cast<std::uint16_t>(std::max(1023 - in.view.planes[p].at(x, y), 0));
  });
  rig.apply(in, out, 30);
  CHECK(out.hash() == negative.hash());
}

TEST_CASE("a single plane is filtered as a monochrome picture is") {
  FilterRig rig(test::shipped("loop_filter_fast"));
  const Words in(40, 24, -1, 0, 10), picture(40, 24, -1, 0, 10), plane(40, 24, -1, 0, 10);
  paint_coded(in);
  rig.apply(in, picture, 35);
  CHECK(picture.squared_error(in) > 0.1);
  REQUIRE_OK(rig.tool.apply(in.view.planes[0], plane.view.planes[0], 10, 35, rig.scratch));
  CHECK(plane.hash() == picture.hash());
}

TEST_CASE("other codecs' quantizers map to the QP of the same step") {
  using Scale = QuantizerScale;
  // The index, and its AC step at 8, 10 and 12 bits in the VP9 and AV1 specifications.
  const int steps[][4] = {{40, 47, 158, 604}, {128, 176, 700, 2798}, {255, 1828, 7312, 29247}};
  for (const auto& row : steps) {
    for (const int i : {1, 2, 3}) {
      const long qp = std::lround(4 + 6 * std::log2(row[i] / std::exp2(1 + 2 * i)));
      CHECK(*filter_qp(Scale::vp9_index, row[0], 6 + 2 * i) == qp);
      CHECK(*filter_qp(Scale::av1, row[0] / 4, 6 + 2 * i) == qp);
    }
  }
  for (int index = 1; index < 256; ++index)
    CHECK(*filter_qp(Scale::av1_index, index) >= *filter_qp(Scale::av1_index, index - 1));
  CHECK(*filter_qp(Scale::vp9, 0) == 0);
  CHECK(*filter_qp(Scale::h264, -12, 10) == -12);
  CHECK_ERROR(filter_qp(Scale::vp9, 64), "outside 0..63");
  CHECK_ERROR(filter_qp(Scale::h264, 52), "outside 0..51");
  CHECK_ERROR(filter_qp(Scale::av1, 30, 9), "bit depth 9");
}

TEST_CASE("the chosen strength is the best one, flags included") {
  const test::Buffer<std::uint8_t> decoded(4, 4, 100), filtered(4, 4, 108);
  const int best[][2] = {{90, 0}, {101, 0}, {104, 1}, {106, 2}, {120, 3}};
  for (const auto& [truth, strength] : best) {
    test::Buffer<std::uint8_t> original(4, 4, static_cast<std::uint8_t>(truth)), kept = filtered;
    const int expected = strength;
    CHECK(*choose_filter_strength(original.view(), decoded.view(), filtered.view()) == expected);
    REQUIRE_OK(apply_filter_strength(decoded.view(), kept.view(), expected));
    CHECK(kept.samples[15] == (expected == 0 ? 100 : 102 + 2 * expected));
    const double costs[] = {0, 1e4, 1e4, 1e4};
    CHECK(*choose_filter_strength(original.view(), decoded.view(), filtered.view(), costs) == 0);
  }
}

TEST_CASE("the filter names what it cannot take") {
  FilterRig rig(test::shipped("loop_filter_fast"));
  const Bytes in(8, 8), out(8, 8), other(8, 8, 0, 0);
  CHECK_ERROR(rig.tool.apply(in.view, in.view, 30, rig.scratch), "in place");
  CHECK_ERROR(rig.tool.apply(in.view, other.view, 30, rig.scratch), "differs from the input");
  CHECK_ERROR(rig.tool.apply(in.view, out.view, 64, rig.scratch), "QP 64");
  CHECK_ERROR(rig.tool.apply(in.view, out.view, {4, 4, 5, 1}, 30, rig.scratch),
              "region is outside");
  CHECK_ERROR(rig.tool.apply(in.view, out.view, 30, {}), "scratch");
  CHECK_ERROR(LoopFilter::create(test::shipped("depth_extended_4")), "made for 'depth_intra'");
  CHECK_ERROR(apply_filter_strength(in.view.planes[0], out.view.planes[0], 4), "strength 4");
}
