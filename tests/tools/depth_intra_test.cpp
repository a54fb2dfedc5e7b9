#include "pelnet/tools/depth_intra.hpp"

#include <fstream>
#include <set>

#include "tools/shared.hpp"

using test::Buffer;
using Samples = Buffer<std::uint16_t>;

namespace {

constexpr Neighbours all{true, true, 0, 0};

struct DepthRig : test::Rig<DepthPredictor> {
  using Rig::Rig;
  int m = tool.block_size();

  template <class T>
  std::vector<T> predict(const Buffer<T>& picture, int x, int y, const Neighbours& neighbours,
                         int bit_depth, Isa isa = {}) {
    Buffer<T> out(m, m * tool.candidates());
    const long before = test::allocations();
    const Status status = tool.predict(picture.view(), {x, y, m, m}, neighbours, bit_depth,
                                       out.view(), 0, scratch, {1, isa});
    CHECK(test::allocations() == before);
    REQUIRE_OK(status);
    return out.samples;
  }
};

Samples scene(int scale) {
  Samples depth(104, 72);
  for (int i = 0; i < 104 * 72; ++i)
    depth.view().at(i % 104, i / 104) =
        static_cast<std::uint16_t>(test::texture(i % 104, i / 104) * scale);
  return depth;
}

const char* const depth_models[] = {
    "depth_published_8",   "depth_published_16",  "depth_published_32",   "depth_extended_4",
    "depth_extended_8",    "depth_extended_16",   "depth_extended_32",    "depth_published_16_v2",
    "depth_extended_4_v2", "depth_extended_8_v2", "depth_extended_16_v2", "depth_extended_32_v2"};

}  // namespace

TEST_CASE("float matches PyTorch, and integers stay near it") {
  std::ifstream golden(test::source_path("tests/data/depth_golden.txt"));
  int cases = 0;
  for (std::string name; golden >> name; ++cases) {
    INFO(name);
    DepthRig in_float = DepthRig(test::load(name + "_float.safetensors")),
             in_integers = DepthRig(test::load(name + ".safetensors"));
    CHECK((in_integers.tool.bit_exact() && !in_float.tool.bit_exact()));
    Samples patch(in_float.m + 8, in_float.m + 8);
    for (auto& sample : patch.samples) golden >> sample;
    std::vector<double> expected(static_cast<std::size_t>(in_float.m * in_float.m));
    for (double& value : expected) golden >> value;
    const double range = *std::max_element(patch.samples.begin(), patch.samples.end()) / 2.0;
    for (const Isa isa : test::levels()) {
      const auto a = in_float.predict(patch, 8, 8, all, 16, isa),
                 b = in_integers.predict(patch, 8, 8, all, 16, isa);
      double float_error = 0, integer_error = 0;
      for (std::size_t i = 0; i < a.size(); ++i) {
        float_error = std::max(float_error, std::abs(a[i] - expected[i]));
        integer_error = std::max(integer_error, std::abs(b[i] - expected[i]));
      }
      CHECK(float_error <= 0.5 + 2e-5 * range);  // rounding to a sample, and float's own
      CHECK(integer_error <= 0.01 * range);
    }
  }
  CHECK(cases == 4);
}

TEST_CASE("only available samples matter") {
  for (const char* model : depth_models) {
    DepthRig rig(test::shipped(model));
    for (int mask = 0; mask < 8; ++mask) {
      const Neighbours has{(mask & 1) != 0, (mask & 2) != 0, mask / 4 * 3, 0};
      const Samples depth = scene(4);
      Samples spoiled = depth;
      for (int i = 0; i < 104 * 72; ++i) {
        const int x = i % 104 - 2, y = i / 104 - 3;
        const bool above =
            has.above && y < 0 && (x >= 0 || has.left) && x < rig.m + has.above_right;
        if (!above && !(has.left && x < 0 && y >= 0 && y < rig.m))
          spoiled.view().at(x + 2, y + 3) = 1;
      }
      const auto prediction = rig.predict(depth, 2, 3, has, 10);
      CHECK((prediction == rig.predict(spoiled, 2, 3, has, 10)));
      if (mask % 4 == 0) CHECK((prediction == std::vector<std::uint16_t>(prediction.size(), 512)));
    }
  }
}

