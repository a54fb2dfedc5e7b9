// tests/python/test_imported_filters.py compares the samples themselves with ONNX Runtime.
#include "pelnet/tools/imported_filter.hpp"

#include <functional>

#include "check/pins/imported_filter_pins.hpp"
#include "support/support.hpp"
#include "tools/shared.hpp"

namespace {

using check::pins::DescribedNetwork;

Result<LoopFilter> filter_of(const DescribedNetwork& network) {
  return create_imported_filter(Model(network.data));
}

/// The inputs of a DescribedNetwork, and a filter to run on them.
struct DescribedCall {
  DescribedCall(const DescribedNetwork& network, int width, int height, int shift_x = 1)
      : created(filter_of(network)),
        in(width, height, shift_x),
        prediction(width, height, 1, 1, 10),
        bs(detail::ceil_div(width, 4), detail::ceil_div(height, 4)) {
    REQUIRE_OK(created);
    scratch.resize(created->scratch_size({3}));
    in.paint();
    prediction.paint(1, 2);
    for (std::size_t i = 0; i < bs.samples.size(); ++i)
      bs.samples[i] = static_cast<std::int16_t>(i * i % 5) - 2;
    further = {{"bs", bs.view(), 4}, {"pred", prediction.view}};
  }

  Rect whole() const { return {0, 0, in.view.width(), in.view.height()}; }

  Status apply(const Bytes& out, const Rect& region, const Context& context = {}) {
    const long before = test::allocations();
    const Status status = created->apply(in.view, further, out.view, region, 37, scratch, context);
    CHECK(test::allocations() == before);
    return status;
  }

  std::uint32_t hash(const Rect& region, const Context& context = {}) {
    const int shift_x = in.view.plane_count() == 1 ? -1 : 1;
    const Bytes out(in.view.width(), in.view.height(), shift_x);
    REQUIRE_OK(apply(out, region, context));
    return out.hash();
  }

  Result<LoopFilter> created;
  Bytes in;
  Words prediction;
  test::Buffer<std::int32_t> bs;
  std::vector<FilterInput> further;
  std::vector<std::byte> scratch;
};

std::vector<DescribedNetwork> streamed_and_in_blocks() {
  return {DescribedNetwork(), DescribedNetwork().in_blocks(16, 8, 2)};
}

/// Inverts every sample that lies more than `reach` luma samples outside `region`, in 4:2:0.
template <class T>
void spoil_beyond(const test::Image<T>& image, const Rect& region, int reach) {
  image.each([&](int plane, int x, int y, T& sample) {
    const int scale = plane == 0 ? 1 : 2;
    const int dx =
        std::max(region.x - (x * scale + scale - 1), x * scale + 1 - region.x - region.width);
    const int dy =
        std::max(region.y - (y * scale + scale - 1), y * scale + 1 - region.y - region.height);
    if (std::max(dx, dy) > reach) sample = static_cast<T>(sample ^ 0xff);
  });
}

}  // namespace

TEST_CASE("an imported filter gives the same bits on every level, thread count and tiling") {
  for (const DescribedNetwork& network : streamed_and_in_blocks()) {
    const int shapes[][3] = {{1, 1, 1}, {37, 51, 1}, {20, 9, -1}, {1100, 3, 1}};
    for (const auto& [width, height, shift_x] : shapes) {
      DescribedCall call(network, width, height, shift_x);
      const std::uint32_t expected = call.hash(call.whole());
      CHECK(expected != call.in.hash());
      int threads = 1;
      for (const Isa level : test::levels()) {
        threads = threads % 3 + 1;
        CHECK(call.hash(call.whole(), {threads, level}) == expected);
      }
      const Bytes pieces(width, height, shift_x);
      const int side = std::max(7, width / 3);
      for (int y = 0; y < height; y += side) {
        for (int x = 0; x < width; x += side) {
          REQUIRE_OK(
              call.apply(pieces, {x, y, std::min(side, width - x), std::min(side, height - y)}));
          if (x + side < width) CHECK(pieces.view.planes[0].at(x + side, y) == Bytes::guard);
        }
      }
      CHECK(pieces.hash() == expected);
    }
  }
}

TEST_CASE("blocks whose overlap covers the network's reach differ only at the picture's edges") {
  DescribedCall streamed(DescribedNetwork(), 50, 40);
  DescribedCall covered(DescribedNetwork().in_blocks(16, 8, 4), 50, 40);
  DescribedCall cut_short(DescribedNetwork().in_blocks(16, 8, 2), 50, 40);
  const Rect inside{4, 4, 42, 32};
  CHECK(covered.hash(inside) == streamed.hash(inside));
  CHECK(cut_short.hash(inside) != streamed.hash(inside));
}

