// The learned tools in the codec's loop.
#include "check/support/levels.hpp"
#include "clips.hpp"
#include "support/models.hpp"
#include "support/support.hpp"

using namespace test;
using pelnet::codec::Prediction;

namespace {

struct Shipped {
  pelnet::Model attention[4] = {shipped("depth_extended_4"), shipped("depth_extended_8"),
                                shipped("depth_extended_16"), shipped("depth_extended_32")};
  pelnet::Model filter = shipped("loop_filter_fast");
  pelnet::Model depth_filter = shipped("loop_filter_depth");
  pelnet::Model interpolator = shipped("interpolate");
};

Models all_models() {
  static const Shipped s;
  return {{&s.attention[0], &s.attention[1], &s.attention[2], &s.attention[3]},
          {&s.filter, &s.depth_filter},
          &s.interpolator};
}

Header with_all(Header header) {
  header.geometric = header.attention = header.filter = header.virtual_references = true;
  return header;
}

}  // namespace

TEST_CASE("every tool is chosen, and decodes alike on every instruction set and thread count") {
  const Header header = with_all(header_of(72, 66, 8, true, 32));
  const Coded coded = round_trip(header, scene(header, 3), all_models());
  for (const Prediction tool :
       {Prediction::geometric, Prediction::attention, Prediction::virtual_reference}) {
    INFO("prediction ", int(tool));
    CHECK(coded.area(tool) > 0);
  }
  CHECK(coded.filtered > 0);
  for (const pelnet::Isa isa : levels()) {
    const auto decoded = decode(coded.stream, all_models(), {1 + int(isa) % 3, isa});
    REQUIRE_OK(decoded);
    CHECK(*decoded == coded.reconstruction);
  }
}

TEST_CASE("each picture chooses whether it has a virtual reference") {
  const pelnet::Model interpolator = shipped("interpolate_v2");
  Models models;
  models.interpolator = &interpolator;
  Header header = header_of(72, 66, 8, true, 32);
  header.palette = false;  // which would need a later version
  const Clip moving = scene(header, 5), still(5, moving[0]);
  const Coded anchor = encode(header, still);
  header.virtual_references = true;

  const Coded used = round_trip(header, moving, models);
  CHECK(used.area(Prediction::virtual_reference) > 0);
  CHECK(used.stream[3] == 2);
  const Coded unused = round_trip(header, still, models);
  CHECK(unused.area(Prediction::virtual_reference) == 0);
  CHECK(unused.reconstruction == anchor.reconstruction);

  header.published_virtual = true;
  CHECK(round_trip(header, moving, models).stream[3] == 1);
}

TEST_CASE("the learned tools take tiny pictures and deep samples") {
  round_trip(with_all(header_of(1, 1, 8, true)), scene(header_of(1, 1, 8, true), 3), all_models());
  for (const int bit_depth : {10, 13, 16}) {
    for (const bool chroma : {false, true}) {
      Header header = with_all(header_of(37, 21, bit_depth, chroma, 34));
      header.published_virtual = chroma;
      header.keep_holes = !chroma;
      const Clip clip = scene(header, 3);
      CHECK(rms_error(clip, round_trip(header, clip, all_models()).reconstruction) <
            (24 << header.qp_offset() / 6));
    }
  }
}

TEST_CASE("the filter never raises the error, of sensor depth either") {
  for (const int bit_depth : {8, 16}) {
    Header header = header_of(130, 70, bit_depth, false, 37);
    const Clip clip = scene(header, 1, bit_depth == 8 ? 255 : 700);
    const double plain = rms_error(clip, encode(header, clip).reconstruction);
    header.filter = true;
    CHECK(rms_error(clip, round_trip(header, clip, all_models()).reconstruction) < plain);
  }
}

TEST_CASE("another model, or none, is refused") {
  const Header header = with_all(header_of(16, 16));
  Models models = all_models();
  models.filters.pop_back();
  const Bytes stream = encode(header, scene(header, 1), models).stream;
  REQUIRE_OK(decode(stream, all_models()));
  CHECK_ERROR(decode(stream), "no model");
  models.interpolator = models.filters[0];
  CHECK_ERROR(decode(stream, models), "another model for virtual");
  models.filters = {all_models().filters[1]};
  CHECK_ERROR(decode(stream, models), "another model for the filter");
  models.attention.pop_back();
  CHECK_ERROR(decode(stream, models), "another model for attention");
}

// Never remake these: they stand for the files that users already have.