TEST_CASE("flat references, bytes, and samples above the bit depth") {
  for (const char* model : depth_models) {
    DepthRig rig(test::shipped(model));
    for (const int depth : {0, 400, 65535}) {
      const auto flat =
          rig.predict(Samples(40, 40, static_cast<std::uint16_t>(depth)), 8, 8, all, 16);
      CHECK((flat == std::vector<std::uint16_t>(flat.size(), static_cast<std::uint16_t>(depth))));
    }
    const Samples words = scene(1);
    Buffer<std::uint8_t> bytes(words.width, words.height);
    std::copy(words.samples.begin(), words.samples.end(), bytes.samples.begin());
    CHECK(test::hash(rig.predict(bytes, 20, 20, all, 8)) ==
          test::hash(rig.predict(words, 20, 20, all, 8)));
    const auto limited = rig.predict(scene(9), 20, 20, all, 10);
    CHECK(*std::max_element(limited.begin(), limited.end()) <= 1023);
  }
}

TEST_CASE("the extended network continues an edge, and one candidate equals its place among all") {
  DepthRig rig(test::shipped("depth_extended_16"));
  Samples depth(64, 40);
  for (int i = 0; i < 64 * 40; ++i) depth.view().at(i % 64, i / 64) = i % 64 < 24 ? 1000 : 3000;
  const auto together = rig.predict(depth, 16, 16, {true, true, 16, 0}, 16);
  std::set<std::vector<std::uint16_t>> distinct;
  Samples outs(16, 16 * 8);
  DepthJob<std::uint16_t> jobs[8];
  for (int c = 0; c < 8; ++c)
    jobs[c] = {{16, 16, 16, 16}, {true, true, 16, 0}, outs.view().crop({0, 16 * c, 16, 16}), c};
  REQUIRE_OK(rig.tool.predict(depth.view(), jobs, 8, 16, rig.scratch, {2}));
  CHECK((outs.samples == together));
  int best = 0;
  for (auto first = together.begin(); first != together.end(); first += 256) {
    int close = 0;
    for (int i = 0; i < 256; ++i)
      close += std::abs(first[i] - (i % 16 < 8 ? 1000 : 3000)) < 300 ? 1 : 0;
    best = std::max(best, close);
    distinct.emplace(first, first + 256);
  }
  CHECK(best > 220);
  CHECK(distinct.size() == 8);
}

TEST_CASE("the depth predictor names what it cannot take") {
  const Model model = test::shipped("depth_published_8");
  DepthRig rig(model);
  const Samples depth = scene(1);
  Samples out(8, 8);
  const auto call = [&](const Rect& block, int first, Scratch scratch, int bit_depth = 8) {
    return rig.tool.predict(depth.view(), block, all, bit_depth, out.view(), first, scratch);
  };
  CHECK_ERROR(call({8, 8, 16, 16}, 0, rig.scratch), "predicts 8x8");
  CHECK_ERROR(call({100, 8, 8, 8}, 0, rig.scratch), "outside the picture");
  CHECK_ERROR(call({0, 8, 8, 8}, 0, rig.scratch), "neighbours outside");
  CHECK_ERROR(call({8, 8, 8, 8}, 1, rig.scratch), "candidates 0..0");
  CHECK_ERROR(call({8, 8, 8, 8}, 0, {}), "scratch");
  CHECK_ERROR(call({8, 8, 8, 8}, 0, rig.scratch, 17), "bit depth 17");
  CHECK_ERROR(DepthPredictor::create(test::shipped("loop_filter_fast")), "made for 'loop_filter'");
  detail::ModelData data = model.data();
  data.attributes["rows"] = 2;
  CHECK_ERROR(DepthPredictor::create(Model(data)), "layer 'features1': tensor 'weight' has shape");
  data = model.data();
  data.tensors.erase("narrow2.bias");
  CHECK_ERROR(DepthPredictor::create(Model(data)), "layer 'narrow2': tensor 'bias' is missing");
}
