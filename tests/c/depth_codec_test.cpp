// The depth codec through the C interface, with every buffer against an inaccessible page.
#include "c/guarded.hpp"
#include "c/handles.hpp"
#include "check/support/depth_maps.hpp"

namespace depth_codec_test {

test::Handle<pelnet_depth_codec> c_codec() {
  return test::c_tool(pelnet_depth_codec_destroy, pelnet_depth_codec_create,
                      test::c_model("depth_codec").get());
}

template <class T>
void check_round_trip(const pelnet_depth_codec* codec, test::Random& random) {
  constexpr int bytes = sizeof(T);
  const int width = test::extreme(random, 1, 60);
  const int height = test::extreme(random, 1, 40);
  const auto kind = static_cast<test::DepthKind>(random.between(0, test::depth_kinds - 1));
  const auto units = test::depth_map(kind, width, height, random, bytes == 1 ? 255 : 65535).samples;
  const std::vector<T> samples(units.begin(), units.end());
  const bool at_start = random.between(0, 1) == 0;
  const test::Guarded map(samples.size() * bytes, at_start);
  std::memcpy(map.data, samples.data(), samples.size() * bytes);
  const pelnet_plane plane{map.data, width * bytes, width, height, bytes};

  pelnet_depth_settings settings{};
  settings.step = 1;
  settings.stripes = random.between(0, 3);
  pelnet_context context{};
  context.threads = random.between(1, 3);
  context.scratch_size = pelnet_depth_codec_scratch_size(codec, width, height, &context);
  const test::Guarded scratch(context.scratch_size, at_start);
  context.scratch = scratch.data;
  const std::size_t capacity = pelnet_depth_codec_max_frame_size(codec, width, height, &settings);
  const test::Guarded room(capacity, at_start);
  std::size_t size = 0;
  REQUIRE(pelnet_depth_codec_encode(codec, &plane, room.data, capacity, &size, &settings,
                                    &context) == PELNET_OK);

  const test::Guarded frame(size, at_start);
  std::memcpy(frame.data, room.data, size);
  std::size_t stated_size = 0;
  REQUIRE(pelnet_depth_frame_size(frame.data, PELNET_DEPTH_HEADER_SIZE, &stated_size, nullptr) ==
          PELNET_OK);
  pelnet_depth_info info{};
  REQUIRE(pelnet_read_depth_info(frame.data, size, &info, 0, nullptr) == PELNET_OK);
  CHECK((stated_size == size && info.frame_size == size && info.width == width &&
         info.height == height));
  std::memset(map.data, 1, samples.size() * bytes);
  REQUIRE(pelnet_depth_codec_decode(codec, frame.data, size, &plane, &context) == PELNET_OK);
  CHECK(std::memcmp(map.data, samples.data(), samples.size() * bytes) == 0);
}

TEST_CASE("the depth codec stays inside its buffers, for each type of sample") {
  const auto codec = c_codec();
  test::Random random(1);
  for (int round = 0; round < 20; ++round) {
    check_round_trip<std::uint8_t>(codec.get(), random);
    check_round_trip<std::uint16_t>(codec.get(), random);
    check_round_trip<float>(codec.get(), random);
  }
}

TEST_CASE("the depth codec's errors reach C") {
  const auto codec = c_codec();
  pelnet_context context{};
  std::vector<std::byte> scratch(pelnet_depth_codec_scratch_size(codec.get(), 2, 2, nullptr));
  context.scratch = scratch.data();
  context.scratch_size = scratch.size();
  float samples[5] = {};
  std::uint8_t frame[99];
  std::size_t size = 0;
  const auto encode = [&](const pelnet_plane& plane) {
    return pelnet_depth_codec_encode(codec.get(), &plane, frame, sizeof frame, &size, nullptr,
                                     &context);
  };
  CHECK(encode({samples, 8, 2, 2, 4}) == PELNET_INVALID_ARGUMENT);
  CHECK(test::mentions(context.message, "step"));
  CHECK(encode({samples, 10, 2, 2, 4}) == PELNET_INVALID_ARGUMENT);
  CHECK(test::mentions(context.message, "multiple of 4"));
  REQUIRE(encode({samples, 4, 2, 2, 2}) == PELNET_OK);
  pelnet_depth_info info{};
  CHECK(pelnet_read_depth_info(frame, size, &info, 3, &context) == PELNET_UNSUPPORTED);
  CHECK(pelnet_read_depth_info(frame, size - 1, &info, 0, &context) == PELNET_BAD_DATA);
  CHECK(pelnet_depth_codec_decode(codec.get(), frame, size, nullptr, &context) ==
        PELNET_INVALID_ARGUMENT);
}

}  // namespace depth_codec_test