TEST_CASE("an imported filter reads as far as it says") {
  for (const DescribedNetwork& network : streamed_and_in_blocks()) {
    DescribedCall call(network, 64, 48);
    const int reach = call.created->reach();
    const Rect region{16, 16, 32, 16};
    REQUIRE(region.x % call.created->block_size().width == 0);
    const std::uint32_t expected = call.hash(region);
    spoil_beyond(call.in, region, reach);
    spoil_beyond(call.prediction, region, reach);
    CHECK(call.hash(region) == expected);
    call.prediction.paint(1, 2);
    spoil_beyond(call.prediction, region, reach - 1);
    CHECK(call.hash(region) != expected);
  }
}

TEST_CASE("a shipped filter reads as far as it says") {
  for (const char* name : {"loop_filter_v2", "loop_filter_fast", "loop_filter_depth_v2", "vrcnn"}) {
    test::Rig<LoopFilter> rig(test::shipped(name));
    const Rect region{32, 32, 16, 16};
    REQUIRE(region.width % rig.tool.block_size().width == 0);
    const auto hash_with_reach = [&](int reach) {
      const Bytes in(80, 80), out(80, 80);
      in.paint();
      spoil_beyond(in, region, reach);
      REQUIRE_OK(rig.tool.apply(in.view, out.view, region, 45, rig.scratch));
      return out.hash();
    };
    const std::uint32_t expected = hash_with_reach(80);
    CHECK_MESSAGE(hash_with_reach(rig.tool.reach()) == expected, name);
    CHECK_MESSAGE(hash_with_reach(rig.tool.reach() / 4) != expected, name);
    CHECK(rig.tool.further_inputs().empty());
  }
  CHECK(create_imported_filter(test::shipped("loop_filter_v2"))->reach() == 12);
}

TEST_CASE("a further input counts alike in every form") {
  DescribedCall call(DescribedNetwork(), 24, 16);
  const Bytes shallow(24, 16, /*shift_x=*/-1);
  shallow.paint(1, 2);
  const test::Buffer<std::int8_t> coarse(3, 2, -2);
  const test::Buffer<std::uint16_t> qps(24, 16, 37);
  call.further = {{"bs", -2}, {"pred", call.prediction.view}};
  const std::uint32_t expected = call.hash(call.whole());
  call.further = {{"pred", shallow.view}, {"qp", qps.view(), 1}, {"bs", coarse.view(), 8}};
  CHECK(call.hash(call.whole()) == expected);
  call.further[1] = {"qp", 38};
  CHECK(call.hash(call.whole()) != expected);
}

TEST_CASE("an imported filter takes interleaved chroma, and the signed samples of HM and VTM") {
  DescribedCall call(DescribedNetwork(), 12, 6);
  const Bytes expected(12, 6);
  REQUIRE_OK(call.apply(expected, call.whole()));
  test::Buffer<std::int16_t> in(12, 9), out(12, 9);
  const auto nv12 = [](test::Buffer<std::int16_t>& buffer) {
    return Picture<std::int16_t>{
        {buffer.view().crop({0, 0, 12, 6}), buffer.view().crop({0, 6, 12, 3}), {}}};
  };
  call.in.each([&](int p, int x, int y, int sample) {
    detail::component_of(nv12(in), p).at(x, y) = static_cast<std::int16_t>(sample);
  });
  REQUIRE_OK(call.created->apply(nv12(in), call.further, nv12(out), 37, call.scratch));
  expected.each([&](int p, int x, int y, int sample) {
    CHECK(detail::component_of(nv12(out), p).at(x, y) == sample);
  });
}

