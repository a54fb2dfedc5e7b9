// What goes wrong comes back as a code and a message.
#include <cstring>

#include "c/handles.hpp"
#include "pelnet/core/version.hpp"

namespace {

/// Lets `attempt` allocate ever more before memory runs out for good, until it succeeds.
template <class Attempt>
void starve(const Attempt& attempt) {
  int failures = 0;
  for (long allowed = 0;; allowed += 1 + allowed / 4, ++failures) {
    test::limit_allocations(allowed);
    const pelnet_error error = attempt();
    test::limit_allocations(-1);
    if (error == PELNET_OK) break;
    REQUIRE(error == PELNET_OUT_OF_MEMORY);
  }
  CHECK(failures > 3);
}

template <class T>
void starve(const char* name, pelnet_error (*create)(const pelnet_model*, T**, pelnet_context*),
            void (*destroy)(T*)) {
  const auto model = test::c_model(name);
  T* tool = nullptr;
  starve([&] { return create(model.get(), &tool, nullptr); });
  destroy(tool);
}

}  // namespace

TEST_CASE("set-up survives memory running out at any point") {
  pelnet_model* model = nullptr;
  for (const std::string& path :
       {test::weights_path("depth_published_8"), test::source_path("tests/data/tiny_codec.json")}) {
    starve([&] { return pelnet_model_load(path.c_str(), &model, nullptr); });
    pelnet_model_destroy(model);
  }
  starve("depth_published_8", pelnet_depth_create, pelnet_depth_destroy);
  starve("depth_extended_4", pelnet_depth_create, pelnet_depth_destroy);
  starve("loop_filter_fast", pelnet_filter_create, pelnet_filter_destroy);
  starve("interpolate", pelnet_interpolator_create, pelnet_interpolator_destroy);
  starve("pad_policy", pelnet_padder_create, pelnet_padder_destroy);
  starve("image_codec", pelnet_image_codec_create, pelnet_image_codec_destroy);
}

TEST_CASE("wrong calls are named") {
  pelnet_context context{};
  const auto says = [&](pelnet_error error, pelnet_error expected, const char* part) {
    CHECK(error == expected);
    CHECK_MESSAGE(test::mentions(context.message, part), std::string(context.message));
  };
  pelnet_model* none = nullptr;
  says(pelnet_model_load("missing", &none, &context), PELNET_IO, "missing: No such file");
  says(pelnet_model_parse("{}", 2, &none, &context), PELNET_BAD_MODEL, "no pelnet graph");
  const auto model = test::c_model("loop_filter_fast");
  pelnet_depth* depth = nullptr;
  says(pelnet_depth_create(model.get(), &depth, &context), PELNET_BAD_MODEL,
       "made for 'loop_filter'");
  says(pelnet_depth_create(none, &depth, &context), PELNET_INVALID_ARGUMENT, "NULL");
  CHECK(depth == nullptr);
  pelnet_padder* padder = nullptr;
  says(pelnet_padder_search(3, &padder, &context), PELNET_INVALID_ARGUMENT, "standard 3");

  const auto filter = test::c_tool(pelnet_filter_destroy, pelnet_filter_create, model.get());
  std::uint16_t samples[2][16] = {};
  pelnet_picture in{{{samples[0], 8, 4, 4, 2}}, 10}, out{{{samples[1], 8, 4, 4, 2}}, 10};
  const auto apply = [&] {
    return pelnet_filter_apply(filter.get(), &in, &out, nullptr, 30, &context);
  };
  says(apply(), PELNET_INVALID_ARGUMENT, "scratch has 0 bytes");
  context.isa = 99;
  says(apply(), PELNET_UNSUPPORTED, "instruction set unknown");
  out.planes[0].stride = 9;
  says(apply(), PELNET_INVALID_ARGUMENT, "odd address or stride");
  out.planes[0].sample_bytes = 1;
  says(apply(), PELNET_INVALID_ARGUMENT, "1 bytes a sample");
}

