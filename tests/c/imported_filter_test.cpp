// An imported filter through the C interface, with a guard page at an end of every buffer.
#include "c/guarded.hpp"
#include "c/handles.hpp"
#include "check/pins/imported_filter_pins.hpp"
#include "pelnet/model/save.hpp"

namespace {

test::Handle<pelnet_filter> c_filter_of(const check::pins::DescribedNetwork& network) {
  const std::string bytes = pelnet::to_safetensors(pelnet::Model(network.data));
  const auto model =
      test::c_tool(pelnet_model_destroy, pelnet_model_parse, bytes.data(), bytes.size());
  return test::c_tool(pelnet_filter_destroy, pelnet_filter_create, model.get());
}

/// Returns the filtered samples. `layout` decides the strides and which ends are guarded.
std::vector<std::uint16_t> filter_guarded(const pelnet_filter* tool, const test::Shape& shape,
                                          const pelnet_rect& region, test::Random& layout) {
  constexpr int map_block = 4;
  const test::GuardedPicture in(shape, 1, layout);
  const test::GuardedPicture out(shape, 2, layout);
  const test::GuardedPicture prediction({shape.width, shape.height, 12, 0, 0}, 3, layout);
  const test::Shape map_shape{pelnet::detail::ceil_div(shape.width, map_block),
                              pelnet::detail::ceil_div(shape.height, map_block), 8};
  const test::GuardedPicture map(map_shape, 4, layout);
  pelnet_filter_input inputs[3] = {};
  inputs[0].name = "pred";
  inputs[0].picture = &prediction;
  inputs[1].name = "bs";
  inputs[1].map = &map.planes[0];
  inputs[1].block = map_block;
  inputs[1].is_signed = 1;
  inputs[2].name = "qp";
  inputs[2].number = 41;

  pelnet_context context{};
  context.threads = layout.between(1, 3);
  context.scratch_size = pelnet_filter_scratch_size(tool, &context);
  const test::Guarded scratch(context.scratch_size, layout.between(0, 1) == 0);
  context.scratch = scratch.data;
  const long before = test::allocations();
  const pelnet_error error =
      pelnet_filter_apply_inputs(tool, &in, inputs, 3, &out, &region, 30, &context);
  CHECK(test::allocations() == before);
  REQUIRE_MESSAGE(error == PELNET_OK, std::string(context.message));
  return out.samples();
}

}  // namespace

TEST_CASE("an imported filter stays inside its views and its scratch") {
  using check::pins::DescribedNetwork;
  test::Random random(5);
  for (const DescribedNetwork& network :
       {DescribedNetwork(), DescribedNetwork().in_blocks(16, 8, 6)}) {
    const auto tool = c_filter_of(network);
    for (int round = 0; round < 40; ++round) {
      test::Shape shape{random.between(1, 70), random.between(1, 40), random.between(8, 16)};
      if (round % 4 != 0) shape = {shape.width, shape.height, shape.bit_depth, 1, 1};
      pelnet_rect region{random.between(0, shape.width - 1), random.between(0, shape.height - 1), 0,
                         0};
      region.width = test::extreme(random, 0, shape.width - region.x);
      region.height = test::extreme(random, 0, shape.height - region.y);
      const std::vector<std::uint16_t> first = filter_guarded(tool.get(), shape, region, random);
      CHECK(filter_guarded(tool.get(), shape, region, random) == first);
    }
  }
}

TEST_CASE("C learns what an imported filter needs, and is told what is missing") {
  const auto tool = c_filter_of(check::pins::DescribedNetwork().in_blocks(16, 8, 6));
  CHECK(pelnet_filter_reach(tool.get()) == 6);
  CHECK(pelnet_filter_block_width(tool.get()) == 16);
  CHECK(pelnet_filter_block_height(tool.get()) == 8);
  REQUIRE(pelnet_filter_input_count(tool.get()) == 2);
  CHECK(std::string(pelnet_filter_input_name(tool.get(), 0)) == "pred");
  CHECK(pelnet_filter_input_is_picture(tool.get(), 0) == 1);
  CHECK(pelnet_filter_input_is_picture(tool.get(), 1) == 0);
  CHECK(pelnet_filter_input_name(tool.get(), 2) == nullptr);
  CHECK(pelnet_filter_reach(nullptr) == 0);
  CHECK(pelnet_filter_input_name(nullptr, 0) == nullptr);

  test::Random layout(1);
  const test::GuardedPicture in({8, 8, 8}, 1, layout);
  const test::GuardedPicture out({8, 8, 8}, 2, layout);
  pelnet_context context{};
  const auto fails = [&](const pelnet_filter_input* inputs, std::size_t count, const char* cause) {
    CHECK(pelnet_filter_apply_inputs(tool.get(), &in, inputs, count, &out, nullptr, 30, &context) ==
          PELNET_INVALID_ARGUMENT);
    CHECK_MESSAGE(test::mentions(context.message, cause), std::string(context.message));
  };
  const pelnet_filter_input nameless{};
  fails(nullptr, 0, "also needs the picture 'pred'");
  fails(nullptr, 1, "NULL");
  fails(&nameless, 1, "NULL");
  fails(&nameless, 100, "no filter takes 100");
}
