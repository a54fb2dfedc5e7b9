// The video filter through the C interface, with every buffer against an inaccessible page.
#include "c/guarded.hpp"

namespace video_test {

using Samples = std::vector<std::vector<std::uint16_t>>;

std::shared_ptr<pelnet_video_filter> load_filter(const std::string& name) {
  pelnet_model* model = nullptr;
  const std::string path = test::source_path("weights/" + name + ".safetensors");
  REQUIRE(pelnet_model_load(path.c_str(), &model, nullptr) == PELNET_OK);
  pelnet_video_filter* filter = nullptr;
  REQUIRE(pelnet_video_filter_create(model, &filter, nullptr) == PELNET_OK);
  pelnet_model_destroy(model);
  return {filter, pelnet_video_filter_destroy};
}

/// Filters four frames of noise. `layout` decides the strides, the guarded ends and the threads.
Samples run_guarded(const pelnet_video_filter* filter, const test::Shape& shape, int delay,
                    test::Random& layout) {
  test::GuardedPicture out(shape, 0, layout);
  pelnet_video_settings settings = pelnet_video_filter_defaults(filter, &out);
  settings.delay = delay;
  settings.trust_qp = 1;
  pelnet_context context{};
  context.threads = layout.between(1, 3);

  std::size_t size = 0;
  REQUIRE(pelnet_video_filter_state_size(filter, &settings, &size, &context) == PELNET_OK);
  const test::Guarded state(size, layout.between(0, 1) == 0);
  pelnet_video_stream* stream = nullptr;
  REQUIRE(pelnet_video_stream_create(filter, &settings, state.data, size, &stream, &context) ==
          PELNET_OK);
  context.scratch_size = pelnet_video_stream_scratch_size(stream, &context);
  const test::Guarded scratch(context.scratch_size, layout.between(0, 1) == 0);
  context.scratch = scratch.data;

  const test::Shape map_shape{(shape.width + 7) / 8, (shape.height + 7) / 8, 8};
  const test::GuardedPicture map(map_shape, 9, layout, 51);
  const pelnet_frame_qp whole{44, 0, {}};
  const pelnet_frame_qp by_block{0, 8, map.planes[0]};
  const pelnet_frame_qp* const qps[] = {&whole, &by_block, nullptr, &whole};
  Samples results;
  int written = 0;
  for (int t = 0; t < 4; ++t) {
    const test::GuardedPicture in(shape, 1 + t, layout);
    REQUIRE(pelnet_video_stream_push(stream, &in, qps[t], &out, &written, &context) == PELNET_OK);
    if (written != 0) results.push_back(out.samples());
  }
  do {
    REQUIRE(pelnet_video_stream_flush(stream, &out, &written, &context) == PELNET_OK);
    if (written != 0) results.push_back(out.samples());
  } while (written != 0);
  pelnet_video_stream_destroy(stream);
  return results;
}

TEST_CASE("a video stream stays inside its views, and their layout changes no sample") {
  test::Random random(27);
  for (const char* name : {"video_filter", "video_filter_fast"}) {
    const auto filter = load_filter(name);
    for (int round = 0; round < 12; ++round) {
      const test::Shape shape{test::extreme(random, 1, 70), test::extreme(random, 1, 50),
                              test::extreme(random, 8, 16), random.between(-1, 2),
                              random.between(0, 1)};
      INFO(name, " on ", shape.width, "x", shape.height);
      const Samples first = run_guarded(filter.get(), shape, round % 3, random);
      CHECK(first.size() == 4);
      CHECK((run_guarded(filter.get(), shape, round % 3, random) == first));
    }
  }
}

TEST_CASE("the video filter's C functions report their errors") {
  const auto filter = load_filter("video_filter_fast");
  test::Random layout(1);
  const test::GuardedPicture picture({32, 32, 8, 1, 1}, 1, layout);
  const pelnet_video_settings settings = pelnet_video_filter_defaults(filter.get(), &picture);
  CHECK((settings.chroma_width == 16 && settings.delay == 1 && settings.strength == 100));
  CHECK(pelnet_video_filter_defaults(nullptr, &picture).width == 0);

  pelnet_context context{};
  pelnet_video_stream* stream = nullptr;
  char little[64];
  CHECK(pelnet_video_stream_create(filter.get(), &settings, little, sizeof little, &stream,
                                   &context) == PELNET_INVALID_ARGUMENT);
  CHECK(test::mentions(context.message, "the state has 64 bytes"));
  int written = 0;
  CHECK(pelnet_video_stream_push(stream, &picture, nullptr, &picture, &written, &context) ==
        PELNET_INVALID_ARGUMENT);
  CHECK(test::mentions(context.message, "NULL"));
}

}  // namespace video_test