TEST_CASE("an imported filter names the input that is wrong") {
  DescribedCall call(DescribedNetwork(), 16, 8);
  const std::vector<FilterPort>& ports = call.created->further_inputs();
  REQUIRE(ports.size() == 2);
  CHECK((ports[0].name == "pred" && ports[0].is_picture));
  CHECK((ports[1].name == "bs" && !ports[1].is_picture));

  const Bytes out(16, 8), other_size(16, 10), full_chroma(16, 8, 0, 0), full_out(16, 8, 0, 0);
  const FilterInput pred{"pred", call.prediction.view};
  const FilterInput bs{"bs", 1};
  const auto with = [&](const std::vector<FilterInput>& further) {
    return call.created->apply(call.in.view, further, out.view, 37, call.scratch);
  };
  REQUIRE_OK(with({pred, bs}));
  CHECK_ERROR(with({bs}), "also needs the picture 'pred'");
  CHECK_ERROR(with({pred, bs, bs}), "'bs': it is given twice");
  CHECK_ERROR(with({pred, bs, {"ipb", 1}}), "'ipb': the filter takes no such input");
  CHECK_ERROR(with({{"pred", 1}, bs}), "'pred': it must be a picture");
  CHECK_ERROR(with({pred, {"bs", call.in.view}}), "'bs': it must be a number or a map");
  CHECK_ERROR(with({{"pred", other_size.view}, bs}), "'pred': the picture is 16x10, not 16x8");
  CHECK_ERROR(with({{"pred", out.view}, bs}), "'pred': the filter cannot work in place");
  CHECK_ERROR(with({pred, {"bs", out.view.planes[2], 2}}), "'bs': the filter cannot work in place");
  CHECK_ERROR(with({pred, {"bs", call.bs.view(), 3}}), "no power of two");
  CHECK_ERROR(with({pred, {"bs", call.bs.view(), 2}}), "the picture needs 8x4");
  CHECK_ERROR(with({pred, {"bs", Plane<int>(), 2}}), "the map is empty");
  CHECK_ERROR(call.created->apply(call.in.view, out.view, 37, call.scratch), "also needs");
  CHECK_ERROR(call.created->apply(call.in.view, {pred, bs}, out.view, 37, {}), "scratch");
  CHECK_ERROR(call.created->apply(full_chroma.view, {pred, bs}, full_out.view, 37, call.scratch),
              "made for 4:2:0");

  test::Rig<LoopFilter> shipped(test::shipped("loop_filter_fast"));
  CHECK_ERROR(shipped.tool.apply(call.in.view, {bs}, out.view, 37, shipped.scratch),
              "takes no further inputs");
}

TEST_CASE("a filter whose description does not fit its network is refused") {
  const auto changed = [](const char* layer_name, const auto& change) {
    DescribedNetwork network;
    for (detail::Layer& layer : network.data.layers) {
      if (layer.name == layer_name) change(layer);
    }
    return network;
  };
  const auto holding = [&](const char* name, const char* holds) {
    return filter_of(changed(name, [&](detail::Layer& layer) { layer.texts["holds"] = holds; }));
  };
  const auto with_key = [&](const char* name, const char* key, const std::vector<int>& numbers) {
    return changed(name, [&](detail::Layer& layer) { layer.numbers[key] = numbers; });
  };
  CHECK_ERROR(holding("fine", "pred.y"), "one word for each channel");
  CHECK_ERROR(holding("fine", "pred.u bs"), "none of the planes");
  CHECK_ERROR(holding("fine", "pred.y pred"), "'pred' needs a plane");
  CHECK_ERROR(holding("fine", "pred.y qp.y"), "'qp' has no planes");
  CHECK_ERROR(holding("cr", "rec.cr"), "must be 'unused', or a plane");
  CHECK_ERROR(holding("cr", "picture.y"), "plane 'y' exactly once");
  CHECK_ERROR(filter_of(with_key("luma", "phases", {0, 1, 2, 2})), "plane 'y' exactly once");
  CHECK_ERROR(filter_of(with_key("cr", "phases", {4})), "outside 0..3");
  CHECK_ERROR(filter_of(with_key("cr", "spacing", {3})), "power of two");
  CHECK_ERROR(filter_of(with_key("cr", "scales", {0, 0, 1})), "out of range");
  CHECK_ERROR(filter_of(with_key("cr", "scales", {1, 0, 0})), "not positive");
  CHECK_ERROR(filter_of(with_key("fine", "scales", {1, 0, 1, 1 << 24, 0, 1})), "out of range");
  CHECK_ERROR(filter_of(DescribedNetwork().in_blocks(16, 8, 1)), "multiples of its spacing");

  DescribedNetwork resized = with_key("cr", "spacing", {1});
  DescribedCall call(resized, 16, 8);
  CHECK_ERROR(call.apply(Bytes(16, 8), call.whole()), "'cr' is 1x1x4x8, where");
  CHECK_ERROR(filter_of(resized.in_blocks(16, 8, 2)), "'cr' is 1x1x6x10, where");
}

TEST_CASE("a valid model that LoopFilter::create cannot take is told what it needs") {
  DescribedNetwork network;
  CHECK_ERROR(LoopFilter::create(Model(network.data)), "create_imported_filter()");
  network.data.tool = "network";
  const Result<LoopFilter> bare = filter_of(network);
  CHECK_ERROR(bare, "--takes and --gives");
  CHECK(bare.status().code() == Error::unsupported);
}
