// Every tool through the C interface, on random shapes between guard pages. Each call is made
// twice, with other strides, scratch, threads and instruction set, and must give the same samples.
#include "c/guarded.hpp"
#include "c/handles.hpp"
#include "check/support/levels.hpp"

using test::c_model;
using test::c_tool;
using test::GuardedPicture;
using test::Random;
using test::Shape;

namespace {

struct Trial : pelnet_context {
  Trial(int seed, int pass)
      : pelnet_context(), layout(static_cast<std::uint64_t>(2 * seed + pass)) {
    const auto levels = test::levels();
    isa = static_cast<int>(pass == 0 ? levels.back() : levels[std::size_t(seed) % levels.size()]);
    threads = layout.between(1, 3);
  }

  /// Exactly this much, at any alignment, and full of bytes that must not matter.
  void give_scratch(std::size_t size) {
    scratch_size = size + static_cast<std::size_t>(layout.between(0, 63));
    scratch = memory.emplace_back(scratch_size, layout.between(0, 1) == 0).data;
    std::memset(scratch, layout.between(0, 255), scratch_size);
  }

  template <class Call, class... Arguments>
  void must(const Call& call, Arguments... arguments) {
    const long before = test::allocations();
    const pelnet_error error = call(arguments..., this);
    CHECK(test::allocations() == before);
    REQUIRE_MESSAGE(error == PELNET_OK, std::string(message));
  }

  Random layout;
  std::vector<test::Guarded> memory;
};

/// `run(shape, random, trial, pass)` returns samples. `random` is the same in both passes.
template <class Run>
void twice(int rounds, int largest, const Run& run) {
  for (int seed = 0; seed < rounds; ++seed) {
    INFO("seed " << seed);
    std::vector<std::uint16_t> results[2];
    for (const int pass : {0, 1}) {
      Random random(static_cast<std::uint64_t>(seed) * 7919 + 5);
      const int format = random.between(0, 4), depths[] = {8, 8, 10, 12, 16};
      const Shape shape{test::extreme(random, 1, largest), test::extreme(random, 1, largest),
                        depths[random.between(0, 4)], format < 3 ? format - 1 : 1, format / 3};
      Trial trial(seed, pass);
      results[pass] = run(shape, random, trial, pass);
    }
    CHECK((results[0] == results[1]));
  }
}

struct Block {
  pelnet_rect area;
  pelnet_neighbours neighbours;
  Shape picture, out;

  Block(int side, const Shape& around, Random& random)
      : area{around.width - 1, around.height - 1, side, side},
        neighbours{area.x > 0, area.y > 0, random.between(0, 9), random.between(0, 9)},
        picture{area.x + side + neighbours.above_right, area.y + side + neighbours.below_left,
                around.bit_depth},
        out{side, side, around.bit_depth} {}
};

}  // namespace

TEST_CASE("depth prediction") {
  for (const char* name : {"depth_extended_4", "depth_extended_16", "depth_published_8"}) {
    const auto tool = c_tool(pelnet_depth_destroy, pelnet_depth_create, c_model(name).get());
    twice(20, 7, [&](const Shape& shape, Random& random, Trial& trial, int /*pass*/) {
      const Block block(pelnet_depth_block_size(tool.get()), shape, random);
      const GuardedPicture in(block.picture, 1, trial.layout), out(block.out, 2, trial.layout);
      trial.give_scratch(pelnet_depth_scratch_size(tool.get(), &trial));
      trial.must(pelnet_depth_predict, tool.get(), in.planes, block.area, block.neighbours,
                 shape.bit_depth, out.planes, pelnet_depth_candidates(tool.get()) - 1);
      return out.samples();
    });
  }
}

TEST_CASE("VVC and geometric prediction") {
  const auto vvc = c_tool(pelnet_vvc_intra_destroy, pelnet_vvc_intra_create);
  twice(60, 12, [&](const Shape& shape, Random& random, Trial& trial, int /*pass*/) {
    const Block block(8 << random.between(0, 2), shape, random);
    const GuardedPicture in(block.picture, 1, trial.layout), out(block.out, 2, trial.layout);
    trial.must(pelnet_vvc_intra_gather, vvc.get(), in.planes, block.area, block.neighbours,
               shape.bit_depth);
    trial.must(pelnet_vvc_intra_predict, vvc.get(), out.planes, random.between(0, 66));
    const auto tool =
        c_tool(pelnet_geometric_destroy, pelnet_geometric_create, random.between(0, 1));
    trial.must(pelnet_geometric_analyse, tool.get(), in.planes, block.area, block.neighbours,
               shape.bit_depth, 30);
    pelnet_line_refinement line{};
    trial.must(pelnet_geometric_search, tool.get(), out.planes, &line, 10U);
    trial.must(pelnet_geometric_predict, tool.get(), out.planes, line);
    return out.samples();
  });
}

