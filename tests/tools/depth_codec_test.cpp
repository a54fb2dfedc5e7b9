// The depth codec's promises. None of these tests depends on the model's exact weights.
#include <cmath>
#include <limits>

#include "check/support/depth_maps.hpp"
#include "check/support/levels.hpp"
#include "pelnet/tools/depth_codec.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

namespace depth_codec_test {

using namespace pelnet;
using test::Buffer;
using test::DepthKind;
using Bytes = std::vector<std::uint8_t>;
using Map = Buffer<std::uint16_t>;
namespace pld = pelnet::detail::pld;

const DepthCodec& codec() {
  static const Result<DepthCodec> made = DepthCodec::create(test::shipped("depth_codec"));
  REQUIRE_OK(made);
  return *made;
}

template <class T>
Result<Bytes> encode(const Plane<T>& map, const DepthSettings& settings = {},
                     const Context& context = {}) {
  Bytes frame(codec().max_frame_size(map.width, map.height, settings));
  std::vector<std::byte> scratch(codec().scratch_size(map.width, map.height, context),
                                 std::byte{0xa5});
  PELNET_TRY_VALUE(size,
                   codec().encode(map, frame.data(), frame.size(), settings, scratch, context));
  return Bytes(frame.data(), frame.data() + size);
}

template <class T = std::uint16_t>
Result<Buffer<T>> decode(const Bytes& frame, const Context& context = {}) {
  PELNET_TRY_VALUE(info, read_depth_info(frame.data(), frame.size()));
  Buffer<T> map(info.width, info.height, T{77});
  std::vector<std::byte> scratch(codec().scratch_size(info.width, info.height, context),
                                 std::byte{0x5a});
  PELNET_TRY(codec().decode(frame.data(), frame.size(), map.view(), scratch, context));
  return map;
}

Map example(DepthKind kind = DepthKind::camera, int width = 90, int height = 50) {
  test::Random random(1);
  return test::depth_map(kind, width, height, random);
}

/// Changes a frame's header, and gives the frame right checksums again.
template <class Change>
Bytes forged(Bytes frame, const Change& change) {
  pld::Header header = *pld::read_header(frame.data(), frame.size());
  change(header);
  pld::seal(header, frame.data());
  return frame;
}

TEST_CASE("depth codec: no sample is beyond the bound, and the holes are the same") {
  test::Random random(2);
  for (int round = 0; round < 300; ++round) {
    INFO("round " << round);
    DepthSettings settings;
    settings.bit_depth = test::extreme(random, 8, 16);
    settings.stripes = random.between(0, 4);
    if (round % 3 == 1)
      settings.max_error = round % 2 == 0 ? random.between(1, 9) : test::extreme(random, 1, 65535);
    const int thousandths = round % 5 < 2 ? test::extreme(random, 1, round % 5 == 0 ? 20 : 999) : 0;
    settings.max_relative_error = thousandths / 1000.0;
    const auto kind = static_cast<DepthKind>(random.between(0, test::depth_kinds - 1));
    const int width = test::extreme(random, 1, 70);
    const Map map = test::depth_map(kind, width, test::extreme(random, 1, 50), random,
                                    (1 << settings.bit_depth) - 1);
    const Result<Bytes> frame = encode(map.view(), settings);
    REQUIRE_OK(frame);
    const Result<Map> decoded = decode(*frame);
    REQUIRE_OK(decoded);
    int faults = 0;
    for (std::size_t i = 0; i < map.samples.size(); ++i) {
      const int sample = map.samples[i];
      const int got = decoded->samples[i];
      const int error = std::abs(got - sample);
      const bool within = error <= settings.max_error || 1000 * error <= thousandths * sample;
      if (!within || (got == 0) != (sample == 0) || (got >> settings.bit_depth) != 0) ++faults;
    }
    CHECK(faults == 0);
    constexpr std::size_t header = 80;
    CHECK(frame->size() <=
          map.samples.size() * static_cast<std::size_t>(settings.bit_depth) / 8 + header);
  }
}

TEST_CASE("depth codec: every value, and the longest sides, come back") {
  for (const Size size : {Size{65536, 1}, Size{1, 65536}, Size{256, 256}}) {
    Map map(size.width, size.height);
    for (std::size_t i = 0; i < map.samples.size(); ++i)
      map.samples[i] = static_cast<std::uint16_t>(i % 999 == 0 ? ~i : i);
    const Result<Bytes> frame = encode(map.view());
    REQUIRE_OK(frame);
    CHECK(frame->size() < map.samples.size());
    CHECK(decode(*frame)->samples == map.samples);
  }
}

TEST_CASE("depth codec: a stripe of noise is stored beside one that is coded") {
  Map map = example(DepthKind::noise, 300, 128);
  std::fill_n(map.samples.begin(), 300 * 64, 1000);
  DepthSettings settings;
  settings.stripes = 8;
  const Bytes frame = *encode(map.view(), settings);
  pld::StripeEntry stripes[8];
  REQUIRE_OK(
      pld::read_directory(*pld::read_header(frame.data(), frame.size()), frame.data(), stripes));
  CHECK(!stripes[0].stored);
  CHECK(stripes[7].stored);
  CHECK(decode(frame)->samples == map.samples);
}

TEST_CASE("depth codec: cameras, lidars and empty maps are cheap, and a bound makes them cheaper") {
  const auto bits = [](DepthKind kind, int bound) {
    return 8.0 * static_cast<double>(encode(example(kind, 320, 128).view(), {bound})->size()) /
           (320 * 128);
  };
  CHECK(bits(DepthKind::camera, 0) < 1.5);
  CHECK(bits(DepthKind::drifting_steps, 0) < 2.5);
  CHECK(bits(DepthKind::noisy, 0) < 5);
  CHECK(bits(DepthKind::noisy, 5) < bits(DepthKind::noisy, 0) - 2);
  CHECK(bits(DepthKind::lidar, 0) < 1.8);
  CHECK(bits(DepthKind::empty, 0) < 0.03);
  CHECK(bits(DepthKind::flat, 0) < 0.05);
}

TEST_CASE("depth codec: a frame does not depend on the level, the threads or the stride") {
  const Map map = example(DepthKind::drifting_steps);
  DepthSettings settings;
  settings.stripes = 3;
  const Bytes expected = *encode(map.view(), settings);
  Map upside_down(map.width + 3, map.height);
  const Plane<std::uint16_t> view{upside_down.view().row(map.height - 1), -upside_down.width,
                                  map.width, map.height};
  for (int y = 0; y < map.height; ++y) std::copy_n(map.view().row(y), map.width, view.row(y));
  Context context;
  context.parallel_for = [](void* /*pool*/, int count, void (*task)(void*, int), void* data) {
    for (int index = count - 1; index >= 0; --index) task(data, index);
  };
  for (const Isa level : test::levels()) {
    context.isa = level;
    context.threads = context.threads % 5 + 1;
    CHECK(*encode(view, settings, context) == expected);
    CHECK(decode(expected, context)->samples == map.samples);
  }
}

TEST_CASE("depth codec: bytes and signed samples give the same frames as 16 bits") {
  test::Random random(3);
  const Map map = test::depth_map(DepthKind::camera, 40, 30, random, 255);
  DepthSettings settings;
  settings.bit_depth = 8;
  const Bytes frame = *encode(map.view(), settings);
  CHECK(*encode(decode<std::uint8_t>(frame)->view()) == frame);
  Buffer<std::int16_t> signed_map = *decode<std::int16_t>(frame);
  CHECK(*encode(signed_map.view(), settings) == frame);
  signed_map.view().at(3, 20) = -1;
  CHECK_ERROR(encode(signed_map.view()), "x = 3, y = 20 is negative");
  CHECK_ERROR(encode(example().view(), settings), "x = 0, y = 0 is too large: the limit is 255");
  CHECK_ERROR(decode<std::uint8_t>(*encode(map.view())), "16 bits, and the output holds 8");
}

TEST_CASE("depth codec: floats are rounded to their step, and what is no number is a hole") {
  using Limits = std::numeric_limits<float>;
  Buffer<float> map(9, 1);
  map.samples = {1.2344F,
                 65.535F,
                 Limits::denorm_min(),
                 0,
                 -0.0F,
                 Limits::quiet_NaN(),
                 -Limits::quiet_NaN(),
                 Limits::infinity(),
                 -Limits::infinity()};
  DepthSettings settings;
  CHECK_ERROR(encode(map.view(), settings), "the step must be a positive number");
  settings.step = 0.001F;
  const Bytes frame = *encode(map.view(), settings);
  CHECK(decode(frame)->samples == std::vector<std::uint16_t>{1234, 65535, 1, 0, 0, 0, 0, 0, 0});
  Buffer<float> metres = *decode<float>(frame);
  CHECK(metres.samples[0] == doctest::Approx(1.234));
  CHECK(metres.samples[5] == 0);
  CHECK(*encode(metres.view(), settings) == frame);

  for (const float large : {65.536F, Limits::max()}) {
    map.samples[4] = large;
    CHECK_ERROR(encode(map.view(), settings),
                "x = 4, y = 0 is too large: the limit is 65535 steps");
  }
  map.samples[4] = -Limits::denorm_min();
  CHECK_ERROR(encode(map.view(), settings), "x = 4, y = 0 is negative");
  for (const float step : {-1.0F, Limits::quiet_NaN(), Limits::infinity(), Limits::denorm_min()}) {
    settings.step = step;
    CHECK_ERROR(encode(map.view(), settings), "the step must be");
  }
}

TEST_CASE("depth codec: a frame describes itself") {
  const DepthSettings settings{3, 0.005, 0.25F, 12, 0, "time", 4};
  Bytes clip = *encode(example().view(), settings);
  const std::size_t size = clip.size();
  clip.resize(size + 100);
  CHECK(*depth_frame_size(clip.data(), depth_header_size) == size);
  const DepthInfo info = *read_depth_info(clip.data(), clip.size());
  CHECK((info.width == 90 && info.height == 50 && info.bit_depth == 12 && info.frame_size == size));
  CHECK((info.max_error == 3 && info.max_relative_error == 0.005 && info.step == 0.25F));
  CHECK(info.model_hash == test::shipped("depth_codec").hash());
  CHECK(std::string(info.metadata, info.metadata + info.metadata_size) == "time");
  CHECK(decode(clip).ok());
}

TEST_CASE("depth codec: any changed bit and any cut is an error, which leaves the output alone") {
  const Bytes frame = *encode(example(DepthKind::camera, 30, 20).view());
  Map out(30, 20, 7);
  std::vector<std::byte> scratch(codec().scratch_size(30, 20));
  for (std::size_t bit = 0; bit < 8 * frame.size(); ++bit) {
    Bytes damaged = frame;
    damaged[bit / 8] ^= static_cast<std::uint8_t>(1 << (bit % 8));
    REQUIRE(codec().decode(damaged.data(), damaged.size(), out.view(), scratch).code() ==
            Error::bad_data);
    const Bytes cut(frame.data(), frame.data() + bit / 8);
    REQUIRE(read_depth_info(cut.data(), cut.size()).status().code() == Error::bad_data);
  }
  CHECK(out.samples == Map(30, 20, 7).samples);
}

TEST_CASE("depth codec: a header cannot ask for more than its data or the host allows") {
  const Bytes frame = *encode(example().view());
  const Bytes huge = forged(frame, [](pld::Header& header) {
    header.width_less_1 = 15999;
    header.height_less_1 = 15999;
  });
  CHECK_ERROR(read_depth_info(huge.data(), huge.size()), "bytes cannot be a map of 16000x16000");
  CHECK(read_depth_info(frame.data(), frame.size(), 4500).ok());
  CHECK_ERROR(read_depth_info(frame.data(), frame.size(), 4499), "4499 pixels");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { header.version = 2; })),
              "has version 2");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { ++header.model_hash; })),
              "another model");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { ++header.height_less_1; })),
              "50 of its 51 rows");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { header.table_size = 60000; })),
              "stripe 0 does not fit");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { header.bit_depth = 9; })),
              "more than 9 bits");
  CHECK_ERROR(decode(forged(frame, [](pld::Header& header) { header.width_less_1 = 999; })),
              "stripe 0 does not decode");
}