TEST_CASE("facts cross the interface") {
  CHECK(std::string(pelnet_version()) == pelnet::version);
  pelnet_lists lists{};
  REQUIRE(pelnet_reference_lists({0, 8, -1}, 3, &lists, PELNET_VIRTUAL_HIGHEST, 1, nullptr) ==
          PELNET_OK);
  CHECK((lists.order == 1 && lists.layer == 3 && lists.entries[0][0].towards == -1));
  CHECK((lists.entries[0][1].order == 0 && lists.entries[0][1].towards == 2));
  pelnet_reference candidate{};
  REQUIRE(pelnet_virtual_candidate(&lists, &candidate, nullptr) == PELNET_OK);
  CHECK((candidate.order == 2 && candidate.towards == 0));
  std::uint8_t black[16][16] = {}, spotted[16][16] = {{200}};
  const pelnet_plane real{black, 16, 16, 16, 1}, original{spotted, 16, 16, 16, 1};
  double gain = 0;
  REQUIRE(pelnet_estimate_virtual_gain(&original, &real, &real, &original, &gain, nullptr) ==
          PELNET_OK);
  CHECK(gain > 0);
  CHECK(pelnet_estimate_virtual_gain(&original, &real, nullptr, &real, &gain, nullptr) !=
        PELNET_OK);
}

TEST_CASE("the calls without a handle give what those with one do") {
  std::uint8_t samples[32][32], once[16][16], twice[16][16];
  for (int i = 0; i < 32 * 32; ++i) samples[i / 32][i % 32] = 4 * (i % 32) > 70 + i / 32 ? 200 : 50;
  const pelnet_plane picture{samples, 32, 32, 32, 1}, source{&samples[16][16], 32, 16, 16, 1};
  const pelnet_plane a{once, 16, 16, 16, 1}, b{twice, 16, 16, 16, 1};
  const pelnet_rect block{16, 16, 16, 16};
  const pelnet_neighbours around{1, 1, 0, 0};
  pelnet_vvc_intra* vvc = nullptr;
  REQUIRE(pelnet_vvc_intra_create(&vvc, nullptr) == PELNET_OK);
  CHECK(pelnet_vvc_intra_gather(vvc, &picture, block, around, 8, nullptr) == PELNET_OK);
  CHECK(pelnet_vvc_intra_predict(vvc, &b, 45, nullptr) == PELNET_OK);
  pelnet_vvc_intra_destroy(vvc);
  CHECK(pelnet_predict_vvc_intra(&picture, block, around, 8, &a, 45, nullptr) == PELNET_OK);
  CHECK(std::memcmp(once, twice, sizeof once) == 0);

  pelnet_line_refinement line{};
  int lines = 0, wrong = 0, qp = 0;
  CHECK(pelnet_search_geometric(&picture, block, around, 8, 32, &source, &line, 1, nullptr) ==
        PELNET_OK);
  CHECK(pelnet_predict_geometric(&picture, block, around, 8, 32, &a, &lines, line,
                                 PELNET_GEOMETRIC_REFINED, nullptr) == PELNET_OK);
  for (int i = 0; i < 256; ++i)
    wrong += std::abs(once[i / 16][i % 16] - samples[16 + i / 16][16 + i % 16]) > 30 ? 1 : 0;
  CHECK((lines == 1 && wrong < 8));
  CHECK(pelnet_predict_geometric(&picture, block, around, 8, 32, &a, nullptr, {}, 2, nullptr) ==
        PELNET_INVALID_ARGUMENT);
  CHECK((pelnet_filter_qp(PELNET_SCALE_AV1, 32, 8, &qp, nullptr) == PELNET_OK && qp == 31));
  CHECK(pelnet_filter_qp(5, 32, 8, &qp, nullptr) == PELNET_INVALID_ARGUMENT);
}