TEST_CASE("filtering in tiles equals filtering the whole") {
  const auto tool =
      c_tool(pelnet_filter_destroy, pelnet_filter_create, c_model("loop_filter_fast").get());
  twice(16, 70, [&](const Shape& shape, Random& random, Trial& trial, int pass) {
    const GuardedPicture in(shape, 1, trial.layout), out(shape, 2 + pass, trial.layout);
    trial.give_scratch(pelnet_filter_scratch_size(tool.get(), &trial));
    const int qp = random.between(0, 63), x = pass * random.between(0, shape.width);
    const int y = pass * random.between(0, shape.height), w = shape.width - x, h = shape.height - y;
    for (const pelnet_rect& tile :
         {pelnet_rect{0, 0, x, y}, {x, 0, w, y}, {0, y, x, h}, {x, y, w, h}}) {
      trial.must(pelnet_filter_apply, tool.get(), &in, &out, &tile, qp);
      if (qp % 2 == 0) continue;
      trial.must(pelnet_filter_apply_depth, tool.get(), in.planes, out.planes, &tile, in.bit_depth,
                 qp, 1);
    }
    int strength = -1;
    trial.must(pelnet_choose_filter_strength, in.planes, in.planes, out.planes, &strength, nullptr);
    CHECK(strength == 0);
    trial.must(pelnet_apply_filter_strength, in.planes, out.planes, 2);
    return out.samples();
  });
}

TEST_CASE("interpolation") {
  const auto tool =
      c_tool(pelnet_interpolator_destroy, pelnet_interpolator_create, c_model("interpolate").get());
  twice(8, 40, [&](const Shape& shape, Random& random, Trial& trial, int /*pass*/) {
    const int peak = random.between(0, 3) * 4;  // most are faint enough not to be a cut
    const GuardedPicture a(shape, 1, trial.layout, peak), b(shape, 2, trial.layout, peak);
    const GuardedPicture out(shape, 3, trial.layout);
    trial.give_scratch(pelnet_interpolator_scratch_size(tool.get(), &trial));
    trial.must(pelnet_interpolator_apply, tool.get(), &a, &b, &out);
    return out.samples();
  });
}

TEST_CASE("padding and the atlas filter") {
  const test::Handle<pelnet_padder> padders[] = {
      c_tool(pelnet_padder_destroy, pelnet_padder_plain),
      c_tool(pelnet_padder_destroy, pelnet_padder_search, PELNET_HEVC),
      c_tool(pelnet_padder_destroy, pelnet_padder_create, c_model("pad_policy").get()),
      c_tool(pelnet_padder_destroy, pelnet_padder_create, c_model("pad_policy_v2").get())};
  const auto filter = c_tool(pelnet_atlas_filter_destroy, pelnet_atlas_filter_create,
                             c_model("atlas_filter").get(), nullptr);
  twice(9, 24, [&](const Shape& shape, Random& random, Trial& trial, int /*pass*/) {
    const GuardedPicture in(shape, 1, trial.layout), padded(shape, 2, trial.layout);
    const GuardedPicture mask({shape.width, shape.height, 8}, 3, trial.layout, 1);
    const GuardedPicture out(shape, 4, trial.layout);
    const pelnet_padder* const padder = padders[random.between(0, 3)].get();
    trial.give_scratch(pelnet_padder_scratch_size(padder, shape.width, shape.height, &trial));
    trial.must(pelnet_padder_pad, padder, &in, mask.planes, nullptr, &padded, 32);
    trial.must(pelnet_padder_pad, padder, &in, mask.planes, &padded, &padded, 32);
    trial.give_scratch(pelnet_atlas_filter_scratch_size(filter.get(), &trial));
    trial.must(pelnet_atlas_filter_apply, filter.get(), &padded, mask.planes, &out, nullptr, 40);
    return out.samples();
  });
}

TEST_CASE("compression and back") {
  for (const char* name : {"image_codec", "image_shallow_gdn", "image_codec_v2"}) {
    const auto tool =
        c_tool(pelnet_image_codec_destroy, pelnet_image_codec_create, c_model(name).get());
    twice(8, 40, [&](Shape shape, Random& random, Trial& trial, int /*pass*/) {
      shape = {shape.width, shape.height, 8, std::min(shape.shift_x, 0)};
      const GuardedPicture in(shape, 1, trial.layout), out(shape, 2, trial.layout);
      trial.give_scratch(
          pelnet_image_codec_scratch_size(tool.get(), shape.width, shape.height, &trial));
      const std::size_t room =
          pelnet_image_codec_max_stream_size(tool.get(), shape.width, shape.height);
      const test::Guarded written(room, false);
      std::size_t size = 0;
      trial.must(pelnet_image_codec_compress, tool.get(), &in, nullptr, written.data, room, &size,
                 random.between(1, pelnet_image_codec_qualities(tool.get())));
      const test::Guarded stream(size, false);
      std::memcpy(stream.data, written.data, size);
      pelnet_image_info info{};
      trial.must(pelnet_read_image_info, stream.data, size, &info);
      CHECK((info.width == shape.width && info.planes == (shape.shift_x < 0 ? 1 : 3)));
      trial.must(pelnet_image_codec_decompress, tool.get(), stream.data, size, &out);
      return out.samples();
    });
  }
}
