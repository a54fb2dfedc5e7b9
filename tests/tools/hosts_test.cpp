// What every tool owes a host: its sample types, its errors, and a refusal of overlapping views.
#include "pelnet/immersive/projection.hpp"
#include "pelnet/immersive/render.hpp"
#include "pelnet/kernels/operators.hpp"
#include "pelnet/kernels/steering.hpp"
#include "pelnet/tools/atlas_filter.hpp"
#include "pelnet/tools/depth_intra.hpp"
#include "pelnet/tools/geometric_partition.hpp"
#include "pelnet/tools/image_codec.hpp"
#include "pelnet/tools/interpolate.hpp"
#include "pelnet/tools/padder.hpp"
#include "pelnet/tools/vvc_intra.hpp"
#include "tools/shared.hpp"

namespace {

struct AllTools {
  LoopFilter filter = test::made<LoopFilter>(test::shipped("loop_filter_fast"));
  AtlasFilter atlas = test::made<AtlasFilter>(test::shipped("atlas_filter"));
  FrameInterpolator interpolator = test::made<FrameInterpolator>(test::shipped("interpolate"));
  DepthPredictor depth = test::made<DepthPredictor>(test::shipped("depth_extended_16"));
  std::vector<std::byte> scratch =
      std::vector<std::byte>(interpolator.scratch_size() + filter.scratch_size());
  test::Buffer<std::uint8_t> flags{48, 32, 1};

  /// The hash of what each tool makes of 10-bit samples.
  template <class T>
  std::vector<std::uint32_t> hashes() {
    const test::Image<T> in(48, 32, 1, 1, 10), later(48, 32, 1, 1, 10), out(48, 32, 1, 1, 10);
    in.paint();
    later.paint(2, 0);
    const Rect block{16, 16, 16, 16};
    const Plane<T> luma = in.view.planes[0], to = out.view.planes[0].crop(block);
    std::vector<std::uint32_t> found;
    const auto add = [&](const Status& status) {
      REQUIRE_OK(status);
      found.push_back(out.hash());
    };
    flags.view().at(47, 31) = 0;
    add(filter.apply(in.view, out.view, 37, scratch));
    add(apply_filter_strength(luma, out.view.planes[0], 1));
    add(atlas.apply(in.view, flags.view(), out.view, {}, 37, scratch));
    add(interpolator.apply(in.view, later.view, out.view, scratch));
    add(Padder::plain().pad(in.view, flags.view(), out.view, 30, scratch));
    add(depth.predict(luma, block, {true, true}, 10, to, 0, scratch));
    add(predict_vvc_intra(luma, block, {true, true}, 10, to, 40));
    add(predict_geometric(luma, block, {true, true}, 10, 22, to).status());
    return found;
  }
};

}  // namespace

TEST_CASE("10-bit samples in int16_t give what they give in uint16_t") {
  AllTools tools;
  CHECK(tools.hashes<std::int16_t>() == tools.hashes<std::uint16_t>());
}

TEST_CASE("create passes on the error of a model that did not load") {
  const Result<Model> missing = Status(Error::io, "no such file"),
                      found = test::shipped("atlas_filter");
  CHECK_ERROR(DepthPredictor::create(missing), "no such file");
  CHECK_ERROR(LoopFilter::create(missing), "no such file");
  CHECK_ERROR(FrameInterpolator::create(missing), "no such file");
  CHECK_ERROR(ImageCodec::create(missing), "no such file");
  CHECK_ERROR(Padder::create(missing), "no such file");
  CHECK_ERROR(Network::create(missing), "no such file");
  CHECK_ERROR(AtlasFilter::create(missing), "no such file");
  CHECK_ERROR(AtlasFilter::create(*found, missing), "no such file");
  CHECK_ERROR(AtlasFilter::create(missing, found), "no such file");
  REQUIRE_OK(AtlasFilter::create(found));
}

