// The learned contexts, which change the bits of a stream and never its samples.
#include "check/support/levels.hpp"
#include "clips.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace test;

namespace {

Models with_contexts() {
  static const pelnet::Model contexts = shipped("depth_contexts"),
                             filter = shipped("loop_filter_depth_v2");
  return {{}, {&filter}, nullptr, &contexts};
}

/// As structured light sees the scene: in frayed steps, and with shadows beside the edges.
Clip sensed(const Header& header, int pictures) {
  Clip clip = scene(header, pictures, 4000);
  Random random(1);
  for (auto& picture : clip) {
    const auto truth = picture;
    for (std::size_t i = 0; i < picture.size(); ++i) {
      const std::size_t ahead = std::min(i + 4, picture.size() - 1);
      const int treads = (truth[i] + random.between(0, 20)) / 100;
      picture[i] =
          static_cast<std::uint16_t>(truth[ahead] > truth[i] + 300 ? 0 : 500 + 100 * treads);
    }
  }
  return clip;
}

}  // namespace

TEST_CASE("learned contexts give the same samples in fewer bits, on every instruction set") {
  Header header = header_of(160, 120, 16, false, 40);
  header.keep_holes = header.filter = true;
  const Clip clip = sensed(header, 1);
  const Coded plain = encode(header, clip, with_contexts());
  header.learned_contexts = true;
  const Coded learned = encode(header, clip, with_contexts());
  CHECK(learned.area(pelnet::codec::Prediction::palette) > 0);
  CHECK(learned.filtered > 0);
  CHECK(learned.reconstruction == plain.reconstruction);
  CHECK(100 * learned.stream.size() < 97 * plain.stream.size());
  for (const pelnet::Isa isa : levels()) {
    const auto decoded = decode(learned.stream, with_contexts(), {1, isa});
    REQUIRE_OK(decoded);
    CHECK(*decoded == plain.reconstruction);
  }
}

TEST_CASE(
    "learned contexts take clips, colour, tiny pictures, noise and the ends of the QP range") {
  Random random(2);
  for (int round = 0; round < 12; ++round) {
    const int side = round < 2 ? 1 : random.between(2, 70);
    Header header = header_of(side, side / 2 + 1, round % 3 == 0 ? 8 : 16, round % 4 == 3);
    header.qp = extreme(random, 0, header.max_qp());
    header.keep_holes = !header.chroma;
    header.palette = round % 5 != 0;
    Clip clip = scene(header, 3);
    for (auto& sample : clip[round % 3 == 1 ? 0 : 2])
      sample = static_cast<std::uint16_t>(extreme(random, 0, (1 << header.bit_depth) - 1));
    const Coded plain = encode(header, clip);
    header.learned_contexts = true;
    const Coded learned = round_trip(header, clip, with_contexts());
    CHECK(learned.reconstruction == plain.reconstruction);
    CHECK(learned.stream[3] == 3);
  }
}

TEST_CASE("learned contexts cost little on pure noise, which is unlike all their training") {
  Header header = header_of(96, 96, 16, false, 22);
  Clip clip = scene(header, 1);
  Random random(3);
  for (auto& sample : clip[0]) sample = static_cast<std::uint16_t>(random.between(0, 65535));
  const std::size_t plain = encode(header, clip).stream.size();
  header.learned_contexts = true;
  CHECK(100 * encode(header, clip, with_contexts()).stream.size() < 102 * plain);
}

TEST_CASE("learned contexts refuse another model, or none") {
  Header header = header_of(16, 16);
  header.learned_contexts = true;
  Models models = with_contexts();
  const Bytes stream = encode(header, scene(header, 1), models).stream;
  CHECK_ERROR(decode(stream), "no model was given for learned contexts");
  models.contexts = models.filters[0];
  CHECK_ERROR(decode(stream, models), "another model for learned contexts");
  const pelnet::codec::Encoder::Sinks sinks{[](const Bytes&) {}, {}};
  CHECK_ERROR(pelnet::codec::Encoder::create(header, models, sinks), "'holes' is missing");

  pelnet::detail::ModelData narrow = with_contexts().contexts->data();
  narrow.layers.back().inputs = {"skip_conv2"};
  const pelnet::Model unfit(narrow);
  models.contexts = &unfit;
  CHECK_ERROR(pelnet::codec::Encoder::create(header, models, sinks), "into 16 outputs");
}