TEST_CASE("depth codec: data under right checksums decodes or is refused") {
  test::Random random(4);
  const Bytes frame = *encode(example(DepthKind::noisy, 40, 20).view());
  for (int round = 0; round < 200; ++round) {
    Bytes changed = frame;
    const int at = random.between(depth_header_size, static_cast<int>(frame.size()) - 1);
    changed[static_cast<std::size_t>(at)] = static_cast<std::uint8_t>(random.between(0, 255));
    const Error error = decode(forged(changed, [](pld::Header& /*header*/) {})).status().code();
    CHECK((error == Error::none || error == Error::bad_data));
  }
}

TEST_CASE("depth codec: wrong calls and models are refused") {
  Map map = example();
  CHECK_ERROR(encode(map.view(), {-1}), "the bound -1");
  for (const double share : {-0.1, 1.0, std::nan("")})
    CHECK_ERROR(encode(map.view(), {0, share}), "the relative bound");
  CHECK_ERROR(encode(map.view(), {0, 0, 0, 17}), "bit depth 17");
  CHECK_ERROR(encode(map.view(), {0, 0, 0, 0, 257}), "257 stripes");
  CHECK_ERROR(encode(map.view(), {0, 0, 0, 0, 0, nullptr, 1}), "the metadata");
  CHECK_ERROR(encode(Plane<std::uint16_t>()), "is empty");

  Bytes frame(codec().max_frame_size(90, 50));
  std::vector<std::byte> scratch(codec().scratch_size(90, 50));
  CHECK_ERROR(codec().encode(map.view(), frame.data(), frame.size() - 1, {}, scratch),
              "this map needs");
  CHECK_ERROR(codec().encode(map.view(), frame.data(), frame.size(), {}, {scratch.data(), 9}),
              "scratch");
  const Plane<std::uint8_t> inside{frame.data(), 8, 8, 8};
  CHECK_ERROR(codec().encode(inside, frame.data(), frame.size(), {}, scratch), "in place");
  REQUIRE_OK(codec().encode(map.view(), frame.data(), frame.size(), {}, scratch));
  CHECK_ERROR(codec().decode(frame.data(), frame.size(), map.view().crop({0, 0, 9, 9}), scratch),
              "not 90x50");

  CHECK_ERROR(DepthCodec::create(test::shipped("depth_contexts")), "not 'depth_codec'");
  detail::ModelData overflowing = test::shipped("depth_codec").data();
  detail::Tensor& weights = overflowing.tensors.at("dense.weight");
  weights =
      detail::Tensor(weights.type, weights.shape, std::vector<std::int32_t>(weights.size(), 32));
  CHECK_ERROR(DepthCodec::create(Model(overflowing)), "can overflow");

  for (const int frequency : {0, 2047, 2049}) {
    detail::ModelData unsound = test::shipped("depth_codec").data();
    detail::Tensor& table = unsound.tensors.at("classes.frequencies");
    table =
        detail::Tensor(table.type, table.shape, std::vector<std::int32_t>(table.size(), frequency));
    CHECK_ERROR(DepthCodec::create(Model(unsound)), frequency == 0 ? "at least 1" : "sum to 32768");
  }
}

}  // namespace depth_codec_test