TEST_CASE("every tool refuses an output that overlaps any plane of an input") {
  AllTools tools;
  const Words in(48, 32), other(48, 32), own(48, 32);
  in.paint();
  const std::uint32_t before = in.hash();
  AtlasLayout layout{48, 32, 48, 32, 1000, {0}, {{0, {0, 0, 48, 32}}}};
  for (const auto& planes : {std::pair{0, 0}, {1, 1}, {2, 2}, {1, 2}, {2, 0}}) {
    const int to = planes.first, from = planes.second;
    INFO("output plane ", to, " in input plane ", from);
    Picture<std::uint16_t> out = own.view;
    out.planes[to] = in.view.planes[from].crop(
        {from == 0 && to > 0 ? 5 : 0, 0, out.planes[to].width, out.planes[to].height});
    CHECK_ERROR(tools.filter.apply(in.view, out, 30, tools.scratch), "overlaps the input");
    CHECK_ERROR(tools.atlas.apply(in.view, tools.flags.view(), out, {}, 30, tools.scratch),
                "overlaps the input");
    CHECK_ERROR(tools.interpolator.apply(in.view, other.view, out, tools.scratch),
                "overlaps the first");
    CHECK_ERROR(tools.interpolator.apply(other.view, in.view, out, tools.scratch),
                "overlaps the second");
    CHECK_ERROR(project(in.view, Projection::erp, out, Projection::erp), "overlaps the input");
    CHECK_ERROR(render_view(layout, in.view, other.view.planes[0], out, 0), "overlaps the texture");
    if (to < from) {
      CHECK_ERROR(Padder::plain().pad(in.view, tools.flags.view(), out, 30, tools.scratch),
                  "overlaps");
      CHECK_ERROR(
          Padder::plain().pad_next(other.view, tools.flags.view(), in.view, out, 30, tools.scratch),
          "overlaps");
    }
  }
  const auto luma = [&](int x, int y) { return in.view.planes[0].crop({x, y, 24, 16}); };
  CHECK_ERROR(tools.filter.apply(luma(0, 0), luma(23, 15), 8, 30, tools.scratch),
              "overlaps the input");
  CHECK_ERROR(apply_filter_strength(luma(0, 0), luma(1, 0), 1), "overlaps");
  CHECK(in.hash() == before);
  REQUIRE_OK(tools.filter.apply(luma(0, 0), luma(24, 0), 8, 30, tools.scratch));  // side by side
}

TEST_CASE("networks and single operators refuse overlapping views too") {
  test::Buffer<float> memory(16, 200);
  const auto at = [&](int y) { return memory.view().crop({0, y, 16, 16}); };
  std::vector<std::byte> scratch(1 << 22);
  const Network network = test::made<Network>(test::shipped("pad_policy"));
  const Features<const float> in{at(0), 7, 256};
  const auto out = [&](int y) { return Features<float>{{at(y).data, 8, 8, 8}, 20, 64}; };
  CHECK_ERROR(network.run(in, out(7 * 16 - 1), scratch), "overlaps an input");
  REQUIRE_OK(network.run(in, out(7 * 16), scratch));
  CHECK_ERROR(dense(at(0), at(32), nullptr, at(15)), "overlaps the input");
  CHECK_ERROR(attention(at(0), at(16), at(32), at(32), scratch), "overlaps the values");
  REQUIRE_OK(attention(at(0), at(16), at(32), at(0), scratch));
  CHECK_ERROR(sigmoid(at(0), at(1)), "overlaps");
  const auto kernel = SteeringKernel::create({});
  CHECK_ERROR(normalized_convolution(at(0), at(16), at(16), at(48), *kernel, scratch),
              "overlaps the confidence");
}

TEST_CASE("the one-call forms predict what the objects do, even into the picture") {
  const Bytes picture(48, 48, -1), expected(16, 16, -1), made(16, 16, -1);
  const Plane<std::uint8_t> luma = picture.view.planes[0];
  const Rect block{16, 16, 16, 16};
  const Neighbours neighbours{true, true, 16, 0};
  const auto block_matches = [&] {
    made.each([&](int, int x, int y, std::uint8_t& sample) { sample = luma.crop(block).at(x, y); });
    return made.hash() == expected.hash();
  };
  picture.paint();
  GeometricPartition partition;
  REQUIRE_OK(partition.analyse(luma, block, neighbours, 8, 22));
  const auto wanted = partition.search(luma.crop(block), 4),
             found = search_geometric(luma, block, neighbours, 8, 22, luma.crop(block), 4);
  REQUIRE_OK(found);
  CHECK((found->step == wanted->step && found->turn == wanted->turn &&
         found->shift == wanted->shift));
  REQUIRE_OK(partition.predict(expected.view.planes[0], *found));
  const Result<int> lines =
      predict_geometric(luma, block, neighbours, 8, 22, luma.crop(block), *found);
  REQUIRE_OK(lines);
  CHECK((*lines == partition.lines() && *lines > 0));
  CHECK(block_matches());

  VvcIntra intra;
  REQUIRE_OK(intra.gather(luma, block, neighbours, 8));
  REQUIRE_OK(intra.predict(expected.view.planes[0], 60));
  REQUIRE_OK(predict_vvc_intra(luma, block, neighbours, 8, luma.crop(block), 60));
  CHECK(block_matches());
  CHECK_ERROR(predict_vvc_intra(luma, block, neighbours, 8, luma.crop(block), 67), "mode 67");
}
