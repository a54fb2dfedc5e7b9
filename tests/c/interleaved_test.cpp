// Interleaved chroma through the C interface, with every plane against an inaccessible page.
#include "c/guarded.hpp"
#include "c/handles.hpp"

namespace {

/// A 4:2:0 picture of noise, whose samples follow from `seed` and whose strides from `layout`.
struct GuardedNv12 {
  GuardedNv12(int width, int height, int bit_depth, int seed, test::Random& layout)
      : luma({width, height, bit_depth}, seed, layout),
        chroma({(width + 1) / 2 * 2, (height + 1) / 2, bit_depth}, seed + 1, layout),
        view{{luma.planes[0], chroma.planes[0], {}}, bit_depth} {}

  /// Returns the samples in the order of GuardedPicture::samples().
  std::vector<std::uint16_t> planar_samples() const {
    std::vector<std::uint16_t> all = luma.samples();
    const std::vector<std::uint16_t> pairs = chroma.samples();
    for (std::size_t half = 0; half < 2; ++half) {
      for (std::size_t i = half; i < pairs.size(); i += 2) all.push_back(pairs[i]);
    }
    return all;
  }

  test::GuardedPicture luma;
  test::GuardedPicture chroma;
  pelnet_picture view;
};

}  // namespace

TEST_CASE("the filter and the interpolator stay inside interleaved planes") {
  const auto filter = test::c_tool(pelnet_filter_destroy, pelnet_filter_create,
                                   test::c_model("loop_filter_fast_v2").get());
  const auto interpolator = test::c_tool(pelnet_interpolator_destroy, pelnet_interpolator_create,
                                         test::c_model("interpolate_v2").get());
  pelnet_context context{};
  std::vector<std::byte> scratch(
      std::max(pelnet_filter_scratch_size(filter.get(), &context),
               pelnet_interpolator_scratch_size(interpolator.get(), &context)));
  context.scratch = scratch.data();
  context.scratch_size = scratch.size();

  test::Random layout(1);
  for (int round = 0; round < 12; ++round) {
    const int width = layout.between(1, 70);
    const int height = layout.between(1, 50);
    const int bit_depth = round % 2 == 0 ? 8 : 10;
    const GuardedNv12 first(width, height, bit_depth, 1, layout);
    const GuardedNv12 out(width, height, bit_depth, 3, layout);
    const GuardedNv12 middle(width, height, bit_depth, 5, layout);
    const test::GuardedPicture planar({width, height, bit_depth, 1, 1}, 7, layout);
    const pelnet_picture* const planar_view = &planar;

    for (const pelnet_picture* to : {&out.view, planar_view})
      REQUIRE(pelnet_filter_apply(filter.get(), &first.view, to, nullptr, 40, &context) ==
              PELNET_OK);
    CHECK(out.planar_samples() == planar.samples());
    for (const pelnet_picture* to : {&middle.view, planar_view}) {
      REQUIRE(pelnet_interpolator_apply(interpolator.get(), &first.view, &out.view, to, &context) ==
              PELNET_OK);
    }
    CHECK(middle.planar_samples() == planar.samples());
  }
}
